import { expect, test } from 'vitest';
import { type Change, changesBetween, changesFor, isSamePart } from '../../src/problems/versions/changes.ts';
import { describeChange } from '../../src/problems/versions/sentences.ts';
import { covers, filesGained, idOfVersion, testFileIn, testsOf } from '../../src/problems/versions/version.ts';
import { C, CPP, PYTHON, type Sketch, versionOf } from '../helpers/manifests.ts';

const changesOf = (before: Sketch, after: Sketch) => changesBetween(versionOf(before), versionOf(after));
const CHECKER = { 'tester.cpp': 't' };

test.each<[before: string, after: string, ...said: string[]]>([
  ['1:a>x 2:b>y', '1:a>x 2:b>y'],
  ['1:a>x 2:b>y', '1:a>x 2:B>y', "test 2's input changed"],
  ['1:a>x 2:b>y', '1:a>x 2:b>Y', "test 2's answer changed"],
  ['1:a>x 2:b>y', '1:a>X 2:B>y', "test 2's input changed", "test 1's answer changed"],
  ['1:a>x 2:b>y', '1:a>x 2:B>Y', "test 2's input changed", "test 2's answer changed"],
  ['1:a>x 2:b>y', '1:b>y 2:a>x', 'the inputs of tests 1-2 changed', 'the answers of tests 1-2 changed'],
  ['1:a>x 2:b>y', '1:a 2:b', 'the answers of tests 1-2 were removed'],
  ['1:a 2:b>y', '1:a>x 2:b', "test 2's answer was removed", "test 1's answer was added"],
  ['1:a>x', '1:a>x 2:b>y', 'test 2 was added'],
  ['1:a>x 2:b>y', '1:a>x', 'test 2 was removed'],
  ['1:a>x 2:b>y 3:c>z', '1:a>x 3:c>z', 'test 2 was removed'],
  ['1:a>x', '1:a>x 10:b>y 2:c>z 3:d>w', 'tests 2-3, 10 were added'],
  ['1:a>x 2:b>y', '1:a>x 3:b>y', 'test 2 was removed', 'test 3 was added'],
  ['1:a>x 2:b>y 3:c>z', '1:a>x 2:c>z', 'test 2 was removed and later tests moved'],
  ['1:a 2:b', '1:n 2:a 3:b', 'test 1 was added and later tests moved'],
  ['1:a>x 2:b>y 3:c>z', '1:a>x 2:c>Z', "test 2's input changed", 'test 3 was removed', "test 2's answer changed"],
  ['1:a 2:b 3:c', '1:c', "test 1's input changed", 'tests 2-3 were removed'],
  ['1:a 01:b', '1:A 01:b', "test 1's input changed"],
  ['1:a 01:b', '1:a 01:B', "test 1's input changed"],
])('from the tests %s to %s', (before, after, ...said) => {
  expect(changesOf({ tests: before }, { tests: after }).map(describeChange)).toEqual(said);
});

test('when tests move, each number that now means another input or answer counts as changed', () => {
  expect(changesOf({ tests: '1:a>x 2:b>y 3:b>z 4:c>w' }, { tests: '1:a>x 2:b>z 3:c>w' })).toEqual([
    { part: 'input', how: 'changed', tests: [2, 3, 4], shift: { test: 2, how: 'removed' } },
  ]);
});

test.each<[before: Sketch, after: Sketch, ...said: string[]]>([
  [{}, { files: CHECKER }, 'tester.cpp was added'],
  [{ files: { 'Groups.YAML': 'g' } }, {}, 'Groups.YAML was removed'],
  [{ files: { 'icpc_validator/a.cc': 'a' } }, { files: { 'icpc_validator/a.cc': 'b' } }, 'icpc_validator/a.cc changed'],
  [{ files: { 'tester.executable': 't' } }, { files: { 'tester.executable': 't*' } }, 'tester.executable changed'],
  [{ files: { ...CHECKER, words: 'a' } }, { files: { ...CHECKER, words: 'b' } }, 'words changed'],
  // A version without a checker says nothing of the files that only a checker reads.
  [{}, { files: { ...CHECKER, words: 'a' } }, 'tester.cpp was added'],
  [{ files: { ...CHECKER, words: 'a' } }, {}, 'tester.cpp was removed'],
  [{ limits: [C] }, { limits: [CPP] }, 'the language c was removed', 'the language cpp was added'],
  [{ limits: [C] }, { limits: [{ ...C, extension: 'cc', timeLimitMs: 5 }] }, 'the language cc changed'],
  [{ limits: [C] }, { limits: [{ ...C, timeLimitMs: 5 }] }, 'the time limit for c changed from 1000 to 5 ms'],
  [{ limits: [C] }, { limits: [{ ...C, memoryLimitKb: 5 }] }, 'the memory limit for c changed from 50000 to 5 KiB'],
  [{}, { diffArguments: '' }, 'the comparison changed from "diff -bB" to "diff"'],
  [{}, { diffCommand: 'cmp' }, 'the comparison changed from "diff -bB" to "cmp -bB"'],
])('an edit from %j to %j makes another version, and is named', (before, after, ...said) => {
  expect(changesOf(before, after).map(describeChange)).toEqual(said);
  expect(idOfVersion(versionOf(after))).not.toBe(idOfVersion(versionOf(before)));
});

test.each<[edit: Sketch, files: Sketch['files'], affected: string]>([
  [{ tests: '1:a>X' }, {}, 'c cpp py3'],
  [{ limits: [C, { ...CPP, timeLimitMs: 5 }, PYTHON] }, {}, 'cpp'],
  [{ limits: [C, CPP] }, {}, 'py3'],
  [{ files: { 'groups.yaml': 'g' } }, {}, 'c cpp py3'],
  [{ files: { 'Template.CPP': 't' } }, {}, 'c cpp'],
  [{ files: { 'template.py': 't' } }, {}, 'py3'],
  [{ files: { 'template.py': 't' } }, { 'Judger.executable': 'j' }, 'c cpp py3'],
  [{ files: { 'old/template.py': 't' } }, CHECKER, 'c cpp py3'],
  [{ files: { 'template.py.txt': 't' } }, CHECKER, 'c cpp py3'],
  [{ diffArguments: '' }, {}, 'c cpp py3'],
  [{ diffArguments: '' }, CHECKER, ''],
  [{ diffArguments: '' }, { 'tester.executable': 't' }, ''],
  [{ diffArguments: '' }, { 'icpc.json': 'i' }, ''],
  [{ diffArguments: '' }, { ...CHECKER, 'judger.executable': 'j' }, 'c cpp py3'],
])('the edit %j of a problem with %j affects the languages "%s"', (edit, files, affected) => {
  const today = versionOf({ ...edit, files: { ...files, ...edit.files } });
  const changes = changesBetween(versionOf({ files }), today);
  const neverTaken = { languageId: 3, extension: 'java' };
  const found = [C, CPP, PYTHON, neverTaken].filter(({ languageId }) => changesFor(languageId, changes, today).length);
  expect(changes).not.toEqual([]);
  expect(found.map(({ extension }) => extension).join(' ')).toBe(affected);
});

test('two changes are of the same part if they touch the same thing', () => {
  const how = 'changed';
  const limit = { extension: 'c', from: 1, to: 2 };
  const touching: [Change, ...string[]][] = [
    [{ part: 'test', how, tests: [1] }, 'input 1', 'answer 1'],
    [{ part: 'input', how, tests: [1, 2] }, 'input 1', 'input 2'],
    [{ part: 'input', how, tests: [2] }, 'input 2'],
    [{ part: 'answer', how, tests: [1] }, 'answer 1'],
    [{ part: 'file', how, name: 'a' }, 'a'],
    [{ part: 'file', how, name: 'b' }, 'b'],
    [{ part: 'language', how, languageId: 1, extension: 'c' }, 'time 1', 'memory 1'],
    [{ part: 'time limit', languageId: 1, ...limit }, 'time 1'],
    [{ part: 'time limit', languageId: 2, ...limit }, 'time 2'],
    [{ part: 'memory limit', languageId: 1, ...limit }, 'memory 1'],
    [{ part: 'comparison', from: 'a', to: 'b' }, 'comparison'],
  ];
  for (const [a, ...own] of touching)
    for (const [b, ...others] of touching)
      expect(isSamePart(a, b), `${own} and ${others}`).toBe(own.some((thing) => others.includes(thing)));
});

test('a version knows its tests among its files', () => {
  const version = versionOf({ tests: '1:a>x 5:b', files: { 'groups.yaml': 'g' } });
  expect(testsOf(version).map(({ number, input, answer }) => [number, input.id, answer?.id])).toEqual([
    [1, 'a', 'x'],
    [5, 'b', undefined],
  ]);
  const found = [1, 5].flatMap((test) => [testFileIn(version, test, 'input'), testFileIn(version, test, 'answer')]);
  expect(found.map((file) => file?.id)).toEqual(['a', 'x', 'b', undefined]);
  expect(version.files.filter((file) => !covers(version, file))).toEqual([]);
});

test('a file is gained if its name, its content or its right to run is new', () => {
  const from = versionOf({ files: { same: 'a', edited: 'b', run: 'c', gone: 'd' } });
  const to = versionOf({ files: { same: 'a', edited: 'B', run: 'c*', renamed: 'd' } });
  expect(filesGained(from, to).map(({ name }) => name)).toEqual(['edited', 'run', 'renamed']);
});
