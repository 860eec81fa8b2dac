import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { doubler } from '../helpers/doubling.ts';
import { ENGINES } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { cpuMsOf, inTurn, msOf, report } from './measure.ts';
import { RESULTS, STUDENTS, stagedRejudge } from './staged-rejudge.ts';

test.each(ENGINES)(`a staged rejudge of ${RESULTS} results on %s`, async (engine) => {
  const { site, call, daemon, problemId } = await stagedRejudge(engine);
  const grades = () => site.all(`SELECT id, pre_score, is_final FROM submissions WHERE id <= ${RESULTS} ORDER BY id`);
  const before = await grades();

  // The two requests of `wecode rejudge show`.
  const show = async () => {
    expect((await call('GET /rejudges/1')).body.total).toBe(RESULTS);
    expect((await call('GET /rejudges/1/grades?limit=1000')).body.total).toBeGreaterThan(STUDENTS / 2);
  };
  const { shown } = await inTurn({ shown: () => msOf(show) });
  report(`Rejudge of ${RESULTS} results on ${engine}: show`, shown / 1000, 's', { most: 0.5 });

  // Beside the web app students submit through it, straight into the database.
  const submit = async (user: string) => {
    if (engine === 'mariadb') return void (await site.submit({ user, problemId, source: doubler() }));
    const wish = { assignment: 1, problem: problemId, language: 'c', source: btoa(doubler()), user };
    expect((await call('POST /submissions', wish)).status).toBe(201);
  };
  const waits: Promise<number>[] = [];
  const amongStudents = async (work: () => Promise<unknown>) => {
    let isDone = false;
    const timed = msOf(work).finally(() => {
      isDone = true;
    });
    while (!isDone) {
      const user = `u${waits.length % STUDENTS}`;
      waits.push(msOf(() => submit(user)));
      await Promise.race([timed, delay(200)]);
    }
    await Promise.all(waits);
    return timed;
  };
  for (const action of ['apply', 'undo']) {
    const cpuBefore = cpuMsOf((daemon as { pid: number }).pid);
    const ms = await amongStudents(async () =>
      expect((await call(`POST /rejudges/1/${action}`)).body.count).toBe(RESULTS),
    );
    report(`  ${action}`, ms / 1000, 's', { most: 5 });
    report("    the daemon's CPU time", (cpuMsOf((daemon as { pid: number }).pid) - cpuBefore) / 1000, 's');
  }
  const written = async () => RESULTS - Number(await site.count('wq_files_due'));
  await until('files are being written', written);
  const writtenBefore = await written();
  const ms = await amongStudents(() => delay(5000));
  report('  result pages and logs written afterwards', ((await written()) - writtenBefore) / (ms / 1000), 'pairs/s');
  report(
    `  longest wait of ${waits.length} students meanwhile, none refused`,
    Math.max(...(await Promise.all(waits))) / 1000,
    's',
    { most: 1 },
  );

  await site.drained();
  expect(await site.count("wq_events WHERE kind IN ('reclaimed', 'stale-result')")).toBe(0);
  const scoresOf = (rows: object[]) => rows.map((row) => ({ ...row, is_final: 0 }));
  expect(scoresOf(await grades())).toEqual(scoresOf(before));
});
