import type { Summary } from '../judge/result/summary.ts';
import type { LoneFailure } from '../judge/types.ts';
import { STATUS, VERDICT } from '../judge/types.ts';
import { DAY_MS } from '../support/durations.ts';
import { groupBy } from '../support/group-by.ts';

/** One result of a problem, as its health counts it. */
export interface Counted extends Summary {
  submission: number;
  userId: number;
  verdict: string;
  recordedAt: number;
}

/** Students who fail only one test, with the same output, against the same answer file. */
export interface Agreement extends LoneFailure {
  students: number;
  /** Their submissions, newest first. */
  submissions: number[];
}

/** The answer file of a test, as it is now. */
export interface PresentAnswer {
  key: string;
  changedAt: number;
}

export interface Suspect extends Agreement {
  /** The answer file has changed since, so only a rejudge is missing. */
  isMended: boolean;
}

const FEWEST_AGREEING = 4;
/** A few students may pass a wrong answer file by sharing its mistake. If more pass, the test is merely hard. */
const AGREEING_FOR_EACH_PASS = 5;
const FEWEST_ALL_FAILING = 5;

const studentsIn = (results: Counted[]): number => new Set(results.map(({ userId }) => userId)).size;

/** `results` are one problem's, newest first. */
export function findSuspects(results: Counted[], answerOf: (test: number) => PresentAnswer | undefined): Suspect[] {
  const suspects: Suspect[] = [];
  for (const [, same] of groupBy(results, ({ lone }) =>
    lone ? `${lone.test} ${lone.answerKey} ${lone.outputKey}` : null,
  )) {
    const [lone, students] = [same[0]?.lone, studentsIn(same)];
    const answer = lone && students >= FEWEST_AGREEING ? answerOf(lone.test) : undefined;
    if (!lone || !answer) continue;
    const isMended = answer.key !== lone.answerKey;
    const failing = results.filter((each) => each.lone?.test === lone.test && each.lone.answerKey === lone.answerKey);
    // Those who passed an earlier answer file say nothing about this one.
    const since = Math.min(answer.changedAt, ...same.map(({ recordedAt }) => recordedAt));
    const until = isMended ? answer.changedAt : Number.POSITIVE_INFINITY;
    const passing = results.filter(
      ({ passed, recordedAt }) => recordedAt >= since && recordedAt < until && passed.includes(lone.test),
    );
    if (2 * students > studentsIn(failing) && students >= AGREEING_FOR_EACH_PASS * studentsIn(passing))
      suspects.push({ ...lone, students, submissions: same.map(({ submission }) => submission), isMended });
  }
  return suspects.sort((a, b) => a.test - b.test || Number(a.isMended) - Number(b.isMended));
}

/** What everybody got in the problem's latest day of results, if that is a compile error or a time limit. */
export function commonFailure(
  results: Counted[],
): { verdict: 'compile error' | 'time limit'; students: number } | undefined {
  const newest = Math.max(...results.map(({ recordedAt }) => recordedAt));
  const recent = results.filter(({ recordedAt }) => recordedAt > newest - DAY_MS);
  const compiled = recent.filter(
    ({ verdict }) => verdict !== STATUS.compilationError && verdict !== STATUS.syntaxError,
  );
  const students = studentsIn(compiled.length > 0 ? compiled : recent);
  if (students < FEWEST_ALL_FAILING || compiled.some(({ verdict }) => verdict !== VERDICT.time)) return undefined;
  return { verdict: compiled.length > 0 ? 'time limit' : 'compile error', students };
}
