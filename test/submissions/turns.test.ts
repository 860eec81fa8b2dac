import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readResultHtml } from '../../src/judge/result/read-result.ts';
import { VERDICT } from '../../src/judge/types.ts';
import { drainMs } from '../../src/submissions/drain.ts';
import { finish } from '../../src/submissions/finish.ts';
import { stepAside } from '../../src/submissions/step-aside.ts';
import { unlock } from '../../src/submissions/unlock.ts';
import { claim, finishWith, scriptReport } from '../helpers/claims.ts';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, answerPath, doubler } from '../helpers/doubling.ts';
import { writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

describe.each(ENGINES)('on %s', (engine) => {
  test('students take turns, each in their own order, and first items go as they came', async () => {
    const site = await Site.create(engine);
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.constantFrom('an', 'binh', 'chi', 'dat'), { minLength: 2, maxLength: 12 }),
        async (users) => {
          const items: { id: number; round: number; first: number }[] = [];
          for (const [at, user] of users.entries()) {
            const round = users.slice(0, at).filter((each) => each === user).length;
            items.push({ id: await site.submit({ user }), round, first: users.indexOf(user) });
          }
          for (const { id } of items.sort((a, b) => a.round - b.round || a.first - b.first)) {
            const claimed = await claim(site);
            expect(claimed.item.submissionId).toBe(id);
            await finishWith(site, claimed);
          }
        },
      ),
      { seed: 13, numRuns: 12 },
    );
  });

  test('an item that lost its lease cannot step aside', async () => {
    const site = await Site.create(engine);
    await site.submit();
    const claimed = await claim(site);
    await unlock(site.db, claimed.item.id);
    expect(await stepAside(site.db, claimed, { records: undefined, runs: 1, step: undefined }, 1)).toBe(false);
    expect(await site.count('wq_progress')).toBe(0);
  });

  test('the more items have given way, the later one that ran out of time is due, up to a minute', async () => {
    const site = await Site.create(engine);
    const seconds: number[] = [];
    for (const [at, hasMetTimeLimit] of [true, true, false, true, true, true, true].entries()) {
      const id = await site.submit({ user: `student${at}` });
      await stepAside(site.db, await claim(site), { records: undefined, runs: 1, step: undefined, hasMetTimeLimit }, 1);
      const [dueAt] = await site.column(`SELECT due_at FROM wq_progress WHERE submission_id = ${id}`);
      seconds.push(10 * Math.ceil((Number(dueAt) - (await site.db.now())) / 10_000));
    }
    expect(seconds).toEqual([10, 20, 10, 40, 50, 60, 60]);
  });

  test('the time to drain comes from what each problem costs', async () => {
    const site = await Site.create(engine);
    const slow = await site.addProblem();
    for (const [problemId, elapsedMs] of [
      [1, 100],
      [slow, 10_000],
    ] as const) {
      const id = await site.submit({ problemId });
      await finish(site.db, site, await claim(site), {
        report: scriptReport(),
        userFolder: site.userFolder(id),
        elapsedMs,
      });
    }
    await site.submitMany(4, { problemId: slow });
    expect(await drainMs(site.db, 4, new Map(), 2)).toBeCloseTo(20_000, -3);
  });
});

test('a long run steps aside for others, resumes on another daemon, and ends with the verdicts of a whole run', async () => {
  const { site, daemon, call } = await controlled('mariadb', { limit: 1, ...builtinFor('c'), asProcess: true });
  const problemId = await addDoubling(site, 12, 0, 500);
  const long = await site.submit({
    problemId,
    source: doubler('if (n % 4) sleep(n == 1 ? 9 : 0), usleep(400000); off = n == 8'),
  });
  await until('it runs', () => site.count('wq_leases'));
  const other = await site.submit({ problemId, source: doubler('usleep(200000)') });
  await until('it waits', async () => /test \d+ of 12, waiting for its turn/.test((await call('GET /queue')).text));
  expect(await site.count('queue_items WHERE processid IS NOT NULL')).toBeLessThanOrEqual(1);
  await daemon.kill();
  await InProcessDaemon.start(site, { ...builtinFor('c'), state: join(site.root, 'second') });
  await site.drained();
  expect(await site.column("SELECT submission_id FROM wq_history WHERE outcome = 'judged' ORDER BY 1")).toEqual([
    long,
    other,
  ]);
  const { tests } = readResultHtml(site.fileOf(long, `result-${long}.html`) ?? '');
  expect(tests.map(({ verdict }) => verdict)).toEqual([
    VERDICT.time,
    ...Array(6).fill('ACCEPT'),
    'WRONG',
    ...Array(4).fill('ACCEPT'),
  ]);
});

test('a run that resumes after its problem changed mixes no two versions', async () => {
  const { site, call } = await controlled('sqlite', { limit: 1, ...builtinFor('c') });
  const problemId = await addDoubling(site, 8, 1);
  const long = await site.submit({ problemId, source: doubler('usleep(450000)') });
  await site.submit({ problemId: await addDoubling(site), source: doubler('usleep(200000)') });
  await until('it steps aside', () => site.count('wq_progress'));
  await call('POST /queue/pause');
  writeFile(answerPath(site, problemId, 1), '2\n');
  writeFile(join(site.data, `problems/${problemId}/in/input2.txt`), '50\n');
  writeFile(answerPath(site, problemId, 2), '100\n');
  await call('POST /queue/resume');
  await site.drained();
  expect((await site.submission(long))?.score).toBe(10_000);
});
