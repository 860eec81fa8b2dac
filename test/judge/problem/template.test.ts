import { expect, test } from 'vitest';
import { parseTemplate } from '../../../src/judge/problem/template.ts';
import { utf16 } from '../../helpers/files.ts';
import { ONE_TEST, SUM_C, sharedTester } from '../../helpers/judge.ts';

const { judge } = await sharedTester();
const banning = (...bans: string[]) => `/*###Begin banned keyword\n${bans.join('\n')}\n###End banned keyword*/\n`;
const BODY =
  '#include <stdio.h>\n//###INSERT CODE HERE\nint main() { int hidden = 1; printf("%d", add(hidden, 2)); }\n';
const ADD = 'int add(int a, int b) { return a + b; }';

test('a template saved as UTF-16 with CRLF and in capitals works like a clean one', async () => {
  const problem = { ...ONE_TEST, 'TEMPLATE.CPP': utf16((banning('goto') + BODY).replaceAll('\n', '\r\n')) };
  expect((await judge('c', ADD, problem)).score).toBe(10_000);
  expect((await judge('c', `${ADD} // goto`, problem)).compilerMessages).toEqual([
    'forbidden phrase: "goto" is banned',
  ]);
});

test("errors carry the student's own line numbers, and do not quote the template", async () => {
  const problem = { ...ONE_TEST, 'template.cpp': banning() + BODY };
  expect(
    (await judge('cpp', '\nint add(int a, int b) { return a + c; }', problem)).compilerMessages?.join('\n'),
  ).toMatch(/code\.cpp:2:\d+: error/);
  const messages = (await judge('cpp', 'int sub() { return 0; }', problem)).compilerMessages?.join('\n');
  expect(messages).toMatch(/template\.cpp:6:\d+: error/);
  expect(messages).not.toContain('hidden');
});

test('a template of bans alone leaves the source as it is', async () => {
  expect((await judge('c', SUM_C, { ...ONE_TEST, 'template.cpp': banning('goto') })).score).toBe(10_000);
});

test('a template with no place for the submission is a broken problem', async () => {
  const report = await judge('c', ADD, { ...ONE_TEST, 'template.cpp': `${banning()}int main() {}` });
  expect(report).toMatchObject({ status: 'Judge Error', broken: expect.stringContaining('INSERT CODE HERE') });
});

test('a Python body that only parses inside its template is judged there', async () => {
  const problem = { ...ONE_TEST, 'template.py': 'def add(a, b):\n###INSERT CODE HERE\nprint(add(1, 2))\n' };
  expect(await judge('py3', '    return a + b', problem)).toMatchObject({ status: 'SCORE', score: 10_000 });
  expect(await judge('py3', '    return a - b', problem)).toMatchObject({ status: 'SCORE', score: 0 });
});

test.each(['\r', ' \r', '\r \r', '\f'])('a line of only white space, %j, bans nothing', (line) => {
  expect(parseTemplate(Buffer.from(banning(line, 'goto'))).bans).toEqual([{ pattern: 'goto', line: 3 }]);
});
