import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { judgeWithScript } from '../../../src/judge/testers/script-tester.ts';
import { folderWith } from '../../helpers/files.ts';
import { context, requestFor, withTexts } from '../../helpers/judge.ts';
import { processesMarked } from '../../helpers/processes.ts';
import { until } from '../../helpers/wait.ts';

function judge(script: string, { request = requestFor('c', ''), timeoutMs = 60_000, signal = context().signal } = {}) {
  const testerPath = folderWith({ 'tester.sh': `#!/bin/bash\n${script}\n` });
  return judgeWithScript(request, { testerPath, submissionId: 7, timeoutMs }, context(signal)).then(withTexts);
}

test('passes the thirteen arguments as they are, with no shell, and leaves no file behind', async () => {
  const request = { ...requestFor('c', ''), timeLimitMs: 1250, diffArguments: "'; touch x #" };
  const report = await judge('printf "%s\\n" "$@" "$LANG" > "$3"; echo log > "$4"; echo " 6666 "', { request });
  const userFolder = dirname(request.sourcePath);
  expect(report).toMatchObject({ status: 'SCORE', score: 6666, log: 'log\n' });
  expect(report.resultHtml.trim().split('\n')).toEqual([
    ...[
      `${request.problemFolder}/`,
      userFolder,
      expect.stringMatching(/\/result-7\.html$/),
      expect.stringMatching(/\/log-7$/),
    ],
    ...['answer', 'c', '1.25', '2', '100000', '1048576', 'diff', "'; touch x #", '1', 'en_US.UTF-8'],
  ]);
  expect(readdirSync(userFolder)).toEqual(['answer.c']);
});

test('text becomes the status', async () => {
  expect(await judge('echo Compilation Error')).toMatchObject({
    status: 'Compilation Error',
    score: 0,
    broken: undefined,
  });
});

test('no answer, or a checker that does not compile, is a broken problem', async () => {
  expect(await judge('true')).toMatchObject({ status: 'Judge Error', broken: expect.stringContaining('no score') });
  expect(await judge('echo Invalid Tester Code')).toMatchObject({
    status: 'Invalid Tester Code',
    broken: expect.any(String),
  });
});

test.each([
  ['echo Judge Error', 'cannot make its work folder'],
  ['echo "docker: not found" >&2; exit 127', 'status 127 docker: not found'],
  ['echo 10000; kill -9 $$', 'SIGKILL'],
])('"%s" is a fault of ours', async (script, message) => {
  await expect(judge(script)).rejects.toThrow(message);
});

const scatter = (mark: string) =>
  `(setsid bash -c 'exec -a ${mark} sleep 60' &); env -i bash -c 'exec -a ${mark} sleep 60'`;

test('a time-out ends the whole tree', async () => {
  await expect(judge(scatter('wq-timed-out'), { timeoutMs: 500 })).rejects.toThrow('stopped after 0.5 s');
  await expect.poll(() => processesMarked('wq-timed-out'), { timeout: 10_000 }).toEqual([]);
});

test('so does a stop', async () => {
  const abort = new AbortController();
  const judging = judge(scatter('wq-stopped'), { signal: abort.signal });
  await until('both children run', () => processesMarked('wq-stopped').length >= 2);
  abort.abort();
  await expect(judging).rejects.toThrow('aborted');
  await expect.poll(() => processesMarked('wq-stopped'), { timeout: 10_000 }).toEqual([]);
});

test('a child left holding the output does not hold the result', async () => {
  expect((await judge("bash -c 'exec -a wq-lingering sleep 100' &\necho 5000")).score).toBe(5000);
  await expect.poll(() => processesMarked('wq-lingering'), { timeout: 10_000 }).toEqual([]);
});
