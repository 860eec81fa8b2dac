import type { Alert, AlertKind } from '../alerts/kinds.ts';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import type { Scope } from '../grades/scope.ts';
import { openProblem, problemFolderOf, type Test } from '../judge/problem/problem.ts';
import { BrokenProblem } from '../judge/types.ts';
import type { StudentAttempt } from './diagnosis/attempts.ts';
import { diagnose } from './diagnosis/diagnose.ts';
import { type RecordedResult, readEvidence, readResults } from './diagnosis/evidence.ts';
import { agreementsIn, groupsOf, observe, studentsIn } from './diagnosis/groups.ts';
import { FEWEST } from './diagnosis/rules.ts';
import type { Diagnosis, Group } from './diagnosis/types.ts';
import { alertsOf, describeConclusion, rejudgeAlerts } from './diagnosis/wording.ts';

export interface Health {
  /** Newest first, of any version. */
  results: RecordedResult[];
  hasChecker: boolean;
  /** What students did on today's version of a test, the largest group first. */
  groupsOn: (test: number) => Group[];
  /** The most certain first. */
  diagnoses: Diagnosis[];
  alerts: Alert[];
}

/** The kinds of a problem's `alerts`. */
export const HEALTH_ALERTS: AlertKind[] = ['suspect', 'limit', 'checker', 'solution', 'mended', 'all-fail'];

export const nameOfProblem = (id: number, name: string | null | undefined): string =>
  `problem ${id}${name ? ` (${name})` : ''}`;

/** The tests of a problem, or none if its folder is broken. */
export function testsIn(folder: string): Test[] {
  try {
    return openProblem(folder).tests;
  } catch (error) {
    if (error instanceof BrokenProblem) return [];
    throw error;
  }
}

function mendedTests(awaitingRejudge: StudentAttempt[]): { test: number; students: number }[] {
  return [...observe(awaitingRejudge)]
    .map(([test, all]) => ({ test, students: studentsIn(agreementsIn(all)[0] ?? []) }))
    .filter(({ students }) => students >= FEWEST.agreeing)
    .sort((a, b) => a.test - b.test);
}

/** From the latest results that the daemons have stored for a problem, and from its solutions. */
export async function readHealth(db: Queryable, assignmentsRoot: string, id: number, scope?: Scope): Promise<Health> {
  const row = await db.first<{ name: string }>(sql`SELECT name FROM problems WHERE id = ${id}`);
  const problem = { id, name: nameOfProblem(id, row?.name) };
  const results = row ? await readResults(db, id, scope) : [];
  const evidence = await readEvidence(db, id, results, () => testsIn(problemFolderOf(assignmentsRoot, id)));
  const conclusions = diagnose(evidence);
  return {
    results,
    hasChecker: evidence.hasChecker,
    groupsOn: (test) => groupsOf(conclusions.observations.get(test) ?? []),
    diagnoses: conclusions.causes.map((each) => {
      const { cause, tests, language, certainty, limit, suggestedLimit } = each;
      return {
        cause,
        tests,
        language,
        message: describeConclusion(each, problem.name),
        certainty,
        limit,
        suggestedLimit,
      };
    }),
    alerts: [...alertsOf(conclusions, problem), ...rejudgeAlerts(mendedTests(evidence.awaitingRejudge), problem)],
  };
}

/**
 * The largest group of students who agree on an output that could become a test's answer, whether or not the test is
 * suspect. Without a checker, that may be an output that differs from the answer only in white space.
 */
export const agreementOn = ({ groupsOn, hasChecker }: Health, test: number): Group | undefined =>
  groupsOn(test).find(
    ({ outcome, students }) => outcome === 'same' || (outcome === 'rejected' && !hasChecker && students > 1),
  );

/** Whether a diagnosis blames this test's answer or input. */
export const isSuspect = ({ diagnoses }: Health, test: number): boolean =>
  diagnoses.some(({ cause, tests }) => (cause === 'answer' || cause === 'input') && tests.includes(test));
