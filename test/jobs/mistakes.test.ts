import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { dispatch, dispatchBatch, Job } from '../../src/index.ts';
import { optionsOf } from '../../src/jobs/defining/options.ts';
import { addJobs, configureDispatch } from '../../src/jobs/dispatching/dispatcher.ts';
import { Schedule } from '../../src/schedule/schedule.ts';
import { runWecode } from '../helpers/cli.ts';
import { folderWith } from '../helpers/files.ts';
import { jobsFolder, withJobs } from '../helpers/jobs.ts';

/** As the daemon loads it: with no type check. */
const jobWith = (body: string) => new Function('Job', `return class Mail extends Job { ${body} }`)(Job);

test.each([
  ['retries = 5;', 'write "tries"'],
  ['maxAttempts = 5;', 'write "tries"'],
  ['backoff = 10;', 'write "delayBeforeRetry"'],
  ['timeOut = 600;', 'write "timeout"'],
  ['limiter = { max: 1, duration: 1000 };', 'write "rateLimit = { max, seconds }"'],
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
  ['faild() {}', '"failed"'],
  ['fialed() {}', '"failed"'],
  ['onFailed() {}', '"failed"'],
  ['onFailure = () => {};', '"failed"'],
  ['onError() {}', '"failed"'],
  ['retriesExhausted() {}', '"failed"'],
  ['static failed() {}', 'without static'],
  ['onCompleted() {}', 'at the end of handle()'],
  ['middleware() { return []; }', '"rateLimit'],
  ['backoff() { return [1, 5]; }', '"delayBeforeRetry'],
  ['retryUntil() {}', '"tries"'],
  ['uniqueId() {}', '"unique"'],
  ["jobKey = 'a';", '"unique"'],
  ["jobId = 'a';", '"unique"'],
  ['retry = 5;', '"tries"'],
  ['tires = 5;', '"tries"'],
  ['maxExceptions = 5;', '"tries"'],
  ['static maxAttempts = 5;', '"tries"'],
  ["repeat = { pattern: '0 8 * * *' };", 'schedule()'],
  ["cron = '0 8 * * *';", 'schedule()'],
  ["queue = 'mail';", '"connection"'],
  ['throttle = 5;', '"rateLimit'],
  ['maxConcurrency = 5;', '"concurrency"'],
  ['ttl = 5;', '"expire"'],
  ['runAt = 5;', '"delay"'],
  ['options = { attempts: 5 };', 'a field of its own'],
  ['removeOnComplete = true;', 'remove it'],
  ['concurrency = 1; limitKey = () => 1; limiter = {};', '"rateLimit'],
  ["listenTo = ['grade.changed'];", '"listensTo"'],
  ["events = ['grade.changed'];", '"listensTo"'],
  ["static listensTo = ['grade.changed'];", 'without static'],
  ['ordered = true;', '"inOrder"'],
  ['inorder = true;', '"inOrder"'],
  ['fifo = true;', '"inOrder"'],
  ['static inOrder = true;', 'without static'],
  ['get inOrder() { return true; }', 'as a field'],
  ["onDuplicates = 'replace';", '"onDuplicate"'],
  ["jobKeyMode = 'replace';", '"onDuplicate"'],
])('a slip that release 0.2.0 let pass gets one warning, and the job still loads: %s', (declaration, cure) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const Mail = jobWith(`${declaration} handle() {}`);
  optionsOf(Mail);
  expect(optionsOf(Mail).warnings).toEqual([expect.stringContaining(cure)]);
  expect(warn).toHaveBeenCalledOnce();
});

test('wecode dispatch prints the warning when no daemon would', async () => {
  const { folder } = jobsFolder({ MailJob: 'handle() {} faild() {}' });
  expect(await runWecode(['dispatch', 'Mail', '--jobs', folder, '--state', folderWith()])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('wecode: MailJob: nothing calls faild()'),
  });
});

test('the daemon runs such a job, and raises an alert', async () => {
  const { call, dispatch, notes } = await withJobs('sqlite', {
    MailJob: "handle() { note('ran'); } faild() {} uniqe = async (id: number) => id;",
  });
  await dispatch('MailJob');
  await expect.poll(notes).toEqual(['ran']);
  await expect
    .poll(async () => (await call('GET /status')).body.alerts)
    .toContainEqual(
      expect.objectContaining({ message: expect.stringMatching(/^MailJob: uniqe.*"unique".*faild.*"failed"/) }),
    );
});

test.each([
  ["listensTo = 'grade.changed';", 'a list of events'],
  ["listensTo = ['grade.change'];", "'grade.changed'"],
  ["unique = true; onDuplicate = 'replce';", "'replace'"],
  ["inOrder = 'yes';", 'true or false'],
  ["uniqueUntil = 'strat';", "'start' or 'end'"],
  ['delayBeforeRetry = { exponential: 1, maximum: 9 };', 'no option "maximum"'],
])('a wrong value is refused: %s', (declaration, cure) => {
  expect(() => optionsOf(jobWith(`${declaration} handle() {}`))).toThrow(cure);
});

test.each([
  'onDuplicate() { return 1; } handle() { return this.onDuplicate(); }',
  "onDuplicate = 'skip'; handle() { return this.onDuplicate && 1; }",
  "listensTo = 'port'; handle() { return this.listensTo && 1; }",
  'border = 1; handle() { return 1; }',
])('a class from before an option existed may use its name: %s', (body) => {
  const Mail = jobWith(body);
  expect(optionsOf(Mail)).toMatchObject({ inOrder: false, onDuplicate: 'drop', listensTo: [] });
  expect(new Mail().handle()).toBe(1);
});

test.each([
  'onFailed() {} failed() { this.onFailed(); } handle() {}',
  'queue = []; handle() { this.queue.push(1); }',
  'retries = 5; handle() { return this.retries; }',
  'static timeout = 9; timeout = Mail.timeout; handle() {}',
  'static connection = {}; handle() {}',
  "subject = 'Hello'; handle() {}",
  'handler() {} handle() { this.handler(); }',
])("a job's own members are left alone: %s", (body) => {
  expect(optionsOf(jobWith(body))).toMatchObject({ tries: 3, warnings: [] });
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
  await expect(dispatch([Near, Broken])).rejects.toThrow(/Cannot use the database .*jobs\.sqlite/);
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

test.each([
  ['limitKey = () => 1; handle() {}', 'limitKey needs a limit'],
  ['handel() {}', 'Mail has no handle() method; rename handel()'],
])('the refusal of %s names its cause', (body, message) => {
  expect(() => optionsOf(jobWith(body))).toThrow(message);
});

test.each([
  ["listensTo = ['grade.changed']; handle(assignment, username) {}", 'handle({ assignment, problem, username })'],
  ['debounce = 5; handle() {}', `"onDuplicate = 'debounce'", with unique and delay`],
  ['holdLimit = true; handle() {}', 'throw new RetryLater(seconds, { holdLimit: true })'],
])('the warning for %s names its cure', (body, cure) => {
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  expect(optionsOf(jobWith(body)).warnings).toEqual([expect.stringContaining(cure)]);
});
