import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { folderWith } from '../../helpers/files.ts';
import { builtinSetup, context, ONE_TEST, requestFor, SUM_C, sharedTester, verdicts } from '../../helpers/judge.ts';
import { processesMarked } from '../../helpers/processes.ts';
import { until } from '../../helpers/wait.ts';

// Every program here bounds its own forks, memory and time, so that a broken sandbox cannot harm the host.

const { tester, judge } = await sharedTester();
const HEADERS = [
  'stdio',
  'stdlib',
  'string',
  'unistd',
  'signal',
  'pthread',
  'sched',
  'sys/prctl',
  'sys/mman',
  'sys/shm',
  'sys/resource',
];
const c = (body: string, outside = '') =>
  `#define _GNU_SOURCE\n${HEADERS.map((name) => `#include <${name}.h>\n`).join('')}char *p;\n${outside}\nint main() { ${body} }\n`;
const expecting = (text: string) => ({ 'in/input1.txt': '', 'out/output1.txt': text });
const attempt = (action: string) =>
  `import os, socket\ntry:\n    ${action}\n    print("reached")\nexcept OSError:\n    print("refused")\n`;
const tries = async (action: string) =>
  (await judge('py3', attempt(action), expecting('refused'))).score === 10_000 ? 'refused' : 'reached';

describe('what a program can reach', () => {
  test('its own folder, which shows that these attempts can succeed', async () => {
    expect(await tries('open("scratch", "w").write("x")')).toBe('reached');
  });

  test('no expected answer, .env or other submission', async () => {
    const site = folderWith({ '.env': 'DB_PASSWORD=secret', 'other/solution.c': SUM_C, ...expecting('refused') });
    for (const name of ['out/output1.txt', '.env', 'other/solution.c']) {
      const report = await judge(
        'py3',
        attempt(`open(${JSON.stringify(join(site, name))}).read()`),
        {},
        { problemFolder: site },
      );
      expect(verdicts(report)).toEqual(['ACCEPT']);
    }
  });

  test('nor through the compiler', async () => {
    const answer = join(folderWith({ 'answer.h': 'int main() { puts("3"); }' }), 'answer.h');
    expect((await judge('c', `#include "${answer}"\n`)).compilerMessages?.[0]).toContain('No such file');
  });

  test('nothing that an earlier submission or test left', async () => {
    const source = 'import os\nprint(os.listdir("/tmp"), os.listdir("/program"))\nopen("/tmp/left", "w")\n';
    await judge('c', SUM_C);
    const problem = {
      ...expecting("[] ['solution.py']"),
      'in/input2.txt': '',
      'out/output2.txt': "[] ['solution.py']",
    };
    expect(verdicts(await judge('py3', source, problem))).toEqual(['ACCEPT', 'ACCEPT']);
  });

  test('no listener on loopback', async () => {
    let connections = 0;
    const server = createServer(() => connections++).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    expect(
      await tries(`socket.create_connection(("127.0.0.1", ${(server.address() as { port: number }).port}), 1)`),
    ).toBe('refused');
    expect(connections).toBe(0);
  });

  test.each(['/wq-probe', '/usr/wq-probe', '/etc/wq-probe', '/dev/wq-probe', '/program/wq-probe', '/toolbox/wq-probe'])(
    'no writing to %s',
    async (path) => {
      expect(await tries(`open("${path}", "x")`)).toBe('refused');
    },
  );

  test("the host's /tmp is not its /tmp", async () => {
    const name = `/tmp/wq-probe-${process.pid}`;
    expect(await tries(`open("${name}", "x")`)).toBe('reached');
    expect(existsSync(name)).toBe(false);
  });

  test("not the pipe that carries its verdict, nor its watcher's memory", async () => {
    expect(await tries('open("/proc/1/fd/1", "w")')).toBe('refused');
    expect(await tries('open("/proc/1/mem", "rb")')).toBe('refused');
  });

  test('no capability, new namespace, unmetered memory or hold on its watcher', async () => {
    const body = `struct rlimit none = {0, 0};
      printf("%d %d %d %d ", unshare(CLONE_NEWUSER), memfd_create("m", 0), shmget(0, 4096, 0600), prlimit(1, RLIMIT_NOFILE, &none, 0));
      fflush(stdout); return system("grep -E 'Cap(Eff|Prm|Amb)' /proc/self/status | grep -c '\\t0*$'");`;
    expect(verdicts(await judge('c', c(body), expecting('-1 -1 -1 -1 3')))).toEqual(['ACCEPT']);
  });

  test('a hidden folder, such as a Wecode under /usr, stays hidden inside a visible one', async () => {
    const sandbox = new Sandbox({ ...(await builtinSetup()).sandbox, hidden: ['/usr/include/linux'] });
    onTestFinished(() => sandbox.close());
    const result = await sandbox.run({
      command: ['ls', '/usr/include/errno.h', '/usr/include/linux/errno.h'],
      limits: COMPILER_LIMITS,
    });
    expect(`${result.stdout}`).toBe('/usr/include/errno.h\n');
  });
});

describe('greedy programs end in a verdict', () => {
  test('many forks', async () => {
    const body =
      'for (int i = 0; i < 200; i++) { int pid = fork(); if (pid < 0) return 1; if (!pid) { sleep(20); return 0; } } puts("3");';
    expect(verdicts(await judge('c', c(body)))).toEqual(['Runtime Error']);
  });

  test('memory spread over children', async () => {
    const body =
      'for (int i = 0; i < 6; i++) if (!fork()) { p = malloc(30 << 20); memset(p, 1, 30 << 20); sleep(5); return 0; } sleep(5); puts("3");';
    expect(verdicts(await judge('c', c(body)))).toEqual(['Memory Limit Exceeded']);
  });

  test('memory in a thread that outlives the first', async () => {
    const thread =
      'void *eat(void *_) { usleep(50000); p = malloc(200 << 20); memset(p, 1, 200 << 20); sleep(20); exit(0); }';
    const report = await judge('c', c('pthread_t t; pthread_create(&t, 0, eat, 0); pthread_exit(0);', thread));
    expect(verdicts(report)).toEqual(['Memory Limit Exceeded']);
  });

  test('CPU time spread over children', async () => {
    const body =
      'for (int i = 0; i < 4; i++) if (!fork()) { while (clock() < 250000); return 0; } while (wait(0) > 0); puts("3");';
    expect(verdicts(await judge('c', c(body), ONE_TEST, { timeLimitMs: 500 }))).toEqual(['Time Limit Exceeded']);
  });

  test('a huge file, or many smaller ones', async () => {
    const write = (name: string) =>
      `for n in range(200):\n    with open(${name}, "ab") as f: f.write(bytes(1 << 20))\nprint(3)\n`;
    expect(verdicts(await judge('py3', write('"big"')))).toEqual(['Runtime Error']);
    expect(verdicts(await judge('py3', write('str(n)')))).toEqual(['Runtime Error']);
  });

  test('signals to its whole group and to its watcher', async () => {
    expect(verdicts(await judge('c', c('kill(1, SIGKILL); kill(0, SIGKILL);')))).toEqual(['Runtime Error']);
    expect((await judge('c', SUM_C)).score).toBe(10_000);
  });

  test('a source that makes the compiler eat memory', async () => {
    const sandbox = new Sandbox((await builtinSetup()).sandbox);
    onTestFinished(() => sandbox.close());
    const files = [{ name: 'a.cpp', content: Buffer.from('#include <bits/stdc++.h>\nint main() {}') }];
    const result = await sandbox.run({
      command: ['g++', '-c', 'a.cpp'],
      files,
      limits: { ...COMPILER_LIMITS, memoryKb: 50_000 },
    });
    expect(result.ending).toBe('memory');
  });
});

describe('nothing survives', () => {
  test('a child in a session of its own ends with the test', async () => {
    const body = 'prctl(PR_SET_NAME, "wq-straggler"); if (!fork()) { setsid(); sleep(30); return 0; } puts("3");';
    expect((await judge('c', c(body))).score).toBe(10_000);
    expect(processesMarked('wq-straggler')).toEqual([]);
  });

  test('a sandbox that is stopped in its first moments', async () => {
    const sandbox = new Sandbox((await builtinSetup()).sandbox);
    for (let round = 0; round < 60; round++) {
      const abort = new AbortController();
      const running = sandbox.run({ command: ['sleep', '30'], limits: COMPILER_LIMITS }, abort.signal);
      for (const end = performance.now() + round / 20; performance.now() < end; );
      abort.abort();
      // It settles only once nothing holds its pipes.
      await expect(running).rejects.toThrow('aborted');
    }
  });

  test('an aborted run, after which the tester works on', async () => {
    const abort = new AbortController();
    const request = { ...requestFor('c', c('prctl(PR_SET_NAME, "wq-aborted"); sleep(90);')), timeLimitMs: 60_000 };
    const judging = tester.judge(request, context(abort.signal));
    const [pid] = (await until(
      'the program runs',
      () => processesMarked('wq-aborted').length > 0 && processesMarked('wq-aborted'),
    )) as number[];
    expect(readFileSync(`/proc/${pid}/status`, 'utf8')).not.toMatch(/^Uid:\s+0\s/m);
    abort.abort();
    await expect(judging).rejects.toThrow('aborted');
    await expect.poll(() => processesMarked('wq-aborted')).toEqual([]);
    expect((await judge('c', SUM_C)).score).toBe(10_000);
  });
});

test('CPU time and peak memory are those of the program', async () => {
  const body = 'p = malloc(40 << 20); memset(p, 1, 40 << 20); usleep(1); free(p); while (clock() < 200000); puts("3");';
  const [used] = (await judge('c', c(body))).tests ?? [];
  expect(used?.cpuMs).toBeGreaterThanOrEqual(195);
  expect(used?.memoryKb).toBeGreaterThan(39 * 1024);
  expect(used?.memoryKb).toBeLessThan(45 * 1024);
});
