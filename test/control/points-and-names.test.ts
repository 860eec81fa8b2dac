import { describe, expect, test } from 'vitest';
import { describePenalty } from '../../src/control/wording/results.ts';
import { judgeNext } from '../helpers/claims.ts';
import { controlled } from '../helpers/control.ts';
import { ENGINES } from '../helpers/site.ts';

describe.each(ENGINES)('on %s', (engine) => {
  test("a submission's points are the scoreboard's, whatever its score and its late rule", async () => {
    const { site, call } = await controlled(engine);
    const id = await site.submit();
    const points = async () => (await call(`GET /submissions/${id}`)).body.points;
    expect(await points()).toBeNull();
    await judgeNext(site);
    await site.run('UPDATE assignment_problem SET score = 15');
    await site.run("UPDATE assignments SET finish_time = '2026-03-01 08:00:00'");
    for (const [score, coefficient, sent, earned, why] of [
      [10_000, '100', '07:00', 15, undefined],
      [10_000, '50', '08:05', 8, 'It was 5m 0s late, so it gets 50% of its 15 points'],
      [3333, '87.5', '09:00', 5, 'It was 1h 0m late, so it gets 87.5% of its 5 points'],
      [10_000, '110', '07:00', 17, "By the assignment's late rule, it gets 110% of its 15 points"],
      [0, '-20', '08:05', 0, 'It was 5m 0s late, so it gets -20% of its 0 points'],
      [10_000, 'error', '07:00', 0, "The assignment's late rule failed, so it gets no points"],
    ] as const) {
      await site.run(
        `UPDATE submissions SET pre_score = ${score}, coefficient = '${coefficient}', created_at = '2026-03-01 ${sent}:00'`,
      );
      const own = await points();
      expect([own.earned, describePenalty(own)]).toEqual([earned, why]);
      expect((await call('GET /submissions')).body.items[0].points).toEqual(own);
      expect(Math.abs((await call('GET /scoreboards/1')).body.items[0].cells[4])).toBe(earned);
    }
    await site.run('UPDATE submissions SET assignment_id = 0');
    expect(await points()).toBeNull();
  });

  test('a search finds a problem by the name that students see, in the assignment that gives it that name', async () => {
    const { site, call } = await controlled(engine);
    const other = await site.addProblem({ name: 'Other' });
    await site.run("UPDATE assignment_problem SET problem_name = 'Đếm kẹo'");
    await site.db.insert('assignment_problem', {
      assignment_id: 0,
      problem_id: other,
      score: 1,
      ordering: 1,
      problem_name: 'Kẹo',
    });
    const [id] = [await site.submit(), await site.submit({ problemId: other })];
    const found = async (path: string, search: string, field: string) =>
      (await call(`GET ${path}?search=${encodeURIComponent(search)}`)).body.items.map((row) => row[field]);
    for (const search of ['dem keo', 'problem:đếm', 'KEO'])
      for (const path of ['/queue', '/submissions']) expect(await found(path, search, 'submission')).toEqual([id]);
    expect(await found('/problems/health', 'dem', 'id')).toEqual([1]);
    expect(await found('/problems/health', 'problem:keo', 'id')).toEqual([other]);
  });
});
