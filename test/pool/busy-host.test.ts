import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setChargedTimeout } from '../../src/support/charged-timeout.ts';
import { plainly, poolOf } from './pools.ts';

// The subject shares one core with a loop that ends by itself, and gets a sixth of that core at most.

const CORE = readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ')[36];
const PINNED = ['taskset', '-c', CORE];
const STARVED = [...PINNED, 'nice', '-n', '7'];

function start([program, ...words]: string[]) {
  const child = spawn(program, words, { stdio: 'ignore' });
  onTestFinished(() => {
    child.kill();
    child.kill('SIGCONT');
  });
  return child;
}

const overload = () => start(['timeout', '60', ...PINNED, 'sh', '-c', 'while :; do :; done']);

describe('a limit of 300 ms', () => {
  const WORK =
    'import os, threading, time\ndef work(s):\n  e = time.thread_time() + s\n  while time.thread_time() < e: pass';
  const IN_A_THREAD = 't = threading.Thread(target=work, args=[.01]); t.start(); t.join()';
  const IN_A_CHILD = 'os.waitpid(os.fork() or work(.01) or os._exit(0), 0)';

  async function outcomeOf(launcher: string[], code: string) {
    const child = start([...launcher, '/usr/bin/python3', '-IS', '-c', `${WORK}\n${code}`]);
    const passed = new Promise((resolve) =>
      onTestFinished(setChargedTimeout(child.pid ?? 0, 300, () => resolve('passed'))),
    );
    return Promise.race([passed, once(child, 'exit').then(() => 'kept')]);
  }

  test.each([
    ['in one thread', 'work(.01)'],
    ['in threads in turn', IN_A_THREAD],
    ['in child processes in turn', IN_A_CHILD],
  ])('is kept by a starved process that works for 80 ms %s', async (_, step) => {
    overload();
    expect(await outcomeOf(STARVED, `for _ in range(8): ${step}`)).toBe('kept');
  });

  test.each([
    ['loops', 'work(30)'],
    ['loops in threads in turn', `for _ in range(3000): ${IN_A_THREAD}`],
    ['loops in child processes in turn', `for _ in range(3000): ${IN_A_CHILD}`],
    ['sleeps', 'time.sleep(50)'],
    ['sleeps in short naps', 'for _ in range(5000): time.sleep(.01)'],
    ['is frozen', 'os.kill(os.getpid(), 19)'],
  ])('is passed by a process that %s', async (_, code) => {
    expect(await outcomeOf([], code)).toBe('passed');
  });
});

test.each([
  ['as it starts', { setup: 'works' }, {}],
  ['in a task', {}, { works: true }],
])('a worker that is starved %s is not taken for hung', async (_, options, task) => {
  overload();
  const { pool } = poolOf(0, { ...options, hungAfterMs: 700, launcher: STARVED });
  const worker = await pool.reserveExtra();
  expect(await worker.run(task, plainly)).toBe(worker.pid);
});
