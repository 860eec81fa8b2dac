import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { controlled } from '../../helpers/control.ts';
import { spoiledExam, visibleResults } from '../../helpers/exam.ts';
import { ENGINES } from '../../helpers/site.ts';
import { until } from '../../helpers/wait.ts';

const FAIL_AT_THE_END = {
  sqlite: "CREATE TRIGGER is_full BEFORE UPDATE ON wq_rejudges BEGIN SELECT RAISE(ABORT, 'full'); END",
  mariadb: "CREATE TRIGGER is_full BEFORE UPDATE ON wq_rejudges FOR EACH ROW SIGNAL SQLSTATE '45000'",
};

const score = fc.constantFrom(0, 3000, 6000, 10_000);
/** One student's attempts, each with the steps in which it is applied and undone, and the one that they chose as final. */
const student = fc.record({
  attempts: fc.array(fc.record({ before: score, after: score, applied: fc.nat(2), undone: fc.nat(2) }), {
    minLength: 3,
    maxLength: 3,
  }),
  chosen: fc.option(fc.nat(2), { freq: 4 }),
});
const STUDENTS = [
  // The chosen final falls, and is put back before another attempt is.
  {
    attempts: [
      { before: 3000, after: 0, applied: 0, undone: 1 },
      { before: 6000, after: 10_000, applied: 1, undone: 0 },
      { before: 0, after: 0, applied: 2, undone: 2 },
    ],
    chosen: 0,
  },
  ...fc.sample(student, { seed: 26, numRuns: 5 }),
];

describe.each(ENGINES)('on %s', (engine) => {
  test('only the scores that rise are applied, all or none; the rest stay out of date until they are applied too', async () => {
    const { site, call, wecode, handIn, stage, mendFile } = await spoiledExam(engine);
    await handIn(1, 'off = n == 3', { user: 'an' });
    await handIn(1, '', { user: 'binh' });
    await handIn(1, 'nonsense', { user: 'chi' });
    const before = await visibleResults(site);
    const scores = () => site.column('SELECT pre_score FROM submissions ORDER BY id');
    mendFile();
    await stage();
    expect((await wecode('rejudge show 1 --submission 1')).stdout).toMatch(
      /^100% before, 80% after. The new result has not been applied.\n\nTest +Before +After\n[\s\S]* 3 +ACCEPT +\d+ ms +WRONG +\d+ ms +now fails\n/,
    );
    expect((await call('GET /rejudges/1/grades?rising=true')).body).toMatchObject({
      items: [{ username: 'binh' }],
      ...{ higher: 1, lower: 0, same: 1, leftOut: 1 },
    });

    expect((await wecode('rejudge apply 1 --submission 2 9')).stderr).toMatch(/Rejudge 1 has no submission 9/);
    expect((await call('POST /rejudges/1/apply', { submissions: [] })).status).toBe(400);
    await site.run(FAIL_AT_THE_END[engine]);
    expect((await call('POST /rejudges/1/apply', { rising: true })).status).toBe(503);
    await site.run('DROP TRIGGER is_full');
    expect(await visibleResults(site)).toEqual(before);

    expect((await wecode('rejudge apply 1 --rising')).stdout).toMatch(
      /to 2 submissions; 1 left out keeps its old result/,
    );
    expect(await scores()).toEqual([10_000, 10_000, 0]);
    expect((await visibleResults(site))[0]).toEqual(before[0]);
    expect((await call('GET /submissions/outdated')).body.items).toMatchObject([{ submission: 1 }]);
    expect((await wecode('rejudge show 1')).stdout).toMatch(
      /partly applied\n.*1 not applied[\s\S]*an +Double +100% +80% +not applied; now fails 3[\s\S]*applies the rest/,
    );
    expect((await call('POST /rejudges/1/apply', { rising: true })).body.error).toMatch(/no result left to apply/);

    await wecode('rejudge apply 1');
    expect(await scores()).toEqual([8000, 10_000, 0]);
    expect((await wecode('rejudge undo 1 --submission 1')).stdout).toMatch(/2 left out keep their new results/);
    expect((await wecode('rejudge list')).stdout).toMatch(/partly undone/);
    expect(await scores()).toEqual([10_000, 10_000, 0]);
    expect((await wecode('rejudge undo 1')).stdout).toMatch(/for 2 submissions\n/);
    expect(await visibleResults(site)).toEqual(before);
    expect((await call('GET /rejudges/1')).body.state).toBe('undone');
  });

  test('applying in steps gives the finals that applying at once does, and undoing in steps restores all', async () => {
    const { site, call } = await controlled(engine, { limit: 2 });
    const steps = { applied: [[], [], []] as number[][], undone: [[], [], []] as number[][] };
    const rewrites: [number, number][] = [];
    const choices: number[][] = [];
    // Each student has a twin, all of whose results are switched in the first step.
    for (const [at, { attempts, chosen }] of STUDENTS.entries())
      for (const twin of ['steps', 'once']) {
        const ids: number[] = [];
        for (const attempt of attempts) {
          const id = await site.submit({ user: `${twin}${at}`, score: attempt.before });
          for (const side of ['applied', 'undone'] as const) steps[side][twin === 'once' ? 0 : attempt[side]]?.push(id);
          rewrites.push([id, attempt.after]);
          ids.push(id);
        }
        if (chosen !== null) choices.push([ids[chosen] ?? 0, ...ids]);
      }
    await site.drained();
    for (const [final, ...ids] of choices)
      await site.run(`UPDATE submissions SET is_final = (id = ${final}) WHERE id IN (${ids})`);
    const before = await visibleResults(site);
    for (const [id, after] of rewrites) site.rewrite(id, after);
    await call('POST /rejudges', { problem: 1 });
    await until('it is ready', async () => (await call('GET /rejudges/1')).body.state === 'ready');
    const finalsOf = (twin: string) =>
      site.all(`SELECT pre_score, is_final FROM submissions s JOIN users u ON u.id = s.user_id
        WHERE u.username LIKE '${twin}%' ORDER BY s.id`);

    for (const submissions of steps.applied) {
      expect((await call('POST /rejudges/1/apply', { submissions })).body.count).toBe(submissions.length);
      expect(await site.column('SELECT DISTINCT SUM(is_final) + 0 = 1 FROM submissions GROUP BY user_id')).toEqual([1]);
    }
    expect(await finalsOf('steps')).toEqual(await finalsOf('once'));
    expect(await site.column('SELECT pre_score FROM submissions ORDER BY id')).toEqual(
      rewrites.map(([, after]) => after),
    );
    for (const submissions of steps.undone) await call('POST /rejudges/1/undo', { submissions });
    expect(await visibleResults(site)).toEqual(before);
  });
});

test('an apply of a running rejudge says how far it is, or waits; an undo takes back just what was applied', async () => {
  const { site, call, wecode } = await controlled('sqlite', { limit: 1 });
  await site.submitMany(2, { score: 5000 });
  await site.drained();
  const before = await visibleResults(site);
  site.rewrite(1, 9000);
  site.rewrite(2, 9000, 'slow');
  await call('POST /rejudges', { problem: 1 });
  await until('one is judged', async () => (await call('GET /rejudges/1')).body.done === 1);
  expect((await wecode('rejudge apply 1')).stderr).toMatch(/still running, 1 of 2 judged.*--wait/);
  const waiting = wecode('rejudge apply 1 --wait --submission 2');
  site.openGate('slow');
  expect((await waiting).stdout).toMatch(/to 1 submission; 1 left out/);
  expect((await wecode('rejudge undo 1')).stdout).toMatch(/for 1 submission\n/);
  expect(await visibleResults(site)).toEqual(before);
  expect((await call('POST /rejudges/1/apply')).body.error).toMatch(/already undone/);
});

test('undoing a part of a plain rejudge stops only that part', async () => {
  const { site, call } = await controlled('sqlite', { limit: 1 });
  await site.submitMany(3, { score: 5000 });
  await site.drained();
  for (const id of [1, 2, 3]) site.rewrite(id, 9000, id === 2 ? 'slow' : '');
  await call('POST /submissions/rejudge', { problem: 1 });
  await site.untilStarted(5);
  expect((await call('POST /rejudges/1/undo', { submissions: [1] })).body.count).toBe(1);
  expect((await call('POST /rejudges/1/undo', { submissions: [3] })).body.count).toBe(0);
  site.openGate('slow');
  await site.drained();
  expect(await site.column('SELECT pre_score FROM submissions ORDER BY id')).toEqual([5000, 9000, 5000]);
  expect((await call('POST /rejudges/1/undo')).body.count).toBe(1);
});
