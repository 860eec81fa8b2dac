import type { Alert, AlertKind } from '../alerts/kinds.ts';
import { alertOf } from '../alerts/kinds.ts';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import type { Test } from '../judge/problem/problem.ts';
import { openProblem, problemFolderOf } from '../judge/problem/problem.ts';
import { LARGEST_STORED_BYTES } from '../judge/records/content-store.ts';
import { answerKeyOf } from '../judge/records/lone-failure.ts';
import type { Summary } from '../judge/result/summary.ts';
import { BrokenProblem } from '../judge/types.ts';
import { readFileSync, statSync } from '../support/files/guarded.ts';
import type { Diagnosis, Group } from './diagnosis/types.ts';
import { basesOfSubmissions, findOutdated, mayPrintOtherwise } from './outdated.ts';
import type { Counted, PresentAnswer, Suspect } from './suspects.ts';
import { commonFailure, findSuspects } from './suspects.ts';
import { ANY_TOOLCHAIN } from './toolchains.ts';

export interface Health {
  /** Newest first. */
  results: Counted[];
  suspects: Suspect[];
  /** By test number, the largest group first. */
  groups: Map<number, Group[]>;
  /** The most certain first. */
  diagnoses: Diagnosis[];
  commonFailure: ReturnType<typeof commonFailure>;
}

/** More than an exam brings to one problem. */
const MOST_COUNTED = 2000;

/** The tests of a problem, or none if its folder is broken. */
export function testsIn(folder: string): Test[] {
  try {
    return openProblem(folder).tests;
  } catch (error) {
    if (error instanceof BrokenProblem) return [];
    throw error;
  }
}

function presentAnswer(folder: string, number: number): PresentAnswer | undefined {
  const test = testsIn(folder).find((each) => each.number === number);
  if (!test) return undefined;
  const stats = statSync(test.answerPath ?? test.inputPath, { throwIfNoEntry: false });
  if (!stats || stats.size > 2 * LARGEST_STORED_BYTES) return undefined;
  return {
    key: answerKeyOf(test.answerPath ? readFileSync(test.answerPath) : Buffer.alloc(0)),
    changedAt: stats.mtimeMs,
  };
}

/** From the latest results that the daemons have stored for a problem. */
export async function readHealth(db: Queryable, assignmentsRoot: string, problemId: number): Promise<Health> {
  // A record whose score differs from the submission's is outdated: a PHP worker has rejudged it since.
  const rows = await db.all<Omit<Counted, keyof Summary> & { summary: string }>(
    sql`SELECT s.id AS submission, s.user_id AS userId, r.verdict, r.summary, r.recorded_at AS recordedAt
    FROM submissions s JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
    WHERE s.problem_id = ${problemId} ORDER BY s.id DESC LIMIT ${MOST_COUNTED}`,
  );
  const bases = await basesOfSubmissions(
    db,
    rows.map(({ submission }) => submission),
  );
  // A new compiler is no reason to forget that a test is suspect.
  const outdated = new Map((await findOutdated(db, bases, ANY_TOOLCHAIN)).map((basis) => [basis.id, basis]));
  const results = rows.map(({ summary, ...row }): Counted => {
    const { lone, ...rest } = JSON.parse(summary) as Summary;
    const basis = outdated.get(row.submission);
    // What students printed for an earlier input or template says nothing about today's answer.
    return { ...row, ...rest, lone: lone && basis && mayPrintOtherwise(basis, lone.test) ? undefined : lone };
  });
  const folder = problemFolderOf(assignmentsRoot, problemId);
  const suspects = findSuspects(results, (test) => presentAnswer(folder, test));
  const open = suspects.filter(({ isMended }) => !isMended);
  return {
    results,
    suspects,
    groups: new Map(
      open.map(({ test, students, submissions }) => [
        test,
        [{ outcome: 'same', students, languages: [], submissions }],
      ]),
    ),
    diagnoses: open.map(({ test, students }) => ({
      cause: 'answer',
      tests: [test],
      language: null,
      message: `Test ${test} may have a wrong answer file: ${students} students print the same other output`,
      certainty: 'possible',
    })),
    commonFailure: commonFailure(results),
  };
}

/** The largest group of students who print the same wrong output on a test, whether or not it is suspect. */
export const agreementOn = ({ groups }: Health, test: number): Group | undefined =>
  groups.get(test)?.find(({ outcome }) => outcome === 'same');

/** Whether a diagnosis blames this test's answer or input. */
export const isSuspect = ({ diagnoses }: Health, test: number): boolean =>
  diagnoses.some(({ cause, tests }) => (cause === 'answer' || cause === 'input') && tests.includes(test));

export const nameOfProblem = (id: number, name: string | null | undefined): string =>
  `problem ${id}${name ? ` (${name})` : ''}`;

/** The kinds that `alertsOf` returns. */
export const HEALTH_ALERTS: AlertKind[] = ['suspect', 'mended', 'all-fail'];

export function alertsOf(id: number, name: string | undefined, { suspects, commonFailure: failure }: Health): Alert[] {
  const problem = nameOfProblem(id, name);
  const alerts = suspects.map(({ test, students, isMended }) =>
    alertOf(
      { kind: isMended ? 'mended' : 'suspect', problem: id, test },
      isMended
        ? `Rejudge ${problem}: the answer of test ${test} has changed since ${students} students failed it`
        : `Test ${test} of ${problem} may have a wrong answer file: ${students} students fail only that test, with the same output`,
    ),
  );
  if (!failure) return alerts;
  const cure = failure.verdict === 'time limit' ? 'its time limit and inputs' : 'its template and languages';
  const message = `Everybody gets a ${failure.verdict} on ${problem}, ${failure.students} students so far; check ${cure}`;
  return [...alerts, alertOf({ kind: 'all-fail', problem: id }, message)];
}
