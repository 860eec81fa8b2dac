import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, type TestContext, test } from 'vitest';
import type { Finding } from '../../src/support/finding.ts';
import { readRlimit } from '../../src/support/rlimits.ts';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { CLI, cleanEnv } from '../helpers/processes.ts';
import { IS_ROOT } from '../helpers/root.ts';
import { Site } from '../helpers/site.ts';
import { shareBuilds, takeBuilds } from '../helpers/toolbox.ts';
import { until } from '../helpers/wait.ts';

const MIB = 2 ** 20;
const RESERVES = 'assert(mmap(0, 24L << 30, 3, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) != MAP_FAILED);';
const STARTS_THREADS = 'pthread_t t; for (int n = 0; n < 60; n++) assert(!pthread_create(&t, 0, (void *) pause, 0));';

/** `needs` is what a right program does that the limit forbids. */
const RLIMITS = [
  { name: 'stack', value: 8 * MIB, what: 'stack', cure: 'LimitSTACK', needs: 'memset(alloca(20 << 20), 1, 20 << 20);' },
  { name: 'as', value: 16_384 * MIB, what: 'address space', cure: 'LimitAS', needs: RESERVES },
  { name: 'data', value: 16_384 * MIB, what: 'data size', cure: 'LimitDATA', needs: RESERVES },
  {
    name: 'fsize',
    value: 32 * MIB,
    what: 'file size',
    cure: 'LimitFSIZE',
    needs: 'assert(!ftruncate(creat("f", 0600), 40 << 20));',
  },
  {
    name: 'nofile',
    value: 200,
    what: 'open files',
    cure: 'LimitNOFILE',
    needs: 'for (int n = 0; n < 220; n++) assert(dup(0) > 0);',
  },
  // To meet this one, a program would have to run for minutes.
  { name: 'cpu', value: 600, what: 'CPU time', cure: 'LimitCPU' },
  // All of a user's tasks count against this one, unless that is root. Meeting it has a test of its own.
  ...(IS_ROOT ? [{ name: 'nproc', value: 383, what: 'processes', cure: 'LimitNPROC' }] : []),
];
if (!IS_ROOT) console.warn('NOT TESTED, since it needs root: the alert about the limit on processes');

const CGROUP_LIMITS = [
  { name: 'pids', files: ['pids.max'], value: 75, what: 'tasks', cure: 'TasksMax', needs: STARTS_THREADS },
  {
    name: 'memory',
    files: ['memory.max', 'memory.limit_in_bytes', 'memory.memsw.limit_in_bytes'],
    value: 400 * MIB,
    what: 'memory',
    cure: 'MemoryMax',
    needs: 'memset(kept = malloc(450 << 20), 1, 450 << 20);',
  },
];

const HEADERS = ['alloca', 'assert', 'fcntl', 'pthread', 'stdio', 'stdlib', 'string', 'sys/mman', 'unistd'];
const programThat = (body: string) =>
  `${HEADERS.map((name) => `#include <${name}.h>\n`).join('')}void *(*volatile fill)(void *, int, size_t) = memset;
   void *kept; int main() { ${body.replace('memset', 'fill')} puts("1"); }`;

const prlimit = (limits: typeof RLIMITS, side: '' | ':') => [
  'prlimit',
  ...limits.map(({ name, value }) => `--${name}=${value}${side}`),
];

async function startUnder(launcher: string[]) {
  const site = await Site.create('sqlite');
  const problemId = await site.addProblem({ memoryLimitKb: 600_000 });
  takeBuilds(site.state);
  onTestFinished(() => shareBuilds(site.state));
  const control = await controlled(site, { ...builtinFor('c'), limit: 1, launcher, asProcess: true });
  const alerts = async (): Promise<{ key: string; message: string }[]> =>
    (await control.call('GET /alerts')).body.items.filter(({ kind }: { kind: string }) => kind === 'host-limit');
  const submit = (body: string) => site.submit({ problemId, source: programThat(body) });
  return { ...control, alerts, submit };
}

async function expectAlertAndHold(launcher: string[], { name, what, cure, needs = '' }: (typeof RLIMITS)[number]) {
  const { site, alerts, submit } = await startUnder(launcher);
  const message = expect.stringMatching(`limit on ${what}.* is .*; set ${cure}=`);
  expect(await alerts()).toMatchObject([{ key: `host-limit:${name}`, message }]);

  const modest = await submit('');
  await until('a program that needs little is judged', async () => (await site.submission(modest))?.score === 10_000);
  const demanding = await submit(needs);
  const held = `wq_holds WHERE submission_id = ${demanding}`;
  await until('the item ends or is held', async () => !(await site.count('queue_items')) || site.count(held));
  expect(await site.submission(demanding)).toMatchObject({ status: 'pending' });
  expect(await site.column(`SELECT reason FROM ${held}`)).toEqual([expect.stringContaining(`limit on ${what}`)]);
}

test.each(RLIMITS.filter(({ needs }) => needs))(
  'a hard limit on $what raises an alert, and a program that meets it is held',
  (limit) => expectAlertAndHold(prlimit([limit], ''), limit),
);

/** A cgroup below our own. Returns the words that run a command in it. */
function makeCgroup({ name, files, value }: (typeof CGROUP_LIMITS)[number], { skip, task }: TestContext) {
  const memberships = readFileSync('/proc/self/cgroup', 'utf8');
  const inV1 = new RegExp(`:${name}:(.*)`).exec(memberships)?.[1];
  const own = join('/sys/fs/cgroup', inV1 ? name + inV1 : (/^0::(.*)/m.exec(memberships)?.[1] ?? ''));
  const folder = join(own, `wq-test-${randomUUID()}`);
  try {
    mkdirSync(folder);
    onTestFinished(async () => {
      await until('the cgroup is empty', () => readFileSync(join(folder, 'cgroup.procs'), 'utf8') === '');
      rmdirSync(folder);
    });
    const present = files.filter((file) => existsSync(join(folder, file)));
    if (present.length === 0) throw new Error(`${own} does not hand down its ${name} controller`);
    for (const file of present) writeFileSync(join(folder, file), String(value));
  } catch (error) {
    console.warn(`NOT TESTED, since it needs a cgroup of its own (${error}): ${task.name}`);
    skip();
  }
  return ['sh', '-c', 'echo $$ > "$0/cgroup.procs" && exec "$@"', folder];
}

test.for(CGROUP_LIMITS)(
  "a cgroup's limit on $what raises an alert, and a program that meets it is held",
  (limit, context) => expectAlertAndHold(makeCgroup(limit, context), limit),
);

test('a failure does not count while its user is near the limit on processes', () => {
  const module = join(folderWith(), 'refusals.mjs');
  buildSync({
    entryPoints: ['src/judge/testers/host-refusals.ts'],
    outfile: module,
    bundle: true,
    format: 'esm',
    platform: 'node',
  });
  // The limit is lowered once Node has its threads.
  const script = `const { watchForRefusals } = await import(process.argv[1]);
    const requireNoRefusal = watchForRefusals();
    (await import('node:child_process')).execFileSync('prlimit', ['--pid', process.pid, '--nproc=60:']);
    requireNoRefusal();`;
  const { stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script, module], { encoding: 'utf8' });
  expect(stderr).toContain('the daemon reached its own limit on processes');
});

test('soft limits are raised, and need no alert', async () => {
  const { site, daemon, alerts, submit } = await startUnder(prlimit(RLIMITS, ':'));
  const id = await submit(RLIMITS.map(({ needs = '' }) => needs).join(''));
  await site.drained();
  expect([await alerts(), (await site.submission(id))?.score]).toEqual([[], 10_000]);
  for (const name of ['as', 'data', 'fsize', 'cpu', 'nproc'] as const)
    expect(readRlimit(daemon.pid, name).soft).toBe(readRlimit(process.pid, name).hard);
});

test("the doctor names each of the daemon's limits with its cure, and with no daemon those of its shell", async () => {
  const { site, daemon, alerts } = await startUnder(prlimit(RLIMITS, ''));
  const doctor = (launcher: string[]) => {
    const [program, ...words] = [...launcher, process.execPath, CLI, 'doctor', '--state', site.state, '--json'];
    const { stdout } = spawnSync(program, words, { env: cleanEnv, encoding: 'utf8' });
    return JSON.parse(stdout).findings.filter(({ subject }: Finding) => subject === 'limits');
  };
  const findingsOf = (level: string, owner: string) =>
    expect.arrayContaining(
      RLIMITS.map(({ what, cure }) => ({
        subject: 'limits',
        level,
        detail: expect.stringContaining(`${owner}'s limit on ${what}`),
        cure: expect.stringMatching(`${cure}=.*ulimit -`),
      })),
    );
  expect(await alerts()).toHaveLength(RLIMITS.length);
  expect(doctor([])).toEqual(findingsOf('fault', 'The daemon'));
  await daemon.stop();
  expect(doctor(prlimit(RLIMITS, ''))).toEqual(findingsOf('warning', 'This shell'));
});
