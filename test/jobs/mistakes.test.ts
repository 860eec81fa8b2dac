import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dispatch, dispatchBatch, Job } from '../../src/index.ts';
import { optionsOf } from '../../src/jobs/defining/options.ts';
import { addJobs, configureDispatch } from '../../src/jobs/dispatching/dispatcher.ts';
import { Schedule } from '../../src/schedule/schedule.ts';
import { folderWith } from '../helpers/files.ts';

/** As the daemon loads it: with no type check. */
const jobWith = (body: string) => new Function('Job', `return class Mail extends Job { ${body} }`)(Job);

test.each([
  ['retries = 5;', 'write "tries"'],
  ['maxAttempts = 5;', 'write "tries"'],
  ['backoff = 10;', 'write "delayBeforeRetry"'],
  ['timeOut = 600;', 'write "timeout"'],
  ['uniqe = true;', 'write "unique"'],
  ['static tries = 5;', 'write "tries = …"'],
  ['unique(id) { return id; }', 'write "unique = …"'],
  ['get timeout() { return 600; }', 'write "timeout = …"'],
  ["shedule() { return this.every('day'); }", 'write "schedule"'],
  ["static schedule() { return 'daily'; }", 'without static'],
])('an option that would be ignored is refused: %s', (declaration, cure) => {
  expect(() => optionsOf(jobWith(`${declaration} handle() {}`))).toThrow(cure);
});

test.each([
  'retries = 5; handle() { return this.retries; }',
  'static timeout = 9; timeout = Mail.timeout; handle() {}',
  'static connection = {}; handle() {}',
  "subject = 'Hello'; handle() {}",
  'handler() {} handle() { this.handler(); }',
])("a job's own members are left alone: %s", (body) => {
  expect(optionsOf(jobWith(body)).tries).toBe(3);
});

test('dispatch refuses what it would drop, and still suits map()', async () => {
  configureDispatch({ state: folderWith() });
  const [Mail, untyped] = [jobWith('handle() {}'), dispatch as (...args: unknown[]) => Promise<unknown>];
  await expect(untyped(Mail, 42)).rejects.toThrow('SomeJob.with(');
  await expect(untyped({ ...Mail.with(1), delay: 60 })).rejects.toThrow('no option "delay"');
  expect(await Promise.all([Mail.with(1), Mail.with(2)].map(untyped))).toMatchObject([
    { isNew: true },
    { isNew: true },
  ]);
});

test('one list may name several connections, and each stores its part whole', async () => {
  const queue = { connections: { broken: { driver: 'file', path: 'c.mjs/jobs.sqlite' } } };
  const state = folderWith({ 'c.mjs': `export default ${JSON.stringify({ queue })}` });
  configureDispatch({ state, config: join(state, 'c.mjs') });
  const [Near, Far, Unknown, Broken] = ['database', 'file', 'nowhere', 'broken'].map((name) =>
    jobWith(`connection = '${name}'; handle() {}`),
  );
  await expect(dispatch([Near, Unknown])).rejects.toThrow('"nowhere", which does not exist');
  await expect(dispatch([Near, Broken])).rejects.toThrow();
  await expect(dispatchBatch([Near], Far)).rejects.toThrow('must share a connection');
  const dispatched = await dispatch([Near, Far, Near]);
  expect(dispatched.map(({ connection, id }) => `${connection}:${id}`)).toEqual(['database:1', 'file:1', 'database:2']);
});

test('if a connection fails in mid-list, the error says which jobs were stored', async () => {
  const add = async (name: string) =>
    name === 'file' ? Promise.reject(new Error('full')) : [{ id: '1', isNew: true }];
  const connections = { require() {}, store: async (name: string) => ({ add: () => add(name) }) };
  const jobs = [{ connection: 'database' }, { connection: 'file' }];
  await expect(addJobs(connections as never, jobs as never)).rejects.toThrow(
    'The jobs for database were stored, but the connection file failed: full',
  );
});

test.each([
  ["this.every('day', '8:00')", ".at('8:00')"],
  ["this.cron('0 8 * * *', { timezone: 'Asia/Tokyo' })", '.timezone('],
  ["this.every('day').at('8:00', '20:00')", 'cron('],
])('a schedule refuses what it would drop: %s', (call, cure) => {
  const job = new (jobWith(`schedule() { return ${call}; } whole() { return this.every('day'); }`))();
  expect(() => job.schedule()).toThrow(cure);
  expect(job.whole()).toBeInstanceOf(Schedule);
});
