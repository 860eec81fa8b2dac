import { mkdirSync, renameSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesForChecker, judgedFilesOf, stampOf, whileUnchanged } from '../../../src/judge/problem/judged-files.ts';
import { folderWith, writeFile } from '../../helpers/files.ts';

const TEST = ['in/input1.txt', 'out/output1.txt'];
const problemWith = (names: string[]) => folderWith(Object.fromEntries([...TEST, ...names].map((name) => [name, '1'])));
const words = (text: string) => text.split(' ').filter(Boolean);
const namesOf = (files: { name: string }[]) => files.map(({ name }) => name);

test.each([
  ['groups.yaml icpc.json icpc_validator/a/b.cc template.cpp template.py', 'notes.txt in/notes.txt', true],
  ['Template.CPP', '', true],
  ['in/notes.txt lib/a.h lib/b/c.h tester.cpp', 'tester.executable', true],
  ['tester.executable words', 'desc.html hints.pdf samples/1.in statement_files/a.png', true],
  ['judger.executable words', '.words.swp .words.draft words~ lib/.a.h.swo', true],
  ['.a.draft.txt .hidden a.b.swp a.draft a~b tester.cpp', '', true],
  ['tester.cpp', 'tester.executable words', false],
  ['judger.executable', 'words', false],
])(
  'beside the tests, "%s" can affect a verdict and "%s" cannot, with the sandbox %s',
  (judged, others, isSandboxed) => {
    const folder = problemWith([...words(judged), ...words(others)]);
    expect(namesOf(judgedFilesOf(folder, isSandboxed))).toEqual([...TEST, ...words(judged)]);
  },
);

test('a file of a test says which, and a link to nowhere is no file', () => {
  const folder = problemWith(['in/input02.txt', 'tester.cpp', 'lib/a.h', 'lib.h']);
  symlinkSync('gone', join(folder, 'link'));
  expect(judgedFilesOf(folder).map(({ name, test }) => [name, test])).toEqual([
    ['in/input1.txt', { number: 1, side: 'input' }],
    ['out/output1.txt', { number: 1, side: 'answer' }],
    ['in/input02.txt', { number: 2, side: 'input' }],
    ['lib.h', undefined],
    ['lib/a.h', undefined],
    ['tester.cpp', undefined],
  ]);
});

test('a missing problem has no files, but a folder that cannot be read is a fault', () => {
  const folder = folderWith();
  expect(judgedFilesOf(join(folder, 'gone'))).toEqual([]);
  symlinkSync('loop', join(folder, 'loop'));
  expect(() => judgedFilesOf(join(folder, 'loop'))).toThrow('ELOOP');
});

test('a checker that is yet to be added would read all but what is public', () => {
  const folder = problemWith(['words', 'desc.html', 'tester.executable']);
  expect(namesOf(filesForChecker(folder))).toEqual([...TEST, 'words']);
  expect(namesOf(filesForChecker(problemWith(['words'])))).toEqual([...TEST, 'words']);
});

const CHANGED = "the problem's files changed while it was judged";

test.each<[string, (path: (name: string) => string) => void, isSandboxed: boolean, outcome: number | string]>([
  ['nothing happens', () => {}, true, 1],
  ['the statement is written', (path) => writeFile(path('desc.html'), 'Add'), true, 1],
  ['a folder is made', (path) => mkdirSync(path('lib')), true, 1],
  ['a file is written outside the sandbox', (path) => writeFile(path('log'), '1'), false, 1],
  ['a file is added', (path) => writeFile(path('log'), '1'), true, CHANGED],
  ['an answer is written', (path) => writeFile(path('out/output1.txt'), '22'), false, CHANGED],
  ['an input is touched', (path) => utimesSync(path('in/input1.txt'), 1, 1), true, CHANGED],
  ['the checker is renamed', (path) => renameSync(path('tester.cpp'), path('Tester.cpp')), true, CHANGED],
])('while a problem is judged, %s', async (_, edit, isSandboxed, outcome) => {
  const folder = problemWith(['tester.cpp']);
  const judging = whileUnchanged(folder, { isSandboxed }, async ({ tests }) => {
    edit((name) => join(folder, name));
    return tests.length;
  });
  expect(await judging.catch(({ message }) => message)).toBe(outcome);
});

test('an edit since the caller took its stamp counts too, and explains a failure of the judging', async () => {
  const folder = problemWith([]);
  const given = { isSandboxed: true, stamp: stampOf(judgedFilesOf(folder)) };
  const fail = () => Promise.reject(new Error('no such test'));
  await expect(whileUnchanged(folder, given, fail)).rejects.toThrow('no such test');
  writeFile(join(folder, 'in/input2.txt'), '2');
  await expect(whileUnchanged(folder, given, fail)).rejects.toThrow(CHANGED);
});
