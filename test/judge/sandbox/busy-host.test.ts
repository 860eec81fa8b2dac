import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runInteractively } from '../../../src/judge/checking/interaction.ts';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { builtinSetup } from '../../helpers/judge.ts';
import { buildC, firstCore } from '../../helpers/programs.ts';

// Each program shares one core with loops that end by themselves, and so gets about a seventh of it.

const { sandbox: setup } = await builtinSetup();

function overload(loops = 6) {
  for (let count = 0; count < loops; count++) {
    const words = ['60', 'taskset', '-c', firstCore(), 'sh', '-c', `while :; do :; done # ${randomUUID()}`];
    const loop = spawn('timeout', words, { detached: true, stdio: 'ignore' });
    onTestFinished(() => void loop.kill());
  }
}

const PROGRAM = buildC(`
void work(long ms) { struct timespec a, b; clock_gettime(CLOCK_THREAD_CPUTIME_ID, &a);
  do clock_gettime(CLOCK_THREAD_CPUTIME_ID, &b); while ((b.tv_sec - a.tv_sec) * 1000000000 + b.tv_nsec - a.tv_nsec < ms * 1000000); }
void *piece(void *_) { work(12); return 0; }
int main(int count, char **words) {
  char *how = words[1], line[9];
  for (int i = 0; i < 10; i++) {
    pthread_t thread;
    if (!strcmp(how, "one thread")) piece(0);
    if (!strcmp(how, "threads in turn")) pthread_create(&thread, 0, piece, 0), pthread_join(thread, 0);
    if (!strcmp(how, "processes in turn")) { if (!fork()) piece(0), _exit(0); wait(0); }
    if (!strcmp(how, "sleeps")) sleep(3);
    if (!strcmp(how, "sleeps in short naps")) for (int n = 0; n < 60; n++) usleep(50000);
    if (!strcmp(how, "sleeps in a vfork")) { if (!vfork()) sleep(3), _exit(0); }
    if (!strcmp(how, "stops itself")) raise(SIGSTOP);
    if (!strcmp(how, "asks")) puts("?"), fflush(stdout), fgets(line, 9, stdin);
    if (!strcmp(how, "answers")) fgets(line, 9, stdin), work(20), puts("!"), fflush(stdout);
    if (!strcmp(how, "listens")) fgets(line, 9, stdin);
  }
  if (!strcmp(how, "lowers its priority")) { nice(19); return getpriority(PRIO_PROCESS, 0) == 19; }
  return 0;
}`);

const requestTo = (how: string, wallMs: number) => ({
  command: ['taskset', '-c', firstCore(), '/program/program', how],
  program: PROGRAM,
  limits: { ...COMPILER_LIMITS, wallMs },
});

async function run(how: string, wallMs: number) {
  const sandbox = new Sandbox(setup);
  onTestFinished(() => sandbox.close());
  // A starved run is tried again, as the queue would.
  for (;;) {
    const result = await sandbox.run(requestTo(how, wallMs)).catch((error) => {
      if (!/too busy/.test(error.message)) throw error;
    });
    if (result) return result;
  }
}

describe('on an overloaded host', () => {
  test.each(['one thread', 'threads in turn', 'processes in turn'])(
    'work in %s is charged its CPU time',
    async (how) => {
      overload();
      expect(await run(how, 400)).toMatchObject({ ending: 'exited', code: 0 });
    },
  );

  test.each(['sleeps', 'sleeps in short naps', 'sleeps in a vfork', 'stops itself'])(
    'a program that %s meets the wall-clock limit',
    async (how) => {
      overload();
      expect((await run(how, 400)).ending).toBe('wall');
    },
  );

  test('a program is not charged while its validator works or waits for a core', async () => {
    overload();
    const { result, validation } = await runInteractively(
      { setup, request: requestTo('asks', 750) },
      { setup, request: requestTo('answers', 10_000) },
    );
    expect([result.ending, validation?.ending]).toEqual(['exited', 'exited']);
  });

  test('a program and a validator that wait for each other still meet the limit', async () => {
    const { result } = await runInteractively(
      { setup, request: requestTo('listens', 400) },
      { setup, request: requestTo('listens', 10_000) },
    );
    expect(result.ending).toBe('wall');
  });
});

test('a program that gets no CPU time is a fault of ours, and no verdict', async () => {
  overload(25);
  const sandbox = new Sandbox(setup);
  onTestFinished(() => sandbox.close());
  await expect(sandbox.run(requestTo('one thread', 30))).rejects.toThrow('too busy');
});

test('a program cannot starve itself by lowering its priority', async () => {
  expect(await run('lowers its priority', 10_000)).toMatchObject({ ending: 'exited', code: 0 });
});
