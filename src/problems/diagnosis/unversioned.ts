import type { Test } from '../../judge/problem/problem.ts';
import { LARGEST_STORED_BYTES } from '../../judge/records/content-store.ts';
import { answerKeyOf } from '../../judge/records/output-keys.ts';
import type { Summary } from '../../judge/result/summary.ts';
import { readFileSync, statSync } from '../../support/files/guarded.ts';
import { groupBy } from '../../support/group-by.ts';

type Unversioned = Pick<Summary, 'lone'> & { recordedAt: number };

/**
 * For the results of release 0.2.0, which have no version. Returns the function that lists the tests on which one of
 * them was judged by an earlier answer file. That can be told only for tests that are somebody's lone failure.
 */
export function oldAnswersIn(results: Unversioned[], readTests: () => Test[]): (result: Unversioned) => number[] {
  const byTest = groupBy(results, ({ lone }) => lone?.test ?? null);
  const tests = byTest.length > 0 ? readTests() : [];
  const answers = byTest.map(([number, failing]) => {
    const test = tests.find((each) => each.number === number);
    const stats = test && statSync(test.answerPath ?? test.inputPath, { throwIfNoEntry: false });
    if (!stats || stats.size > 2 * LARGEST_STORED_BYTES) return { number, since: Number.POSITIVE_INFINITY };
    const key = answerKeyOf(test.answerPath ? readFileSync(test.answerPath) : Buffer.alloc(0));
    // A file that was copied is older than its time says.
    const met = failing.filter(({ lone }) => lone?.answerKey === key).map(({ recordedAt }) => recordedAt);
    return { number, key, since: Math.min(stats.mtimeMs, ...met) };
  });
  return ({ lone, recordedAt }) =>
    answers
      .filter(({ number, key, since }) => (lone?.test === number ? lone.answerKey !== key : recordedAt < since))
      .map(({ number }) => number);
}
