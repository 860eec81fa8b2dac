import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import type { Basis } from '../../grades/basis.ts';
import { type Scope, submissionsIn, WHOLE_SITE } from '../../grades/scope.ts';
import { ICPC_VALIDATOR, type Test } from '../../judge/problem/problem.ts';
import type { Summary } from '../../judge/result/summary.ts';
import { basesOfSubmissions, findOutdated } from '../outdated.ts';
import { readSolutions } from '../solutions/solutions.ts';
import { ANY_TOOLCHAIN } from '../toolchains.ts';
import type { Change } from '../versions/changes.ts';
import { readHistory, readLatest } from '../versions/history.ts';
import { readVersion, type Version } from '../versions/version.ts';
import {
  afterChanges,
  attemptOf,
  type SolutionAttempt,
  type StudentAttempt,
  solutionAfterChanges,
  withoutTests,
} from './attempts.ts';
import type { Evidence } from './cases.ts';
import { oldAnswersIn } from './unversioned.ts';

/** One stored result of a problem. */
export interface RecordedResult extends Summary {
  submission: number;
  userId: number;
  languageId: number;
  language: string;
  verdict: string;
  recordedAt: number;
}

/** More than an exam brings to one problem. */
const MOST_COUNTED = 2000;

/** The latest that the daemons have stored, newest first. */
export async function readResults(
  db: Queryable,
  problemId: number,
  scope: Scope = WHOLE_SITE,
): Promise<RecordedResult[]> {
  // A record whose score differs from the submission's is outdated: a PHP worker has rejudged it since.
  const rows = await db.all<Omit<RecordedResult, keyof Summary> & { summary: string }>(
    sql`SELECT s.id AS submission, s.user_id AS userId, s.language_id AS languageId, COALESCE(l.extension, '') AS language,
    r.verdict, r.summary, r.recorded_at AS recordedAt
    FROM submissions s JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
    LEFT JOIN languages l ON l.id = s.language_id
    WHERE s.problem_id = ${problemId} AND ${submissionsIn(scope)} ORDER BY s.id DESC LIMIT ${MOST_COUNTED}`,
  );
  return rows.map(({ summary, ...row }) => ({ ...row, ...(JSON.parse(summary) as Summary) }));
}

/** What has changed since each basis, by its id. A new compiler is no reason to forget that a test is suspect. */
async function changesSince(db: Queryable, bases: (Basis & { id: number })[]): Promise<Map<number, Change[]>> {
  return new Map((await findOutdated(db, bases, ANY_TOOLCHAIN)).map(({ id, changes }) => [id, changes]));
}

/** `awaitingRejudge` has only the failures on tests whose answer has changed since. */
async function readStudents(
  db: Queryable,
  problemId: number,
  results: RecordedResult[],
  readTests: () => Test[],
): Promise<{ students: StudentAttempt[]; awaitingRejudge: StudentAttempt[] }> {
  const bases = await basesOfSubmissions(
    db,
    results.map(({ submission }) => submission),
  );
  const versioned = new Set(bases.map(({ id }) => id));
  const unversioned = results.filter(({ submission }) => !versioned.has(submission));
  // A result of release 0.2.0 has no version. We take the one that held at its time, or else the first.
  const history = unversioned.length > 0 ? await readHistory(db, problemId) : [];
  for (const { submission, languageId, recordedAt } of unversioned) {
    const edition = history.find(({ changedAt }) => changedAt <= recordedAt) ?? history.at(-1);
    if (edition) bases.push({ id: submission, problemId, languageId, version: edition.version, toolchain: '' });
  }
  const changed = await changesSince(db, bases);
  const oldAnswersOf = oldAnswersIn(unversioned, readTests);
  const students: StudentAttempt[] = [];
  const awaitingRejudge: StudentAttempt[] = [];
  for (const result of results) {
    const { submission, userId, recordedAt, language, verdict } = result;
    const attempt = { ...attemptOf(language, verdict, result), submission, userId, recordedAt };
    const changes = changed.get(submission) ?? [];
    const oldAnswers = versioned.has(submission) ? [] : oldAnswersOf(result);
    const today = afterChanges(withoutTests(attempt, oldAnswers), changes);
    if (today) students.push(today);
    const mended = new Set([...oldAnswers, ...changes.flatMap((each) => (each.part === 'answer' ? each.tests : []))]);
    const failures = mended.size === 0 ? [] : [...attempt.failures].filter(([test]) => mended.has(test));
    if (failures.length > 0) awaitingRejudge.push({ ...attempt, passed: [], failures: new Map(failures) });
  }
  return { students, awaitingRejudge };
}

async function readSolutionAttempts(db: Queryable, problemId: number, today?: Version): Promise<SolutionAttempt[]> {
  const solutions = await readSolutions(db, problemId);
  const bases = solutions.flatMap(({ id, version, extension }) => {
    // The tests change also for a solution in a language that students may not use.
    const limits = today?.limits.find((each) => each.extension === extension) ?? today?.limits[0];
    return version && limits ? { id, problemId, languageId: limits.languageId, version, toolchain: '' } : [];
  });
  const changed = await changesSince(db, bases);
  return solutions.flatMap(({ id, name, extension, result }) => {
    if (!result) return [];
    const attempt = { ...attemptOf(extension, result.verdict, result.summary), name, neededMs: result.neededMs };
    return solutionAfterChanges(attempt, changed.get(id) ?? []) ?? [];
  });
}

const CHECKER_FILES = ['tester.cpp', 'tester.executable', ICPC_VALIDATOR];

const hasChecker = ({ files }: Version): boolean =>
  files.some(({ name }) => CHECKER_FILES.includes(name.toLowerCase().split('/')[0] ?? ''));

/** Keeps of each result what still holds for the problem's newest version. */
export async function readEvidence(
  db: Queryable,
  problemId: number,
  results: RecordedResult[],
  readTests: () => Test[],
): Promise<Evidence & { awaitingRejudge: StudentAttempt[] }> {
  const latest = (await readLatest(db, [problemId])).get(problemId);
  const today = latest && (await readVersion(db, latest.version));
  return {
    ...(await readStudents(db, problemId, results, readTests)),
    solutions: await readSolutionAttempts(db, problemId, today),
    hasChecker: today !== undefined && hasChecker(today),
    limits: today?.limits ?? [],
  };
}
