import { afterAll, expect, test } from 'vitest';
import { ProblemChecker } from '../../src/problems/check.ts';
import { folderWith, utf16 } from '../helpers/files.ts';
import { builtinSetup, ONE_TEST } from '../helpers/judge.ts';

const checker = new ProblemChecker(await builtinSetup());
afterAll(() => checker.close());

async function check(files: Record<string, string | Buffer>, diffArguments = '-bB', extensions: string[] = []) {
  const limits = extensions.map((extension) => ({ extension, timeLimitMs: 10_000, memoryLimitKb: 256_000 }));
  const findings = await checker.check(folderWith(files), limits, { diffCommand: 'diff', diffArguments });
  return findings.map(({ level, subject, detail, cure }) => `${level} ${subject}: ${detail}; ${cure}`).join('\n');
}
const answering = (answer: string | Buffer) => ({ ...ONE_TEST, 'out/output1.txt': answer });
const template = (text: string) => ({
  ...ONE_TEST,
  'template.cpp': `${text}\n###End banned keyword*/\n//###INSERT CODE HERE\n`,
});

test('tests that lie a folder too deep are named', async () => {
  expect(await check({ 'sum/in/input1.txt': '', 'sum/out/output1.txt': '' })).toMatch(
    /^fault sum\/in\/input1.txt: .*too deep[^\n]*$/,
  );
  expect(await check({ ...ONE_TEST, 'in/more/input2.txt': '' })).toContain('warning in/more/input2.txt');
});

test('what cannot be seen in an answer is named with its line', async () => {
  expect(await check(answering('1\n2\u00a03\n'))).toContain('out/output1.txt:2: A no-break space');
  expect(await check(answering(utf16('1\n\nViệt'.normalize('NFD'))))).toContain('out/output1.txt:3: A decomposed');
  expect(await check(answering('Việt\r\n'))).toBe('');
  for (const minds of ['identical', '-i', '-B', ''])
    expect(await check(answering('1\n2\r\n'), minds)).toContain('out/output1.txt:2: A CRLF');
  for (const forgives of ['ignore', '-w', '--strip-trailing-cr'])
    expect(await check(answering('1\r\n'), forgives)).toBe('');
});

test('a ban that has no effect is named, with how to write it', async () => {
  expect(await check(template('/*###Begin banned keyword\ngoto\n->'))).toMatch(
    /^warning template.cpp:3: .* write \[-\]>$/,
  );
  expect(await check(template('/* ###Begin banned keyword\ngoto'))).toMatch(/template.cpp:1: .* exactly \/\*###Begin/);
  expect(await check(template('/*###Begin banned keyword\n[-]>'))).toBe('');
  expect(await check(template('/*###Begin banned keyword\n--\ngoto'))).toContain('and nor does any ban below it');
});

test('a template in which nothing compiles is a fault; one that only C cannot use is a warning', async () => {
  const including = (header: string) => ({
    ...ONE_TEST,
    'template.cpp': `#include <${header}>\n//###INSERT CODE HERE\n`,
  });
  expect(await check(including('iostrem'), '-bB', ['cpp'])).toMatch(/^fault .*template.cpp:1:.*iostrem/);
  expect(await check(including('cstdio'), '-bB', ['c', 'cpp'])).toMatch(
    /^warning template.cpp: No c submission[^\n]*$/,
  );
});
