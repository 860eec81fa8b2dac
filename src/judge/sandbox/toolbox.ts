import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { draftIn } from '../../support/drafts.ts';
import { messageOf, rethrowStall, UserError, withSecondTry } from '../../support/errors.ts';
import { findProgram, type SandboxSetup, sandboxUser } from './bubblewrap.ts';
import type { Limits } from './protocol.ts';
import { Sandbox, succeeded } from './sandbox.ts';

const SUPERVISOR_SOURCE = fileURLToPath(new URL('./supervisor/', import.meta.url));
const FORK_SERVER = 'fork-server.c';
const SHARED_TOOLBOX = '/var/cache/wecode-queue';
const OTHER_TESTER = "or use Wecode's tester with --tester script";
const MOST_TRIALS = 10;
const TRIAL_LIMITS: Limits = {
  cpuMs: 5000,
  wallMs: 10_000,
  memoryKb: 65_536,
  stackKb: 8192,
  stdoutBytes: 4096,
  stderrBytes: 4096,
  diskBytes: 4096,
  tasks: 8,
};

function makeOpenFolder(path: string): string {
  mkdirSync(path, { recursive: true });
  chmodSync(path, 0o755);
  return path;
}

/** Under a 0700 home, the user that a root daemon runs its sandboxes as cannot reach the state folder. */
function chooseFolder(state: string): string {
  const own = makeOpenFolder(join(state, 'toolbox'));
  const user = sandboxUser();
  if (!user || spawnSync('/bin/sh', ['-c', 'cd "$0"', own], { ...user, cwd: '/' }).status === 0) return own;
  return makeOpenFolder(SHARED_TOOLBOX);
}

/** Has `make` create a file or folder under a draft name, so that nobody ever sees half of it. */
export async function addToToolbox(
  toolbox: string,
  name: string,
  make: (draft: string) => Promise<void>,
): Promise<void> {
  const path = join(toolbox, name);
  if (existsSync(path)) return;
  const draft = draftIn(toolbox);
  try {
    await make(draft);
    chmodSync(draft, 0o755);
    // Another process may have made it meanwhile.
    if (!existsSync(path)) renameSync(draft, path);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

async function buildSupervisor(toolbox: string): Promise<string> {
  const files = readdirSync(SUPERVISOR_SOURCE).sort();
  const hash = createHash('sha256');
  for (const file of files) hash.update(readFileSync(join(SUPERVISOR_SOURCE, file)));
  const name = `supervisor-${hash.digest('hex').slice(0, 16)}`;
  const build = (output: string, words: string[]): Promise<void> =>
    addToToolbox(toolbox, output, async (draft) => {
      const compiler = findProgram('gcc') ?? findProgram('cc');
      if (!compiler)
        throw new UserError(`The sandbox needs a C compiler; run "apt-get install gcc libc6-dev", ${OTHER_TESTER}`);
      await promisify(execFile)(compiler, ['-O2', '-o', draft, ...words], { cwd: SUPERVISOR_SOURCE }).catch(
        (error: unknown) => {
          throw new UserError(
            `The sandbox's supervisor does not build (${messageOf(error)}); run "apt-get install libc6-dev"`,
          );
        },
      );
    });
  // The supervisor is linked statically: it forks for every test, and each mapped library makes that slower.
  await build(name, ['-static', ...files.filter((file) => file.endsWith('.c') && file !== FORK_SERVER)]);
  await build(`${name}.so`, ['-shared', '-fPIC', '-fvisibility=hidden', FORK_SERVER, 'confine.c', '-ldl']);
  return name;
}

/** Why the trial program did not run, if it did not. */
async function trialFault(setup: SandboxSetup): Promise<string | undefined> {
  const sandbox = new Sandbox(setup);
  try {
    const trial = await sandbox.run({ command: ['sh', '-c', '(exit 0)'], limits: TRIAL_LIMITS });
    return succeeded(trial) ? undefined : `a trial program failed: ${trial.ending} ${trial.code} ${trial.stderr}`;
  } catch (error) {
    return rethrowStall(error) ?? messageOf(error);
  } finally {
    sandbox.close();
  }
}

async function trySandbox(setup: SandboxSetup): Promise<void> {
  let quickFailures = 0;
  for (let trials = 1; ; trials++) {
    const began = performance.now();
    const fault = await trialFault(setup);
    if (!fault) return;
    // A sandbox that cannot work fails at once. A trial that outlasts its time limit was starved.
    if (performance.now() - began < TRIAL_LIMITS.wallMs) quickFailures++;
    if (quickFailures === 2) {
      const cure = 'allow unprivileged user namespaces (see docs/security.md)';
      throw new UserError(`Cannot judge, since ${fault}; ${cure}, ${OTHER_TESTER}`);
    }
    if (trials === MOST_TRIALS) throw new UserError(`Cannot judge, since ${fault}; stop other work on this host`);
  }
}

/** Builds what the sandbox needs and tries it. Without a working sandbox, throws a message that says how to get one. */
export async function prepareSandbox(
  state: string,
  view: Pick<SandboxSetup, 'toolchainFolders' | 'hidden'>,
): Promise<SandboxSetup> {
  if (!findProgram('bwrap'))
    throw new UserError(`The sandbox needs bubblewrap; run "apt-get install bubblewrap", ${OTHER_TESTER}`);
  const missing = view.toolchainFolders.find((folder) => !existsSync(folder));
  if (missing) throw new UserError(`There is no folder ${missing}; correct toolchainFolders in the config file`);
  const covered = view.toolchainFolders.find((folder) => /^\/(tmp|dev)(\/|$)/.test(folder));
  if (covered)
    throw new UserError(
      `No program could see ${covered}, since the sandbox has its own /tmp and /dev; move it, and correct toolchainFolders`,
    );
  const toolbox = chooseFolder(state);
  const setup: SandboxSetup = { ...view, toolbox, supervisor: await withSecondTry(() => buildSupervisor(toolbox)) };
  await trySandbox(setup);
  return setup;
}
