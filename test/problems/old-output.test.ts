import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type EditedExam, editedExam } from '../helpers/versions.ts';

/** Each edit, and whether what a C program printed on test 3 before it may still become that test's answer. */
const EDITS: [string, (edit: EditedExam['edit']) => unknown, boolean][] = [
  ['its input', (e) => e.write('in/input3.txt', '30\n'), false],
  ['the template of C', (e) => e.write('template.cpp', '//###INSERT CODE HERE\n'), false],
  ['a library', (e) => e.library('off.h', '#define OFF 1\n'), false],
  ['another input', (e) => e.write('in/input2.txt', '20\n'), true],
  ['the template of Python', (e) => e.write('template.py', '###INSERT CODE HERE\n'), true],
  ['a checker', (e) => e.write('tester.executable', '#!/bin/sh\n'), true],
  ['a limit', (e) => e.limit('c', 'time_limit = 900'), true],
];

test('an output becomes the answer only if the program would print it today', async () => {
  const { call, edit, folder, problemId, handIn, history, restore } = await editedExam('sqlite');
  edit.write('out/output3.txt', '7\n');
  const { c } = await handIn();
  const first = (await history())[0]?.version;
  for (const [name, change, mayBeTaken] of EDITS) {
    await change(edit);
    const { status, text } = await call(`PUT /problems/${problemId}/tests/3/answer`, { fromSubmission: c });
    const answer = readFileSync(join(folder, 'out/output3.txt'), 'utf8');
    expect([status, answer], `${name}: ${text}`).toEqual(mayBeTaken ? [200, '6\n'] : [409, '7\n']);
    edit.library('off.h', '#define OFF 0\n');
    await restore(first);
  }
});

test('an earlier answer is not put back beside another input', async () => {
  const { call, edit, problemId, history, files } = await editedExam('sqlite');
  await call(`PUT /problems/${problemId}/tests/3/answer`, { content: btoa('7\n') });
  edit.write('in/input3.txt', '4\n');
  edit.write('out/output3.txt', '8\n');
  await history();
  const { status, text } = await call(`POST /problems/${problemId}/tests/3/restore`, {});
  expect([status, text, files()['out/output3.txt']]).toEqual([409, expect.stringContaining('another input'), '8\n']);
});
