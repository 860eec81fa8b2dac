import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isAlive } from '../support/processes.ts';
import { CPP_FLAGS, JAVAC } from './languages.ts';
import { findProgram, SANDBOX_USER, type SandboxSetup, spawnBubblewrap, TOOLBOX } from './sandbox/bubblewrap.ts';
import { addToToolbox } from './sandbox/toolbox.ts';

// Files that make a compiler faster and leave its output the same. Judging works without them until they are built.

interface Accelerator {
  name: string;
  /** It fits commands that begin with these words. */
  fits: string[];
  /** A shell script that fills /out. */
  recipe: string;
  flags: (folder: string) => string[];
}

const GPP = ['g++', ...CPP_FLAGS];

// Offered through an include folder, never -include, so that a missing #include still fails.
// gcc takes a .gch only for a file's first include; the #include_next file beside it serves every later one.
const precompiled = (header: string): Accelerator => ({
  name: header.replace(/\W+/g, '-'),
  fits: GPP,
  recipe: `mkdir -p "$(dirname /out/${header})"
    echo '#include <${header}>' > /tmp/header.h
    ${GPP.join(' ')} -x c++-header /tmp/header.h -o /out/${header}.gch
    echo '#include_next <${header}>' > /out/${header}`,
  flags: (folder) => [`-I${folder}`],
});

const ACCELERATORS: Accelerator[] = [
  precompiled('bits/stdc++.h'),
  precompiled('iostream'),
  {
    name: 'javac-classes',
    fits: JAVAC,
    recipe: `cd /tmp
      echo 'import java.util.*; class A { public static void main(String[] a) { List<Integer> l = new ArrayList<>();
        l.forEach(n -> System.out.println("n" + n)); for (int n : l) new Scanner(System.in).nextInt(); } }' > A.java
      ${JAVAC.join(' ')} -J-XX:ArchiveClassesAtExit=/out/javac.jsa A.java`,
    flags: (folder) => [`-J-XX:SharedArchiveFile=${folder}/javac.jsa`, '-J-Xshare:auto'],
  },
];

/** Changes when the program is upgraded. */
export function identityOf(program: string): string {
  const found = findProgram(program);
  if (!found) return program;
  const { size, mtimeMs } = statSync(found);
  return `${realpathSync(found)} ${size} ${mtimeMs}`;
}

function folderName({ name, fits, recipe }: Accelerator): string {
  return `${name}-${createHash('sha256')
    .update(identityOf(fits[0] ?? '') + recipe)
    .digest('hex')
    .slice(0, 16)}`;
}

const fitting = (command: string[]): Accelerator[] =>
  ACCELERATORS.filter(({ fits }) => fits.every((word, at) => command[at] === word));

/** The command with the flags of every accelerator that is ready for it. */
export function accelerate(command: string[], toolbox: string): string[] {
  const flags = fitting(command).flatMap((accelerator) => {
    const name = folderName(accelerator);
    return existsSync(join(toolbox, name)) ? accelerator.flags(`${TOOLBOX}/${name}`) : [];
  });
  return command.toSpliced(1, 0, ...flags);
}

async function cook(setup: SandboxSetup, recipe: string, folder: string, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  mkdirSync(folder);
  chmodSync(folder, 0o755);
  if (SANDBOX_USER) chownSync(folder, SANDBOX_USER.uid, SANDBOX_USER.gid);
  const child = spawnBubblewrap(
    setup,
    ['--bind', folder, '/out', '--tmpfs', '/tmp'],
    ['nice', 'sh', '-ec', `umask 022\n${recipe}\nsync -f /out`],
  );
  const stop = (): boolean => child.kill('SIGKILL');
  signal.addEventListener('abort', stop);
  child.stdout.resume();
  const [said, [status]] = await Promise.all([child.stderr.toArray(), once(child, 'close')]);
  signal.removeEventListener('abort', stop);
  if (status !== 0) throw new Error(said.join('').trim() || 'it was stopped');
}

/** Removes what a killed daemon left half built, and what was built for a compiler that has since been replaced. */
function removeLeftovers(toolbox: string): void {
  const current = ACCELERATORS.map(folderName);
  for (const entry of readdirSync(toolbox)) {
    const maker = /^draft-(\d+)-/.exec(entry)?.[1];
    const isOutdated = ACCELERATORS.some(({ name }) => entry.startsWith(`${name}-`)) && !current.includes(entry);
    if (maker ? !isAlive(Number(maker)) : isOutdated) rmSync(join(toolbox, entry), { recursive: true, force: true });
  }
}

/** Builds, at low priority, the missing accelerators of these compile commands. Returns the failures. */
export async function buildAccelerators(
  setup: SandboxSetup,
  commands: string[][],
  signal: AbortSignal,
): Promise<string[]> {
  removeLeftovers(setup.toolbox);
  const failures: string[] = [];
  for (const accelerator of commands.flatMap(fitting)) {
    await addToToolbox(setup.toolbox, folderName(accelerator), (draft) =>
      cook(setup, accelerator.recipe, draft, signal),
    ).catch((error: Error) => failures.push(`${accelerator.name}: ${error.message}`));
  }
  return signal.aborted ? [] : failures;
}
