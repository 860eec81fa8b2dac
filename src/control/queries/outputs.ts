import { sql } from '../../db/sql.ts';
import { findRecords } from '../../grades/records.ts';
import { includes, type Scope } from '../../grades/scope.ts';
import { ContentStore, LARGEST_STORED_BYTES, recordsFolderOf } from '../../judge/records/content-store.ts';
import { type Records, readRecords } from '../../judge/records/records.ts';
import { VERDICT } from '../../judge/types.ts';
import { basesOfSubmissions, mayPrintOtherwise } from '../../problems/outdated.ts';
import { currentSolutions } from '../../problems/solutions/solutions.ts';
import type { VersionTest } from '../../problems/versions/version.ts';
import { toCleanBytes } from '../../support/text.ts';
import type { Services } from '../services.ts';
import { outdatedNow } from './outdated.ts';
import type { ProblemNow } from './problem-now.ts';

// What submissions and solutions printed on a test, from their records.

const storeOf = ({ root }: ProblemNow): ContentStore => new ContentStore(recordsFolderOf(root));

/** Undefined unless it is recorded whole. */
function outputIn(store: ContentStore, records: Records | undefined, number: number): Buffer | undefined {
  const run = records?.runs[records.tests?.find((test) => test.number === number)?.run ?? -1];
  return run && store.getWhole(run.output);
}

/**
 * Results of release 0.2.0 have no version to tell by. A run is given the input as it was saved, or as plain text with
 * LF. Of a huge input only the start is recorded.
 */
async function isTodaysInput(now: ProblemNow, records: Records | undefined, test: VersionTest): Promise<boolean> {
  const recorded = records?.tests?.find(({ number }) => number === test.number)?.input;
  const given = recorded && storeOf(now).getWhole(recorded);
  if (!given || test.input.bytes > 2 * LARGEST_STORED_BYTES + 2) return false;
  const today = await now.contents.read(test.input);
  return given.equals(today) || given.equals(toCleanBytes(today));
}

/** Undefined unless it is recorded whole and is within the scope. `isOfToday` if the program would still print it. */
export async function outputOfSubmission(
  services: Services,
  now: ProblemNow,
  test: VersionTest,
  { submission, scope }: { submission: number; scope: Scope },
): Promise<{ output: Buffer; isOfToday: boolean } | undefined> {
  const { db } = services;
  const row = await db.first<{ assignmentId: number }>(
    sql`SELECT assignment_id AS assignmentId FROM submissions WHERE id = ${submission} AND problem_id = ${now.problemId}`,
  );
  if (!row || !includes(scope.assignments, row.assignmentId)) return undefined;
  const store = storeOf(now);
  const records = readRecords(store, (await findRecords(db, submission))?.id);
  const output = outputIn(store, records, test.number);
  if (!output) return undefined;
  const outdated = await outdatedNow(services, await basesOfSubmissions(db, [submission]));
  const isOld = outdated.some((basis) => mayPrintOtherwise(basis, test.number));
  return { output, isOfToday: !isOld && (await isTodaysInput(now, records, test)) };
}

/** What a solution did on one test of today's version. */
export interface SolutionRun {
  name: string;
  test: number;
  /** Once its records have been pruned, any failure is called WRONG. */
  verdict: string;
  /** Undefined unless it is recorded whole. */
  output: () => Buffer | undefined;
  isTooLarge: boolean;
}

/** The runs that passed come first, and then those that ended normally. */
export async function solutionRuns({ db }: Services, now: ProblemNow): Promise<SolutionRun[]> {
  const store = storeOf(now);
  const runs = (await currentSolutions(db, now.problemId)).flatMap(({ name, recordsId, summary }) => {
    const records = readRecords(store, recordsId);
    const recorded = new Map(records?.tests?.map((test) => [test.number, test]));
    const runOf = (test: number, otherwise: string): SolutionRun => ({
      name,
      test,
      verdict: recorded.get(test)?.verdict ?? otherwise,
      output: () => outputIn(store, records, test),
      isTooLarge: (records?.runs[recorded.get(test)?.run ?? -1]?.output.bytes ?? 0) > LARGEST_STORED_BYTES,
    });
    return [
      ...summary.passed.map((test) => runOf(test, VERDICT.accepted)),
      ...summary.failed.map((test) => runOf(test, VERDICT.wrong)),
    ];
  });
  const rankOf = ({ verdict }: SolutionRun): number => ([VERDICT.wrong, VERDICT.accepted] as string[]).indexOf(verdict);
  return runs.sort((a, b) => rankOf(b) - rankOf(a));
}
