import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openProblem } from '../../../src/judge/problem/problem.ts';
import { folderWith, writeFile } from '../../helpers/files.ts';
import { InProcessDaemon } from '../../helpers/in-process-daemon.ts';
import { context, ONE_TEST, requestFor, SUM_PY, sharedTester } from '../../helpers/judge.ts';
import { Site } from '../../helpers/site.ts';

const { tester } = await sharedTester();
const SLOW = `import time\ntime.sleep(0.5)\n${SUM_PY}`;

test('with tester.sh, tests that are replaced in mid-run hold the item, which is judged again', async () => {
  const site = await Site.create('sqlite');
  await InProcessDaemon.start(site);
  await site.submit({ gate: 'go' });
  await site.untilStarted(1);
  writeFile(join(site.data, 'problems/1/out/output1.txt'), 'another answer\n');
  site.openGate('go');
  await site.drained();
  expect(site.started()).toEqual([1, 1]);
});

test("a problem's folder that is emptied in mid-run is a fault, not a verdict", async () => {
  const request = requestFor('py3', SLOW);
  const onProgress = () => {
    for (const name of readdirSync(request.problemFolder))
      rmSync(join(request.problemFolder, name), { recursive: true });
  };
  await expect(tester.judge(request, { ...context(), onProgress })).rejects.toThrow('files changed');
});

test("a judger's own data that changes in mid-run is a fault", async () => {
  const request = requestFor('py3', SUM_PY, {
    'judger.executable': '#!/bin/sh\nsleep 0.5\ncat data/score\n',
    'data/score': '0\n',
  });
  const onProgress = () => writeFile(join(request.problemFolder, 'data/score'), '10000\n');
  await expect(tester.judge(request, { ...context(), onProgress })).rejects.toThrow('files changed');
});

test("a checker's header that changes in mid-run is a fault", async () => {
  const request = requestFor('py3', SLOW, {
    ...ONE_TEST,
    'tester.cpp': '#include "rule.h"\nint main() { return VERDICT; }\n',
    'rule.h': '#define VERDICT 1\n',
  });
  const onProgress = ({ step }: { step: string }) => {
    if (step === 'testing') writeFile(join(request.problemFolder, 'rule.h'), '#define VERDICT (0)\n');
  };
  await expect(tester.judge(request, { ...context(), onProgress })).rejects.toThrow('files changed');
});

test('tests may have any numbers', () => {
  const files = Object.fromEntries(
    ['1', '1700000000'].flatMap((n) => [
      [`in/input${n}.txt`, ''],
      [`out/output${n}.txt`, ''],
    ]),
  );
  expect(openProblem(folderWith(files)).tests.length).toBe(2);
});
