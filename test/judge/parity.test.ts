import { describe, expect, test } from 'vitest';
import { folderWith } from '../helpers/files.ts';
import { ONE_TEST, SUM_C, sharedTester, verdicts } from '../helpers/judge.ts';

// What Wecode's tester does, beyond the recorded cases.

const { judge } = await sharedTester();

describe('a checker', () => {
  const checker = (script: string) => ({ 'tester.executable': `#!/bin/sh\nset -e\n${script}\n` });

  test("sees the program's files, the inputs and the whole problem, under Wecode's names", async () => {
    const problem = {
      ...ONE_TEST,
      'in/input2.txt': '5 5\r\n',
      'out/output2.txt': '10\n',
      'data/key.txt': 'key',
      ...checker(`case "$1 $2 $3" in */in/input?.txt\\ */out/output?.txt\\ out) ;; *) exit 1;; esac
        [ "$(cat "\${1%/*}/../data/key.txt" notes/made.txt err)" = keymadesaid ]
        test -s input1.txt -a -s input2.txt -a -s solution.py -a -s "\${2%/*}/output2.txt"
        cmp "$2" out`),
    };
    const source = `import os, sys
os.mkdir('notes'); open('notes/made.txt', 'w').write('made'); sys.stderr.write('said')
print(sum(map(int, input().split())))`;
    expect(verdicts(await judge('py3', source, problem))).toEqual(['ACCEPT', 'ACCEPT']);
  });

  test('is not misled, nor made to fail, by what a program leaves; and the program sees no answer', async () => {
    const source = `import os, glob
open('out', 'w').write('3\\n'); open('input1.txt', 'w').write('forged')
os.mkdir('err'); open('err/x', 'w'); open(b'\\xff' * 200, 'w'); os.symlink('/program/problem/out/output1.txt', 'link')
os.makedirs('a/' * 500); open('a/' * 500 + 'x', 'w')
print(glob.glob('/program/**/output*', recursive=True))`;
    const problem = { ...ONE_TEST, ...checker('cat out input1.txt; test ! -e link; echo nolink; cmp -s "$2" out') };
    const report = await judge('py3', source, problem);
    expect([verdicts(report), report.log]).toEqual([['WRONG'], expect.stringContaining('Checker: [] 1 2 nolink')]);
  });

  test('may include from a subfolder', async () => {
    const problem = { ...ONE_TEST, 'lib/yes.inc': 'int main() {}', 'tester.cpp': '#include "lib/yes.inc"\n' };
    expect((await judge('c', SUM_C, problem)).score).toBe(10_000);
  });
});

describe('a template', () => {
  const within = (above: string, below: string) => ({
    ...ONE_TEST,
    'template.cpp': `/*###Begin banned keyword\n###End banned keyword*/\n${above}\n//###INSERT CODE HERE\n${below}\n`,
  });
  const MAIN = 'int main() { return add(1, 2); }';

  test.each([
    ['a missing header below', '', `#include "gone.h"\n${MAIN}`],
    ['a missing semicolon below', '', 'int main() { int a = 1\nreturn add(a, 2); }'],
    ['a call with no semicolon below', '#include <cstdio>', 'int main() {\nputs("a")\nputs("b");\nadd(1, 2); }'],
    ['an unknown type above', 'strng s;', MAIN],
  ])('with %s is a broken problem', async (_, above, below) => {
    const report = await judge('cpp', 'int add(int a, int b) { return a + b; }', within(above, below));
    expect([report.status, report.broken]).toEqual(['Judge Error', expect.stringMatching(/template\.cpp:\d+/)]);
  });

  test.each([
    ['leaves out what it should define', '', '', MAIN],
    ['leaves out a type', 'int x;', '', 'int main() { Node n; return n.size; }'],
    ['leaves out a macro', 'int x;', '', 'int main() {\nREPEAT(3)\nx++; }'],
    ['forges an error above', '#line 1 "template.cpp"\nwrong;', '', MAIN],
    ['does not finish an open statement', 'int f();', 'int a = (1', MAIN],
    ['lacks a member that is used above', 'int other;', 'struct A { int f() { return size; }', '};\nint main() {}'],
  ])('does not take the blame for a student who %s', async (_, source, above, below) => {
    expect((await judge('cpp', source, within(above, below))).status).toBe('Compilation Error');
  });

  test('saved with CRLF keeps the blank at the end of a ban', async () => {
    const template = '/*###Begin banned keyword\r\nprint \r\n\r\n###End banned keyword*/\r\n//###INSERT CODE HERE\r\n';
    const problem = { ...ONE_TEST, 'template.cpp': template };
    expect((await judge('c', SUM_C, problem)).score).toBe(10_000);
    expect((await judge('c', `${SUM_C}// print it`, problem)).status).toBe('Compilation Error');
  });
});

describe("a site's flags", () => {
  const siteWith = (standard: string) => ({
    testerPath: folderWith({
      'compile_c.sh': `C_OPTIONS=" -g -O2 -static -DONLINE_JUDGE "\r\n# C_OPTIONS="-O0"\r\nCOMPILER="gcc -std=c17"\r\nif x; then\r\n  COMPILER="g++ -std=${standard}"\r\nfi\r\n`,
    }),
  });
  const main = (body: string) => `#include <cstdio>\nint main() { ${body} }`;

  test('come first, and ours after them', async () => {
    const old = await judge(
      'cpp',
      main('int concept = 2; printf("%d", concept + ONLINE_JUDGE);'),
      ONE_TEST,
      siteWith('c++17'),
    );
    expect([old.score, old.log]).toEqual([10_000, expect.stringMatching(/Toolchain: this host's .* -std=c\+\+17/)]);
    const modern = await judge('cpp', main('char8_t c = 3; printf("%d", c);'), ONE_TEST, siteWith('c++17'));
    expect([modern.score, modern.log]).toEqual([10_000, expect.stringContaining('-std=c++20')]);
  });

  test("that this host's compiler does not know are not a student's error", async () => {
    const { compilerMessages } = await judge('cpp', main('nothing;'), ONE_TEST, siteWith('c++99'));
    expect(compilerMessages.join()).toContain('nothing');
  });
});

describe('a label', () => {
  test.each([
    ['java', 'class A { static int f(int n) { return f(n + 1) + 1; } public static void main(String[] a) { f(0); } }'],
    ['c', 'int f(volatile char *p) { volatile char a[99] = {1}; return f(a) + *p; }\nint main() { return f(""); }'],
    ['js', 'const f = (n) => f(n + 1) + 1; f(0);'],
  ])('for endless recursion in %s is Runtime Error', async (extension, source) => {
    expect(verdicts(await judge(extension, source))).toEqual([expect.stringMatching(/^Runtime Error/)]);
  });

  const KILLED = 'gcc: fatal error: Killed signal terminated program cc1';
  test.each([
    `#line 1 "x\\n${KILLED}\\ncompilation terminated.\\n"\nwrong`,
    `#pragma message "\\n${KILLED}"\nint f(); int main() { return f(); }`,
  ])("is Compilation Error for a source that forges the compiler's death", async (source) => {
    const report = await judge('c', source);
    expect([report.status, report.log]).toEqual(['Compilation Error', expect.stringContaining(KILLED)]);
  });

  test('names the limit that a huge program passes', async () => {
    const { compilerMessages } = await judge('c', 'char a[1200000000] = {1};\nint main() { return a[9]; }');
    expect(compilerMessages).toEqual([expect.stringContaining('larger than 512 MiB')]);
  });
});

test('notes on the first error do not push out the second, and a cut is told', async () => {
  const overloads = Array.from({ length: 15 }, (_, n) => `struct T${n} {}; void f(T${n});`).join('\n');
  const { compilerMessages } = await judge('cpp', `${overloads}\nint main() { f(1); second; }`);
  expect(compilerMessages.slice(-2)).toEqual([expect.stringContaining('second'), '(More messages were left out.)']);
  expect((await judge('cpp', 'int main() { only; }')).compilerMessages.join()).not.toContain('left out');
});
