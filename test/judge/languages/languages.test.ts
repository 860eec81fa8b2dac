import { hash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Alerts } from '../../../src/alerts/alerts.ts';
import { BuildCache } from '../../../src/judge/languages/build-cache.ts';
import { publicClassOf } from '../../../src/judge/languages/java.ts';
import { expand, type Language } from '../../../src/judge/languages/language.ts';
import { dialectsOf } from '../../../src/judge/languages/languages.ts';
import { SpeedupBuilder } from '../../../src/judge/languages/speedup-builder.ts';
import { withSpeedups } from '../../../src/judge/languages/speedups.ts';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import { judgementIn } from '../../../src/judge/result/judgement.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { prepareBuiltinTester } from '../../../src/judge/testers/builtin-setup.ts';
import { BuiltinTester } from '../../../src/judge/testers/builtin-tester.ts';
import { TesterChoice } from '../../../src/judge/testers/tester-choice.ts';
import { folderWith, utf16 } from '../../helpers/files.ts';
import {
  builtinSetup,
  context,
  judgeState,
  ONE_TEST,
  requestFor,
  SUM_C,
  SUM_PY,
  sharedTester,
  verdicts,
} from '../../helpers/judge.ts';
import { processesMarked } from '../../helpers/processes.ts';
import { silentLog } from '../../helpers/site.ts';
import { shareBuilds } from '../../helpers/toolbox.ts';
import { until } from '../../helpers/wait.ts';

const { judge } = await sharedTester();
const java = (body: string, head = '') =>
  `${head}public class App { public static void main(String[] a) throws Exception { ${body} }\n static int deep(int n) { return n == 0 ? 0 : 1 + deep(n - 1); } }`;

describe('sources', () => {
  test('saved as UTF-16, or with comments in a legacy code page', async () => {
    expect((await judge('c', utf16(SUM_C))).score).toBe(10_000);
    expect((await judge('py3', utf16(SUM_PY))).score).toBe(10_000);
    expect((await judge('c', Buffer.from(`// t\xf4ng\n${SUM_C}`, 'latin1'))).score).toBe(10_000);
  });

  test('linker messages are kept', async () => {
    expect((await judge('cpp', 'int f();\nint main() { return f(); }')).compilerMessages?.join('\n')).toMatch(
      /undefined reference to .f\(\)/,
    );
  });

  test('messages are bounded, escaped, and counted as one verdict', async () => {
    const source = Buffer.from(
      `#error <b>text-success</span>\x1b[2J\xff\n${`#error ${'x'.repeat(2000)}\n`.repeat(100)}`,
      'latin1',
    );
    const { resultHtml } = await judge('c', source);
    expect(resultHtml.length).toBeLessThan(4000);
    expect(resultHtml).not.toMatch(/<b>|[^\n\P{Cc}]/u);
    expect(Object.keys(judgementIn(resultHtml).verdicts)).toEqual([expect.stringContaining('&lt;b&gt;')]);
  });

  test('the log has the date and the duration where Wecode reads them', async () => {
    const lines = (await judge('c', SUM_C)).log.trim().split('\n');
    expect(Date.parse(lines[4] ?? '')).toBeGreaterThan(0);
    expect(lines.at(-1)).toMatch(/^Total Execution Time: \d+ ms$/);
  });

  test('input can be opened as /dev/stdin', async () => {
    expect((await judge('js', "console.log(require('fs').readFileSync('/dev/stdin', 'utf8').length - 1)")).score).toBe(
      10_000,
    );
  });

  test('deep recursion works in Java and JavaScript', async () => {
    expect((await judge('java', java('System.out.println(deep(300000) / 100000);'))).score).toBe(10_000);
    expect((await judge('js', 'const d = (n) => n && 1 + d(n - 1); console.log(d(300000) / 100000)')).score).toBe(
      10_000,
    );
  });
});

describe('Java', () => {
  test("runs with a package line, under Wecode's default 50,000 kB", async () => {
    const body =
      'java.util.Scanner s = new java.util.Scanner(System.in); System.out.println(s.nextInt() + s.nextInt());';
    expect((await judge('java', java(body, 'package vn.edu.lab;\n'), ONE_TEST, { memoryLimitKb: 50_000 })).score).toBe(
      10_000,
    );
  });

  test.each([
    [50_000, 0.95, 'ACCEPT'],
    [262_144, 0.98, 'ACCEPT'],
    [50_000, 1.1, 'Memory Limit Exceeded'],
  ])('under %i kB, one array of %f times the limit: %s', async (memoryLimitKb, share, verdict) => {
    const body = `int[] all = new int[${Math.round(memoryLimitKb * share * 256)}]; java.util.Arrays.fill(all, 3);
      for (int n = 0; n < 1000000; n++) all[1] += Integer.toString(n).length(); System.out.println(all[0]);`;
    expect(verdicts(await judge('java', java(body), ONE_TEST, { memoryLimitKb, timeLimitMs: 10_000 }))).toEqual([
      verdict,
    ]);
  });

  test("the collector's own memory is not held against a heap that is nearly full", async () => {
    const body = `java.util.LinkedList<Integer> all = new java.util.LinkedList<>();
      for (int n = 0; n < 6000000; n++) all.add(n);
      for (int n = 0; n < 6000000; n++) all.add(all.poll() + 1);
      System.out.println(all.get(2));`;
    const limits = { memoryLimitKb: 262_144, timeLimitMs: 60_000 };
    expect(verdicts(await judge('java', java(body), ONE_TEST, limits))).toEqual(['ACCEPT']);
  });

  test('a made-up exception name cannot carry a test into the verdict', async () => {
    const body = 'System.err.println("Exception in thread \\"main\\" java.lang.TheInputIs12"); System.exit(1);';
    expect(verdicts(await judge('java', java(body)))).toEqual(['Runtime Error']);
  });

  test.each([
    ['// public class A\nclass B { public class C {} }', undefined],
    ['class B { String s = "}"; char c = \'}\'; } @Note(a = {B.class}) public final class Tên {}', 'Tên'],
    ['/* unclosed public class A', undefined],
  ])('the public class of %j is %s', (source, name) => {
    expect(publicClassOf(Buffer.from(source))).toBe(name);
  });
});

describe('toolchains', () => {
  async function testerWith(...settings: Parameters<typeof builtinSetup>) {
    const tester = new BuiltinTester(await builtinSetup(...settings));
    onTestFinished(() => tester.close());
    return tester;
  }

  test('the config file can change a command and add a language', async () => {
    const tester = await testerWith({
      py3: { run: ['python3', '/program/{source}'] },
      sh: { run: ['sh', '/program/{source}'] },
    });
    expect(verdicts(await tester.judge(requestFor('py3', `assert False\n${SUM_PY}`), context()))).toEqual([
      'Runtime Error',
    ]);
    expect((await tester.judge(requestFor('sh', 'read a b; echo $((a + b))'), context())).score).toBe(10_000);
  });

  test('a broken or missing compiler is a fault, never a Compilation Error', async () => {
    const tester = await testerWith({ c: { compile: ['false'] }, cpp: { compile: ['no-such-g++'] } });
    await expect(tester.judge(requestFor('c', SUM_C), context())).rejects.toThrow('refuses a correct program');
    await expect(tester.judge(requestFor('cpp', SUM_C), context())).rejects.toThrow('no-such-g++ is not installed');
  });

  test('a language that fails its self-test goes to the script, or waits', async () => {
    const languages = { c: { compile: ['no-such-gcc'] }, pas: { tester: 'script' as const } };
    const alerts = new Alerts(silentLog);
    const choice = new TesterChoice({
      settings: { tester: 'builtin', languages },
      builtin: await builtinSetup(languages),
      alerts,
      log: silentLog,
      signal: context().signal,
    });
    const testerPath = folderWith({ 'tester.sh': '#!/bin/sh' });
    await expect(choice.choose('c', undefined)).rejects.toThrow('no-such-gcc is not installed); install gcc');
    expect(await choice.choose('c', testerPath)).toEqual({ name: 'script', testerPath });
    expect(alerts.list()).toMatchObject([{ key: 'toolchain:c' }]);
    expect(await choice.choose('pas', testerPath)).toMatchObject({ name: 'script' });
    expect(await choice.choose('py3', testerPath)).toEqual({ name: 'builtin' });
  });

  test('a self-test that is killed from outside does not send its language to the script', async () => {
    const mark = randomUUID();
    const languages = { py3: { compile: ['sh', '-c', `sleep 3; : ${mark}`] } };
    const choice = new TesterChoice({
      settings: { tester: 'builtin', languages },
      builtin: await builtinSetup(languages),
      alerts: new Alerts(silentLog),
      log: silentLog,
      signal: context().signal,
    });
    const chosen = choice.choose('py3', folderWith({ 'tester.sh': '#!/bin/sh' }));
    process.kill(await until('the compiler runs', () => processesMarked(mark)[0]), 'SIGKILL');
    expect(await chosen).toEqual({ name: 'builtin' });
  });

  test('what was built for a toolchain that has since changed is replaced without a restart', async () => {
    const state = folderWith();
    const settings = { tester: 'script', languages: { py3: { tester: 'builtin' } } } as const;
    const builtin = await prepareBuiltinTester({ state, languages: {}, toolchainFolders: [] }, state);
    const choice = new TesterChoice({
      settings,
      builtin,
      alerts: new Alerts(silentLog),
      log: silentLog,
      signal: context().signal,
    });
    const built = () => readdirSync(join(state, 'toolbox')).filter((name) => name.startsWith('python-modules-'));
    await choice.prepareCompilers();
    const [current = ''] = built();
    renameSync(join(state, 'toolbox', current), join(state, 'toolbox/python-modules-older'));
    await choice.choose('py3', undefined);
    await expect.poll(built).toEqual([current]);
  });

  test('speedups change no verdict', async () => {
    const { sandbox, languages } = await builtinSetup();
    const [cpp, jvm, python] = ['cpp', 'java', 'py3'].map((name) => dialectsOf(languages, name)[0]) as Language[];
    const commands = [
      [cpp.compile, cpp],
      [jvm.compile, jvm],
      [jvm.run, jvm],
      [python.run, python],
    ] as [string[], Language][];
    const failures: string[] = [];
    const builder = new SpeedupBuilder(sandbox, pino({}, { write: (line) => failures.push(line) }), context().signal);
    builder.buildMissing([cpp, jvm, python]);
    await builder.finished;
    expect(failures).toEqual([]);
    shareBuilds(judgeState());
    for (const [command, language] of commands)
      expect(withSpeedups(command, language, sandbox.toolbox).length).toBeGreaterThan(command.length);
    const main = 'int main() { std::cout << 3; }';

    const box = new Sandbox(sandbox);
    onTestFinished(() => box.close());
    const source = `#include <bits/stdc++.h>\nint main() { std::set<int> s; for (int n; std::cin >> n;) s.insert(n); }`;
    const files = Object.entries({ 'a.cpp': source, 'out/': '' }).map(([name, text]) => ({
      name,
      content: Buffer.from(text),
    }));
    const binaryFrom = async (command: string[]) => {
      const result = await box.run({ command, limits: COMPILER_LIMITS, files, collect: 'out/' });
      expect([`${result.stderr}`, result.files.length]).toEqual(['', 1]);
      return hash('sha256', result.files[0]?.content ?? '');
    };
    const plain = expand(cpp.compile ?? [], { source: 'a.cpp' });
    const spedUp = withSpeedups(plain, cpp, sandbox.toolbox);
    expect(String(spedUp)).toMatch(/bits_stdc.*huge-pages/);
    expect(await binaryFrom(spedUp.filter((word) => !word.startsWith('-L')))).toBe(await binaryFrom(plain));
    expect(await binaryFrom(spedUp)).not.toBe(await binaryFrom(plain));
    for (const linked of [
      '#include <cstdlib>\nint made; void *operator new(size_t n) { made = 3; return malloc(n); }\nint main() { std::string s(99, 1); std::cout << made; }',
      'int main() { try { std::string().at(5); } catch (std::out_of_range &) { std::cout << 3; } }',
      '#include <regex>\n#include <thread>\nint main() { std::thread([] { std::wcout << 2 + std::regex("a").mark_count() + 1; }).join(); }',
    ])
      expect((await judge('cpp', `#include <iostream>\n${linked}`)).score, linked).toBe(10_000);
    // With no stream, the plain link takes too little of libc to meet this name.
    const clash =
      'extern "C" int printf(const char *, ...);\nint _IO_getc = 3;\nint main() { int *volatile p = new int(_IO_getc); printf("%d", *p); }';
    expect((await judge('cpp', clash)).score).toBe(10_000);

    expect(
      (await judge('cpp', `#include <bits/stdc++.h>\n#include <iostream>\n#include <bits/stdc++.h>\n${main}`)).score,
    ).toBe(10_000);
    expect((await judge('cpp', main)).status).toBe('Compilation Error');
    expect((await judge('cpp', `#include <iostream>\nstd::map<int, int> m;\n${main}`)).status).toBe(
      'Compilation Error',
    );
    expect((await judge('java', java('System.out.println(1 + 2);'))).score).toBe(10_000);

    expect((await judge('cpp', `#include <iostream> #include <vector>\nstd::vector<int> v;\n${main}`)).status).toBe(
      'Compilation Error',
    );
    expect((await judge('py3', 'import os, re, csv\nprint(3 * os.path.exists(re.__cached__))')).score).toBe(10_000);
    const withVector = `// mine\n#include <vector>\n#include <iostream>\nstd::vector<int> v;\n${main}`;
    expect(String(withSpeedups(plain, cpp, sandbox.toolbox, Buffer.from(withVector)))).toContain('iostream.vector-');
    expect((await judge('cpp', withVector)).score).toBe(10_000);
    for (const unseen of [
      '// #include <vector>',
      '/*\n#include <vector> */',
      '// \\\n#include <vector>',
      '#if 0\n#include <vector>\n#endif',
    ])
      expect((await judge('cpp', `#include <iostream>\n${unseen}\nstd::vector<int> v;\n${main}`)).status).toBe(
        'Compilation Error',
      );
  });
});

describe('the build cache', () => {
  test('drops a torn entry', () => {
    const folder = folderWith();
    const cache = new BuildCache<string>(folder);
    cache.put('key', 'a program');
    expect(cache.get('key')).toBe('a program');
    writeFileSync(join(folder, 'key'), readFileSync(join(folder, 'key')).fill(0, 10));
    expect(cache.get('key')).toBeUndefined();
  });

  test('stays within its size, and outlives its folder', () => {
    const folder = folderWith();
    const cache = new BuildCache<Buffer>(folder, 50_000);
    rmSync(folder, { recursive: true });
    for (let n = 0; n < 20; n++) cache.put(`key${n}`, Buffer.alloc(10_000));
    expect(readdirSync(folder)).toHaveLength(4);
  });
});
