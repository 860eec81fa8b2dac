import { join } from 'node:path';
import { expect, test } from 'vitest';
import { doubler } from '../helpers/doubling.ts';
import { spoiledExam, visibleResults } from '../helpers/exam.ts';
import { writeFile } from '../helpers/files.ts';
import { ENGINES, type Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

/** The daemon runs in this process, so a result that bears its pid had no worker. */
const withoutWorker = (site: Site) =>
  site.column(
    `SELECT submission_id FROM wq_history WHERE type = 'rejudge' AND worker_pid = ${process.pid} ORDER BY id`,
  );
const scores = (site: Site) => site.column('SELECT pre_score FROM submissions ORDER BY id');

/** Keeps a slot busy until the gate opens. Wecode's script judges this language. */
async function occupySlot(site: Site) {
  await site.submit({ extension: 'py3', gate: 'slot' });
  await site.untilStarted(1);
}

test.each(ENGINES)('on %s, rejudges that need no run are done while the only slot is busy', async (engine) => {
  const { site, call, daemon, problemId, handIn, stage, mendFile } = await spoiledExam(engine, { limit: 1 });
  const ids = [...(await handIn(2)), ...(await handIn(1, 'off = n == 3')), ...(await handIn(1, 'nonsense'))];
  await occupySlot(site);
  mendFile();
  expect((await call(`GET /rejudges/${await stage()}`)).body).toMatchObject({ done: 4, higher: 2, lower: 1 });
  // A changed source has no records.
  writeFile(site.sourcePath(2), doubler('off = 1'));
  await call('POST /submissions/rejudge', { problem: problemId });
  await until('three are done', async () => (await withoutWorker(site)).length === 3);
  expect(await scores(site)).toEqual([10_000, 8000, 8000, 0, 0]);
  expect(site.fileOf(1, 'result-1.html')?.match(/ACCEPT|WRONG/g)).toEqual(Array(5).fill('ACCEPT'));
  await daemon.logs(/Submission 1 \(item \d+\): Accepted/);
  expect((await call('GET /metrics')).text).toContain('wecode_judging_seconds_count{type="rejudge"} 3');

  site.openGate('slot');
  await site.drained();
  const gradesOf = async () =>
    (await visibleResults(site)).map(({ html, ...row }) => ({
      ...row,
      html: html?.replace(/<small>.*?<\/small>/g, ''),
      judgement: 0,
      log: 0,
      updated_at: 0,
    }));
  const rechecked = await gradesOf();
  await call('POST /submissions/rejudge', { submissions: ids, fresh: true });
  await site.drained();
  expect(await gradesOf()).toEqual(rechecked);
  expect(await withoutWorker(site)).toEqual([1, 3, 4]);
});

test('nothing is rechecked during a pause or at a limit of 0, and what was passed over is taken afterwards', async () => {
  const { site, call, problemId, handIn } = await spoiledExam('sqlite', { limit: 1, timings: { queuePollMs: 20 } });
  const [id = 0] = await handIn(1);
  await occupySlot(site);
  const stops = [
    ['POST /queue/pause', 'POST /queue/resume'],
    ['POST /queue/limit', 'POST /queue/limit'],
    [`POST /problems/${problemId}/pause`, `POST /problems/${problemId}/resume`],
  ] as const;
  for (const [done, [stop, go]] of stops.entries()) {
    const limit = (count: number) => (stop === go ? { limit: count } : {});
    expect((await call(stop, limit(0))).status).toBe(200);
    await call('POST /submissions/rejudge', { submissions: [id] });
    // The daemon reports every two seconds, and polls many times in between.
    await site.run('DELETE FROM wq_daemons');
    await until('the daemon has reported', () => site.count('wq_daemons'));
    expect(await withoutWorker(site)).toHaveLength(done);
    await call(go, limit(1));
    await until('it is rechecked', async () => (await withoutWorker(site)).length === done + 1);
  }
});

test("a changed input goes to a worker, and the pass goes on after the web page's Empty", async () => {
  const { site, problemId, handIn, mendFile } = await spoiledExam('sqlite');
  const [id = 0] = await handIn(1);
  writeFile(join(site.data, `problems/${problemId}/in/input1.txt`), '7\n');
  await site.rejudge(id);
  await site.drained();
  expect([await scores(site), await withoutWorker(site)]).toEqual([[6000], []]);
  await site.truncateQueue();
  await handIn(1, '', { problemId: 1, extension: 'py3', source: undefined });
  await site.truncateQueue();
  mendFile();
  await site.rejudge(id);
  await site.drained();
  expect([await scores(site), await withoutWorker(site)]).toEqual([[8000, 10_000], [id]]);
});
