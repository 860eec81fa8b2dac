import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isAlive } from '../support/processes.ts';
import { ACCELERATORS, type Accelerator } from './accelerator-recipes.ts';
import { findProgram, SANDBOX_USER, type SandboxSetup, spawnBubblewrap, TOOLBOX } from './sandbox/bubblewrap.ts';
import { addToToolbox } from './sandbox/toolbox.ts';

// Builds accelerators and offers them to commands. Judging works without them until they are built.

/** Changes when the program is upgraded. */
export function identityOf(program: string): string {
  const found = findProgram(program);
  if (!found) return program;
  const { size, mtimeMs } = statSync(found);
  return `${realpathSync(found)} ${size} ${mtimeMs}`;
}

function folderName({ name, fits, recipe, madeFrom = [] }: Accelerator): string {
  return `${name}-${createHash('sha256')
    .update([fits[0] ?? '', ...madeFrom].map(identityOf) + recipe)
    .digest('hex')
    .slice(0, 16)}`;
}

const fitting = (command: string[]): Accelerator[] =>
  ACCELERATORS.filter(({ fits }) => fits.every((word, at) => command[at] === word));

/** The headers that a source includes before anything else, comments aside. */
function leadingIncludes(source: Buffer): string[] {
  // A backslash could join two lines in ways that only the compiler follows.
  const [start = ''] = source.toString('latin1', 0, 4096).split(/\\|\r(?!\n)/);
  const parts = start.matchAll(
    /\s+|\/\/.*|\/\*[\s\S]*?\*\/|#[ \t]*include[ \t]*<([\w./+]+)>(?=[ \t]*(?:\r?\n|\/\/))/gy,
  );
  return [...parts].flatMap(([, header]) => header ?? []);
}

/** The command with the flags of every accelerator that is ready for it, the fullest header first. */
export function accelerate(command: string[], toolbox: string, source: Buffer = Buffer.alloc(0)): string[] {
  const included = leadingIncludes(source);
  // One header is safe for any source, since gcc takes it only where that header is included.
  const suits = ({ headers = [] }: Accelerator): boolean =>
    headers.length < 2 || (headers.includes(included[0] ?? '') && headers.every((header) => included.includes(header)));
  const flags = fitting(command)
    .filter(suits)
    .sort((a, b) => (b.headers?.length ?? 0) - (a.headers?.length ?? 0))
    .flatMap((accelerator) => {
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

/** Builds, at low priority, the missing accelerators of these commands. Returns the failures. */
export async function buildAccelerators(
  setup: SandboxSetup,
  commands: string[][],
  signal: AbortSignal,
): Promise<string[]> {
  removeLeftovers(setup.toolbox);
  const failures: string[] = [];
  const wanted = commands.flatMap(fitting);
  for (const accelerator of ACCELERATORS.filter((each) => wanted.includes(each))) {
    await addToToolbox(setup.toolbox, folderName(accelerator), (draft) =>
      cook(setup, accelerator.recipe, draft, signal),
    ).catch((error: Error) => failures.push(`${accelerator.name}: ${error.message}`));
  }
  return signal.aborted ? [] : failures;
}
