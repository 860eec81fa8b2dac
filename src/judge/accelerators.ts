import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isAlive } from '../support/processes.ts';
import { CPP_FLAGS, JAVA, JAVAC } from './languages.ts';
import { findProgram, SANDBOX_USER, type SandboxSetup, spawnBubblewrap, TOOLBOX } from './sandbox/bubblewrap.ts';
import { addToToolbox } from './sandbox/toolbox.ts';

// Files that make a compiler, or the JVM's start, faster and leave its output the same. Judging works without them until they are built.

interface Accelerator {
  name: string;
  /** It fits commands that begin with these words. */
  fits: string[];
  /** For a precompiled header: the source must begin by including all of these. */
  headers?: string[];
  /** A shell script that fills /out. */
  recipe: string;
  flags: (folder: string) => string[];
}

const GPP = ['g++', ...CPP_FLAGS];

// Offered through an include folder, never -include, so that a missing #include still fails.
// gcc takes a .gch only for a file's first include; the #include_next file beside it serves every later one.
const precompiled = (...headers: string[]): Accelerator => ({
  name: headers.join('.').replace(/[/+]+/g, '_'),
  fits: GPP,
  headers,
  recipe: [
    `printf '#include <%s>\\n' ${headers.join(' ')} > /tmp/header.h`,
    `mkdir -p "$(dirname /out/${headers[0]})"`,
    `${GPP.join(' ')} -x c++-header /tmp/header.h -o /out/${headers[0]}.gch`,
    ...headers.slice(1).map((header) => `ln /out/${headers[0]}.gch /out/${header}.gch`),
    ...headers.map((header) => `echo '#include_next <${header}>' > /out/${header}`),
  ].join('\n'),
  flags: (folder) => [`-I${folder}`],
});

/** What exercises use to read, sort and print. Its classes go into the archive. */
const TYPICAL_JAVA = `import java.io.*; import java.math.*; import java.util.*;
class A { public static void main(String[] a) throws Exception {
  Scanner in = new Scanner("1 2 0.5 x\\ny"); in.hasNextInt(); int n = in.nextInt(); long m = in.nextLong();
  double d = in.nextDouble(); String s = in.next() + in.nextLine() + n + " " + m + d; new Scanner(System.in);
  new StringTokenizer(new BufferedReader(new InputStreamReader(System.in)).readLine() + "a b".split("\\\\s+")).nextToken();
  List<Integer> l = new ArrayList<>(Arrays.asList(2, 1)); l.sort((x, y) -> x - y); Arrays.sort(new int[] {2, 1});
  new TreeSet<>(l); new PriorityQueue<>(l); new LinkedList<>(l); l.stream().mapToInt(x -> x).sum();
  PrintWriter out = new PrintWriter(new BufferedWriter(new OutputStreamWriter(System.out)));
  out.printf("%d %.2f %s%n", n, d, new BigInteger("7").pow(2)); out.flush(); } }`;

// In the order of what they save.
const ACCELERATORS: Accelerator[] = [
  precompiled('bits/stdc++.h'),
  precompiled('iostream'),
  {
    name: 'java-classes',
    fits: JAVA,
    // Of the JDK's classes alone, so that it fits any class path and holds nothing of a student's.
    recipe: `cd /tmp
      printf %s '${TYPICAL_JAVA}' > A.java
      ${JAVAC.join(' ')} A.java
      ${JAVA.join(' ')} -XX:DumpLoadedClassList=all A < /dev/null
      grep -Ev '^(@lambda-proxy )?A( |$)' all > classes
      java -Xshare:dump -Xmx128m -XX:SharedClassListFile=classes -XX:SharedArchiveFile=/out/java.jsa`,
    // An archive that does not fit must not add a warning to the program's output.
    flags: (folder) => [`-XX:SharedArchiveFile=${folder}/java.jsa`, '-Xshare:auto', '-Xlog:cds*=off'],
  },
  {
    name: 'javac-classes',
    fits: JAVAC,
    recipe: `cd /tmp
      echo 'import java.util.*; class A { public static void main(String[] a) { List<Integer> l = new ArrayList<>();
        l.forEach(n -> System.out.println("n" + n)); for (int n : l) new Scanner(System.in).nextInt(); } }' > A.java
      ${JAVAC.join(' ')} -J-XX:ArchiveClassesAtExit=/out/javac.jsa A.java`,
    flags: (folder) => [`-J-XX:SharedArchiveFile=${folder}/javac.jsa`, '-J-Xshare:auto'],
  },
  precompiled('iostream', 'vector'),
  precompiled('iostream', 'vector', 'algorithm'),
  precompiled('iostream', 'cmath'),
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

/** The headers that a source includes before anything else, comments aside. */
function leadingIncludes(source: Buffer): string[] {
  // A backslash could join two lines in ways that only the compiler follows.
  const [start = ''] = source.toString('latin1', 0, 4096).split(/\\|\r(?!\n)/);
  const parts = start.matchAll(/\s+|\/\/.*|\/\*[\s\S]*?\*\/|#[ \t]*include[ \t]*<([\w./+]+)>/gy);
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
