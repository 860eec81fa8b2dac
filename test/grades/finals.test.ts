import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { gradeChanges } from '../../src/grades/changes.ts';
import { finalByRule } from '../../src/grades/final-rule.ts';
import { lockGroups } from '../../src/grades/group.ts';
import { setOf, storeResults } from '../../src/grades/store.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const score = fc.constantFrom(0, 5000, 8000, 10_000);
const attempt = fc.record({ old: score, fresh: score, coefficient: fc.constantFrom('100', '80', '50', 'error') });
type Attempt = { old: number; fresh: number; coefficient: string };

/** The place of the final: where the rule puts it, where a student put it, or nowhere. */
const cases = fc.array(attempt, { minLength: 2, maxLength: 4 }).chain((attempts) => {
  const places = attempts.map((_, at) => at);
  const order = fc.shuffledSubarray(places, { minLength: places.length });
  return fc.tuple(fc.constant(attempts), fc.constantFrom<'rule' | number>('rule', 'rule', -1, ...places), order);
});
type Case = [Attempt[], 'rule' | number, number[]];

const KNOWN_CASES: Case[] = [
  // One by one, this gave 64 points where the same scores give 80.
  [
    [
      { old: 8000, fresh: 8000, coefficient: '100' },
      { old: 0, fresh: 8000, coefficient: '80' },
      { old: 10_000, fresh: 0, coefficient: '50' },
    ],
    'rule',
    [0, 1, 2],
  ],
  // After the first result, the student's choice looks like the rule's.
  [
    [
      { old: 0, fresh: 5000, coefficient: '100' },
      { old: 8000, fresh: 0, coefficient: '100' },
      { old: 5000, fresh: 5000, coefficient: '100' },
    ],
    2,
    [1, 0, 2],
  ],
];

const placeByRule = (attempts: Attempt[], side: 'old' | 'fresh', hasWebApp: boolean) =>
  finalByRule(
    attempts.map((each, id) => ({ ...each, id, score: each[side], isFinal: false, isJudged: true })),
    { problemScore: 100, hasWebApp },
  )?.id;

const SITES = ENGINES.flatMap((engine) => [true, false].map((hasWebApp) => ({ engine, hasWebApp })));

describe.each(SITES)('on $engine, with a web app: $hasWebApp', ({ engine, hasWebApp }) => {
  test('a rejudge gives the same final in any order, at once and in its preview, and an undo brings back the old one', async () => {
    const site = await Site.create(engine);
    // Each case has two students: one gets the results one by one, and the other all at once.
    const all = [...KNOWN_CASES, ...fc.sample(cases, { seed: 24, numRuns: 300 })];
    const idOf = (student: number, place: number) => 10 * student + place + 1;
    const students = all.flatMap((each, at) => [2 * at, 2 * at + 1].map((student) => ({ student, each })));
    const rows = students.flatMap(({ student, each: [attempts, final] }) =>
      attempts.map(({ old, coefficient }, place) => {
        const isFinal = place === (final === 'rule' ? placeByRule(attempts, 'old', hasWebApp) : final);
        return `(${idOf(student, place)}, ${student}, ${old}, '${coefficient}', ${Number(isFinal)}, 1, 1, 1, 'SCORE', 'a', '""')`;
      }),
    );
    await site.run(
      `INSERT INTO submissions (id, user_id, pre_score, coefficient, is_final, assignment_id, problem_id, language_id, status, file_name, judgement) VALUES ${rows}`,
    );
    const users = students.map(({ student }) => `(${student}, '${student}', '${student}', '!', 4)`);
    await site.run(
      `INSERT INTO users (id, username, email, password, role_id) VALUES ${users.filter((_, at) => at % 2)}`,
    );
    const resultsOf = (side: 'old' | 'fresh', placesOf: (student: number, order: number[]) => number[]) =>
      students.flatMap(({ student, each: [attempts, , order] }) =>
        placesOf(student, order).map((place) => ({
          id: idOf(student, place),
          rejudgeId: 1,
          result: { status: 'SCORE', score: attempts[place]?.[side] as number },
        })),
      );
    const store = (results: ReturnType<typeof resultsOf>, isUndo = false) =>
      site.db.transaction(async (tx) => {
        const ids = results.map(({ id }) => id);
        await storeResults(tx, await lockGroups(tx, ids, { hasWebApp }), { ...setOf(results), isUndo });
      });
    const finals = async () => {
      const found = await site.all<{ id: number; student: number; points: number }>(
        'SELECT id, user_id AS student, pre_score * coefficient / 10000 AS points FROM submissions WHERE is_final = 1',
      );
      return students.map(({ student }) => {
        const own = found.filter((row) => row.student === student);
        return { places: own.map(({ id }) => id - idOf(student, 0)), points: own[0]?.points ?? 0 };
      });
    };
    const before = await finals();
    const everything = resultsOf('fresh', (_, order) => order);
    const preview = await gradeChanges(site.db, new Map(everything.map(({ id, result }) => [id, result.score])), {
      hasWebApp,
    });

    for (let step = 0; step < 4; step++)
      await store(resultsOf('fresh', (student, order) => (student % 2 ? [] : order.slice(step, step + 1))));
    await store(resultsOf('fresh', (student, order) => (student % 2 ? order : [])));
    const after = await finals();
    for (const [at, [attempts, final]] of all.entries()) {
      const about = JSON.stringify(all[at]);
      expect(after[2 * at], about).toEqual(after[2 * at + 1]);
      if (final === 'rule') expect(after[2 * at]?.places, about).toEqual([placeByRule(attempts, 'fresh', hasWebApp)]);
      const most = Math.max(...attempts.map(({ fresh, coefficient }) => (fresh * (Number(coefficient) || 0)) / 10_000));
      if (!hasWebApp) expect(after[2 * at]?.points, about).toBe(most);
      const shown = preview.find(({ username }) => username === `${2 * at + 1}`)?.newPoints ?? before[2 * at]?.points;
      expect(shown, about).toBe(after[2 * at]?.points);
    }
    expect([after[0], after[2]]).toMatchObject([{ points: 80 }, { places: [hasWebApp ? 2 : 0] }]);

    await store(
      resultsOf('old', (_, order) => order),
      true,
    );
    expect(await finals()).toEqual(before);
  });
});
