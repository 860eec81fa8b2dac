import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { isAlive } from '../../src/support/processes.ts';
import { withJobs } from '../helpers/jobs.ts';

const ONE_WORKER = { config: { jobWorkers: 1 } };

// Each case is what a job does before it throws. `url` answers 500, `${url}/never` does not answer, and `${url}/endless`
// never ends its answer.
const KEEPS_THE_WORKER: Record<string, string> = {
  nothing: '',
  'an awaited timer': 'await sleep(1)',
  'a cleared interval': 'clearInterval(setInterval(() => {}, 5).unref())',
  'console output': "console.error('')",
  'an awaited file operation': "await node('fs').promises.readFile(new URL(import.meta.url))",
  'awaited hashing': "await new Promise((resolve) => node('crypto').pbkdf2('a', 'b', 1, 8, 'sha1', resolve))",
  'a program that has ended': "await node('events').once(node('child_process').spawn('true'), 'close')",
  'a fetch that answered 500': 'await fetch(url)',
  'a fetch with the signal, read to its end':
    "await (await fetch(url, { method: 'POST', body: '{}', signal: currentJob().signal })).text()",
  'a fetch that was refused': "await fetch(url.replace('127.0.0.1', '127.0.0.2'))",
  'a request with node:http':
    "await new Promise((resolve) => node('http').get(url, (answer) => answer.resume().on('end', resolve)))",
};

const ENDS_THE_WORKER: Record<string, string> = {
  'a timer': 'setTimeout(() => {}, 90_000)',
  "an unref'd timer": 'setTimeout(() => {}, 90_000).unref()',
  "an unref'd promise of a timer": "node('timers/promises').setTimeout(90_000, 0, { ref: false })",
  "unref'd timers that start each other": '(function again() { setTimeout(again, 1).unref(); })()',
  'an interval': 'setInterval(() => {}, 5)',
  'a signal that will time out': "AbortSignal.timeout(90_000).addEventListener('abort', () => {})",
  'a busy loop': 'setTimeout(spin, 5)',
  'a timer that throws': "setTimeout(() => { throw new Error('as planned'); }, 20); setInterval(() => {}, 5)",
  'a sibling in Promise.all': 'await Promise.all([sleep(90_000), Promise.reject(1)])',
  'a program': "node('child_process').spawn('sleep', ['90'])",
  'a detached program': "node('child_process').spawn('sleep', ['90'], { detached: true, stdio: 'ignore' }).unref()",
  'a program whose parent has ended': "node('child_process').execSync('sleep 90 &', { stdio: 'ignore', env: {} })",
  "an unref'd socket":
    "await node('events').once(node('net').connect(new URL(url).port, '127.0.0.1').unref(), 'connect')",
  "an unref'd server": "node('net').createServer().listen(0, '127.0.0.1').unref()",
  'a fetch in flight on a kept connection': "await (await fetch(url)).text(); await sleep(5); fetch(url + '/never')",
  'an answer that is still coming': "await fetch(url + '/endless')",
  'a pending file operation':
    "const fifo = node('url').fileURLToPath(new URL('fifo', import.meta.url)); node('child_process').execFileSync('mkfifo', [fifo]); node('fs').promises.readFile(fifo)",
  'an open file': "node('fs').openSync(new URL(import.meta.url))",
  'pending hashing': "node('crypto').pbkdf2('a', 'b', 2e8, 8, 'sha1', () => {})",
  "an unref'd thread": "new (node('worker_threads').Worker)('setTimeout(() => {}, 90_000)', { eval: true }).unref()",
  'a listener for the end of the process': "process.on('beforeExit', () => note('ending'))",
};

async function failingService(): Promise<string> {
  const server = createServer((request, response) => {
    if (request.url === '/endless') response.write(Buffer.alloc(1 << 20));
    else if (request.url !== '/never') response.writeHead(500).end('no');
  });
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** The cases whose worker was still alive when the failure had been stored. */
async function casesThatKeepTheWorker(cases: Record<string, string>): Promise<string[]> {
  const Fails = `tries = 1; async handle(name: string, url: string) {
    const node = process.getBuiltinModule;
    note(process.pid);
    ${Object.entries(cases)
      .map(([name, code]) => `if (name === ${JSON.stringify(name)}) { ${code}; }`)
      .join('\n')}
    throw new Error('as planned');
  }`;
  const { dispatch, job, notes } = await withJobs('sqlite', { Fails }, ONE_WORKER);
  const url = await failingService();
  const kept: string[] = [];
  for (const name of Object.keys(cases)) {
    const path = await dispatch('Fails', name, url);
    await expect
      .poll(() => job(path), { message: name })
      .toMatchObject({ state: 'failed', error: expect.stringMatching(/^(as planned|fetch failed.*|1)$/) });
    if (isAlive(Number(notes().at(-1)))) kept.push(name);
  }
  expect(notes()).not.toContain('ending');
  return kept;
}

test('a job that fails and leaves nothing running keeps its worker', async () => {
  expect(await casesThatKeepTheWorker(KEEPS_THE_WORKER)).toEqual(Object.keys(KEEPS_THE_WORKER));
});

test('a worker in which anything still runs has ended before the failure is stored', async () => {
  expect(await casesThatKeepTheWorker(ENDS_THE_WORKER)).toEqual([]);
}, 300_000);

test('one worker runs every try, a permanent failure, and hooks that return or throw', async () => {
  const { add, job, notes } = await withJobs(
    'sqlite',
    {
      Retries: "handle() { note(process.pid); throw new Error('no'); } failed() { note(process.pid); }",
      GivesUp:
        "handle() { note(process.pid); throw new PermanentError('no'); } failed() { note(process.pid); throw 1; }",
    },
    ONE_WORKER,
  );
  for (const name of ['Retries', 'GivesUp', 'Retries']) {
    const path = await add(name);
    await expect.poll(() => job(path)).toMatchObject({ state: 'failed' });
  }
  expect(notes()).toEqual(Array(10).fill(notes()[0]));
});

test("a failed job's work that waits for an earlier job's timer does not overlap its retry", async () => {
  const { add, job, notes } = await withJobs(
    'sqlite',
    {
      Starts: 'handle() { setInterval(() => globalThis.onTick?.(), 5).unref(); }',
      Waits: `tries = 2; handle() {
        if (globalThis.onTick) note('overlaps');
        globalThis.onTick = () => {};
        throw 1;
      }`,
    },
    ONE_WORKER,
  );
  await add('Starts');
  const path = await add('Waits');
  await expect.poll(() => job(path)).toMatchObject({ state: 'failed', attempts: 2 });
  expect(notes()).toEqual([]);
});
