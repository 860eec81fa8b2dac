import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { isAlive } from '../../src/support/processes.ts';
import { controlled } from '../helpers/control.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { dispatchFromProgram, jobsFolder } from '../helpers/jobs.ts';
import { CLI, cleanEnv, runNode } from '../helpers/processes.ts';
import { until } from '../helpers/wait.ts';

/** So whatever waits for a file that hangs would wait for ever. */
const NEVER_GIVES_UP = { jobFileSlowMs: 500, jobFileLoadMs: 3_600_000, jobCodeEveryMs: 300 };
const YEARLY = "schedule() { return this.every('year'); }";

/** Each gated file notes its worker, and then does not load before `open('go')`. */
function folderOf(gated: string[], jobs: Record<string, string> = {}) {
  const files = jobsFolder({ Healthy: "handle() { note('healthy ran'); }", ...jobs });
  for (const name of gated)
    writeFile(
      join(files.folder, `${name}.ts`),
      `import { Job } from 'wecode-queue'; import { existsSync } from 'node:fs'; import { note, sleep } from './_help.js';
      note('${name}', process.pid);
      while (!existsSync(new URL('go', import.meta.url))) await sleep(20);
      export default class ${name} extends Job { handle() { note('${name} ran'); } ${YEARLY} }`,
    );
  const loadersOf = (name: string) =>
    files.notes().flatMap((line) => Number(new RegExp(`^${name} (\\d+)$`).exec(line)?.[1]) || []);
  return { ...files, flags: ['--jobs', files.folder], loadersOf };
}

const namesIn = ({ items }: { items: { name: string }[] }) => items.map(({ name }) => name);

test('while files hang, the daemon judges, runs other jobs, serves the console, reloads and stops', async () => {
  const hanging = ['Ahead', 'Between'];
  const { flags, notes, write, loadersOf } = folderOf(hanging, { Able: 'handle() {}' });
  const { site, daemon, call, socket } = await controlled('sqlite', { flags, limit: 1, timings: NEVER_GIVES_UP });
  await site.submit();
  await expect.poll(() => site.count('queue_items')).toBe(0);
  for (const name of hanging) await daemon.logs(new RegExp(`The job file ${name}.ts is slow to load`));
  const { ask } = await socket();
  expect(JSON.stringify(await ask({ id: 1, subscribe: '/schedules' }))).toContain('WeeklyReport');
  await call('POST /jobs', { name: 'Healthy' });
  await call('POST /schedules/WeeklyReport/run');
  await expect.poll(notes).toContain('healthy ran');
  await expect.poll(async () => (await call('GET /report/latest')).status).toBe(200);

  write('Added', 'handle() {}');
  process.emit('SIGHUP');
  await daemon.logs(/Reloaded/);
  expect((await call('POST /jobs', { name: 'Added' })).status).toBe(201);
  await daemon.stop();
  await expect.poll(() => hanging.flatMap(loadersOf).filter(isAlive)).toEqual([]);
});

test('requests made right after the start wait for the files that they need, and nothing is called missing', async () => {
  const { flags, notes, open } = folderOf(['Late'], { Broken: 'handle( {' });
  const { daemon, call, site } = await controlled('sqlite', { flags, timings: NEVER_GIVES_UP });
  const answers = Promise.all([
    call('POST /jobs', { name: 'Late' }),
    call('GET /schedules'),
    call('GET /job-classes'),
    call('POST /schedules/Late/pause'),
    call('POST /jobs', { name: 'Unheard' }),
  ]);
  expect((await call('POST /jobs', { name: 'Broken' })).body.error).toContain('Broken.ts does not load');
  await dispatchFromProgram(site.state, 'Late');
  await call('POST /jobs', { name: 'Healthy' });
  await expect.poll(notes).toContain('healthy ran');
  open('go');
  const [dispatched, schedules, classes, paused, unheard] = await answers;
  expect([dispatched.status, paused.status]).toEqual([201, 200]);
  expect(namesIn(schedules.body)).toContain('Late');
  expect(namesIn(classes.body)).toEqual(expect.arrayContaining(['Late', 'Healthy']));
  expect(unheard.body.error).toContain('no job named Unheard');
  await expect.poll(() => notes().filter((line) => line === 'Late ran')).toHaveLength(2);
  expect(daemon.log).not.toMatch(/for (its|their) code/);
});

test('a queued job is not put aside while the files load', async () => {
  const { flags, notes, open, loadersOf } = folderOf(['Late']);
  const timings = { ...NEVER_GIVES_UP, jobFileSlowMs: 3_600_000 };
  const { site, socket } = await controlled('sqlite', { flags, timings });
  await until('the file begins to load', () => loadersOf('Late').length);
  await dispatchFromProgram(site.state, 'Late');
  expect(JSON.stringify(await (await socket()).ask({ id: 1, subscribe: '/jobs' }))).toContain('"state":"waiting"');
  open('go');
  await expect.poll(notes).toContain('Late ran');
});

test('files that hang are named again when they are given up, and retried one at a time', async () => {
  const hanging = ['Hangs1', 'Hangs2'];
  const { flags, loadersOf } = folderOf(hanging);
  const timings = { jobFileSlowMs: 300, jobFileLoadMs: 3000, jobCodeEveryMs: 100 };
  const { daemon } = await controlled('sqlite', { flags, timings });
  for (const name of hanging)
    await daemon.logs(new RegExp(`${name}.ts is slow[^]*${name}.ts does not load: .* within 3 s`));
  const tries = hanging.map((name) => loadersOf(name).length);
  await until('each is tried again', () => {
    expect(hanging.flatMap(loadersOf).filter(isAlive).length).toBeLessThan(2);
    return hanging.every((name, index) => loadersOf(name).length > (tries[index] as number));
  });
});

test('a retry that hangs holds up no dispatch, and ends when the file is corrected', async () => {
  const { folder, flags, notes, write, open, loadersOf } = folderOf([]);
  writeFile(
    join(folder, 'Relapses.ts'),
    `import { existsSync } from 'node:fs'; import { note } from './_help.js';
    if (!existsSync(new URL('relapse', import.meta.url))) throw new Error('down');
    note('Relapses', process.pid);
    await new Promise(() => {});`,
  );
  const { daemon, call } = await controlled('sqlite', { flags, timings: NEVER_GIVES_UP });
  await daemon.logs(/Relapses.ts does not load: down/);
  open('relapse');
  await until('it hangs', () => loadersOf('Relapses').length);
  expect((await call('POST /jobs', { name: 'Unheard' })).body.error).toContain('no job named Unheard');
  write('Relapses', "handle() { note('mended'); }");
  expect((await call('POST /jobs', { name: 'Relapses' })).status).toBe(201);
  await expect.poll(notes).toContain('mended');
  await expect.poll(() => loadersOf('Relapses').filter(isAlive)).toEqual([]);
});

test('without a daemon, dispatch and queue:work do not wait for a file that hangs', async () => {
  const { flags, notes, loadersOf } = folderOf(['Ahead']);
  const env = { WECODE_STATE: folderWith() };
  expect((await runNode([CLI, 'dispatch', 'Healthy', ...flags], { env })).stdout).toContain('Queued Healthy');
  const worker = spawn(process.execPath, [CLI, 'queue:work', ...flags], { env: { ...cleanEnv, ...env } });
  onTestFinished(() => void worker.kill('SIGKILL'));
  let log = '';
  worker.stderr.on('data', (text) => {
    log += text;
  });
  await expect.poll(notes).toContain('healthy ran');
  worker.kill('SIGINT');
  expect(await once(worker, 'close')).toEqual([0, null]);
  expect(log).toContain('Ahead.ts is slow to load');
  expect(log).not.toContain('does not load');
  await expect.poll(() => loadersOf('Ahead').filter(isAlive)).toEqual([]);
});

test.each([
  ['a missing folder', ['--jobs', '/nowhere/jobs'], {}, 'There is no folder'],
  ['an unknown connection', [], { QUEUE_CONNECTION: 'mars' }, '"mars", which does not exist'],
])('%s refuses the start', async (_, flags, env, message) => {
  await expect(controlled('sqlite', { flags, env, asProcess: true })).rejects.toThrow(message);
});
