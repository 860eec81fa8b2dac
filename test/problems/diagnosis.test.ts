import { createHash } from 'node:crypto';
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { ProblemHealth } from '../../src/control/api/health.ts';
import { sql } from '../../src/db/sql.ts';
import { OutputKeys } from '../../src/judge/records/output-keys.ts';
import { readHealth } from '../../src/problems/health.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { answerPath, doubler } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { writeFile } from '../helpers/files.ts';
import { ENGINES, type Engine } from '../helpers/site.ts';

const PYTHON = { extension: 'py3', source: 'print(2 * int(input()))\n' };

/** Test 3 has a wrong answer file. */
async function diagnosedExam(engine: Engine) {
  const exam = await spoiledExam(engine, builtinFor(['c', 'py3']));
  const { site, call, problemId: id } = exam;
  const health = async (): Promise<ProblemHealth> => (await call(`GET /problems/${id}/health`)).body;
  return {
    ...exam,
    id,
    health,
    causes: async () => (await health()).diagnoses.map(({ cause, tests }) => `${cause} ${tests}`),
    ownAlerts: async () => (await exam.alertKeys()).filter((key) => !key.startsWith('outdated')),
    /** Asking for the history takes the new version at once. */
    async write(name: string, text: string) {
      writeFile(join(site.data, `problems/${id}`, name), text);
      return (await call(`GET /problems/${id}/versions`)).body.items;
    },
    solve: (source: string) => call(`PUT /problems/${id}/solution`, { language: 'c', source: btoa(source) }),
  };
}

test('several mistakes are told apart, shown by language, and forgotten one by one as they are mended', async () => {
  const { id, call, wecode, handIn, write, causes, health, ownAlerts } = await diagnosedExam('mariadb');
  await write('out/output5.txt', '11\n');
  const [spoiled] = await write('in/input2.txt', '1O\n');
  await handIn(4);
  await handIn(2, '', PYTHON);
  await expect.poll(ownAlerts).toEqual([`suspect:${id}:2`, `suspect:${id}:3`]);
  expect(await causes()).toEqual(['input 2', 'answer 3,5']);
  expect((await health()).tests[1]?.groups).toEqual([
    { outcome: 'same', students: 4, languages: [{ language: 'c', students: 4 }] },
    { outcome: 'crash', students: 2, languages: [{ language: 'py3', students: 2 }] },
  ]);
  const { stdout } = await wecode(`problem health ${id}`);
  expect(stdout).toMatch(/\n +2 +0 +6 +░+ +4 agree \(c\), 2 crash \(py3\) +SUSPECT\n/);
  expect(stdout.split('\n').filter((line) => line.length > 80 && !line.startsWith('!'))).toEqual([]);

  await write('out/output3.txt', '6\n');
  expect(await causes()).toEqual(['input 2', 'answer 5']);
  await write('in/input2.txt', '2\n');
  await write('out/output5.txt', '10\n');
  expect(await causes()).toEqual([]);
  expect((await health()).tests.map(({ groups }) => groups.length)).toEqual([1, 0, 0, 1, 0]);
  await expect.poll(ownAlerts).toEqual([]);
  await call(`POST /problems/${id}/versions/${spoiled.version}/restore`);
  await expect.poll(ownAlerts).toEqual([`suspect:${id}:2`, `suspect:${id}:3`]);
});

test('a checker that rejects the answer, and a limit for one language, are named until they change', async () => {
  const { site, id, handIn, write, causes, health, ownAlerts } = await diagnosedExam('sqlite');
  const limit = (kb: number) =>
    site.run(`UPDATE language_problem SET memory_limit = ${kb} WHERE problem_id = ${id}
      AND language_id = (SELECT id FROM languages WHERE extension = 'py3')`);
  await limit(30_000);
  await write('out/output3.txt', '6\n');
  await write('tester.executable', '#!/bin/sh\nread got < "$3"; [ "$got" != 4 ]\n');
  await handIn(3);
  await handIn(5, '', { ...PYTHON, source: 'n = int(input())\nroom = b"x" * (n // 5 * 50_000_000)\nprint(2 * n)\n' });
  await expect.poll(ownAlerts).toEqual([`checker:${id}`, `limit:${id}:py3:memory`]);
  expect((await health()).diagnoses).toMatchObject([
    { cause: 'checker', tests: [2], language: null, certainty: 'certain' },
    { cause: 'limit', tests: [5], language: 'py3', limit: 'memory', suggestedLimit: 60_000 },
  ]);
  await limit(90_000);
  await expect.poll(causes).toEqual(['checker 2']);
  await write('tester.executable', '#!/bin/sh\n');
  expect(await causes()).toEqual([]);
});

test.each(ENGINES)(
  'on %s a solution names a test before any student, and clears one until it is removed',
  async (on) => {
    const { site, id, call, handIn, write, solve, causes, ownAlerts } = await diagnosedExam(on);
    await solve(doubler());
    await expect.poll(ownAlerts).toEqual([`suspect:${id}:3`]);
    await handIn(4, 'off = n == 4');
    expect(await causes()).toEqual(['answer 3']);

    // The solution cannot be judged again while its next try lies in the future.
    await site.run(`UPDATE wq_solutions SET fault = 'later', tried_at = ${Date.now() + 3600_000}`);
    await write('in/input1.txt', '1 \n');
    expect(await causes()).toEqual(['answer 3']);
    await write('out/output3.txt', '6\n');
    expect(await causes()).toEqual([]);

    await solve('int main( {');
    await expect.poll(ownAlerts).toEqual([`suspect:${id}:4`, `solution:${id}`]);
    await write('out/output3.txt', '7\n');
    await solve(doubler('off = n == 3'));
    await write('in/input3.txt', '3 \n');
    await expect.poll(ownAlerts).toEqual([]);
    // Its results are now too old to make the daemon look at the problem.
    await site.run('UPDATE wq_records SET recorded_at = recorded_at - 60000');
    expect((await call(`DELETE /problems/${id}/solutions/solution.c`)).status).toBe(200);
    await expect.poll(ownAlerts).toEqual([`suspect:${id}:4`]);
  },
);

test('results of release 0.2.0 still name their test, and ask for a rejudge once its answer has changed', async () => {
  const { site, id, call, handIn, mendFile, causes, alertKeys } = await diagnosedExam('sqlite');
  const [failing, passing] = [await handIn(4), await handIn(2, 'off = n == 3')];
  const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 32);
  const lone = { test: 3, outputKey: digest('6'), answerKey: digest('7\n') };
  const store = async (ids: number[], summary: object, at: number) => {
    for (const each of ids)
      await site.db.run(
        sql`UPDATE wq_records SET summary = ${JSON.stringify(summary)}, recorded_at = ${at} WHERE submission_id = ${each}`,
      );
  };
  await site.run('DELETE FROM wq_bases');
  await store(failing, { passed: [1, 2, 4, 5], failed: [3], lone }, Date.now() - 60_000);
  await store(passing, { passed: [1, 2, 3, 4, 5], failed: [] }, Date.now() - 30_000);
  expect((await readHealth(site.db, site.data, id)).diagnoses).toEqual([]);

  // They passed last year's answer file.
  await store(passing, { passed: [1, 2, 3, 4, 5], failed: [] }, 1000);
  utimesSync(answerPath(site, id, 3), 2, 2);
  await handIn(1);
  await expect.poll(alertKeys).toContain(`suspect:${id}:3`);
  expect((await call(`GET /problems/${id}/tests/3`)).body).toMatchObject({ isSuspect: true, common: { students: 5 } });

  await site.run('DELETE FROM wq_bases');
  mendFile();
  await expect.poll(alertKeys).toEqual([`mended:${id}:3`]);
  expect(await causes()).toEqual([]);
});

test('only the first wrong outputs get a key, in which white space does not count', () => {
  const keyOf = (output: string, answer: string) => new OutputKeys().next(Buffer.from(output), Buffer.from(answer));
  expect(keyOf('1  2\r\n', '3')).toBe(keyOf('\n1\t2', '4'));
  expect(keyOf('12', '3')).not.toBe(keyOf('1 2', '3'));
  expect([keyOf('3', '3\r\n'), keyOf('', '')]).toEqual(['=', keyOf('\n', '3')]);
  const countKeys = (bytes: number) => {
    const [keys, text] = [new OutputKeys(), Buffer.alloc(bytes, 'x')];
    return Array.from({ length: 5000 }, () => keys.next(text, text)).filter(Boolean).length;
  };
  expect([countKeys(1), countKeys(2 ** 20)]).toEqual([50, 16]);
});
