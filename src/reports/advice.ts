import type { Queryable } from '../db/database.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import { type Scope, submissionsIn } from '../grades/scope.ts';
import type { Summary } from '../judge/result/summary.ts';
import { FULL_SCORE } from '../judge/types.ts';
import { nameOfProblem, readHealth } from '../problems/health.ts';
import { groupBy } from '../support/group-by.ts';
import type { Period } from './calendar.ts';
import { stillOutdated } from './mending.ts';

// What an instructor should do, from the results of a period.

const MOST_OF_A_KIND = 10;
/** CPU time can double on a busy host. Memory varies much less. */
const TIGHT = { timeShare: 0.5, memoryShare: 0.8, fewestPrograms: 3 };
const STUCK = { fewestAttempts: 8, withoutGain: 5 };

interface Attempt extends Summary {
  username: string;
  problemId: number;
  problem: string;
  assignmentId: number;
  language: string;
  score: number;
}

function tightLimits(attempts: Attempt[]): string[] {
  const right = attempts.filter(({ score, timeShare }) => score === FULL_SCORE && timeShare !== undefined);
  return groupBy(right, ({ problemId, language }) => `${problemId} ${language}`).flatMap(([, own]) => {
    const { problemId, problem, language } = own[0] as Attempt;
    return (['time', 'memory'] as const).flatMap((limit) => {
      const share = TIGHT[`${limit}Share`];
      const near = own.filter((attempt) => (attempt[`${limit}Share`] ?? 0) >= share).length;
      // Java's memory is the whole JVM's, and its limit is the heap's.
      if (near < TIGHT.fewestPrograms || 2 * near < own.length || (limit === 'memory' && language === 'Java'))
        return [];
      return `Raise the ${limit} limit of ${nameOfProblem(problemId, problem)} for ${language}: ${near} of ${own.length} right programs use ${100 * share}% of it or more`;
    });
  });
}

function stuckStudents(attempts: Attempt[]): string[] {
  return groupBy(attempts, ({ username, assignmentId, problemId }) =>
    JSON.stringify([username, assignmentId, problemId]),
  )
    .map(([, own]) => ({ own, best: own.reduce((most, { score }) => Math.max(most, score), 0) }))
    .filter(
      ({ own, best }) =>
        own.length >= STUCK.fewestAttempts &&
        best < FULL_SCORE &&
        own.slice(0, -STUCK.withoutGain).some(({ score }) => score === best),
    )
    .sort((a, b) => b.own.length - a.own.length)
    .map(({ own, best }) => {
      const { username, problemId, problem } = own[0] as Attempt;
      return `Offer ${username} help with ${nameOfProblem(problemId, problem)}: ${own.length} attempts, and still ${best / 100}%`;
    });
}

const ROWS_AT_ONCE = 5000;

async function attemptsIn(db: Queryable, { from, to }: Period, scope: Scope): Promise<Attempt[]> {
  const attempts: Attempt[] = [];
  for (let after = 0; ; ) {
    const rows = await db.all<Omit<Attempt, keyof Summary> & { id: number; summary: string | null }>(
      sql`SELECT h.id, u.username, p.id AS problemId, p.name AS problem, s.assignment_id AS assignmentId, l.name AS language, s.pre_score AS score, r.summary
      FROM wq_history h JOIN submissions s ON s.id = h.submission_id JOIN users u ON u.id = s.user_id JOIN problems p ON p.id = s.problem_id
      JOIN languages l ON l.id = s.language_id LEFT JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
      WHERE h.finished_at >= ${from} AND h.finished_at < ${to} AND h.type = 'judge' AND h.outcome = 'judged' AND h.id > ${after}
      AND ${submissionsIn(scope)} ORDER BY h.id LIMIT ${ROWS_AT_ONCE}`,
    );
    for (const { summary, ...row } of rows)
      attempts.push({ ...row, ...(JSON.parse(summary ?? '{}') as Summary), passed: [], failed: [] });
    if (rows.length < ROWS_AT_ONCE) return attempts;
    after = rows.at(-1)?.id ?? 0;
  }
}

/** Sentences, the most urgent first. They name students and their scores, so they keep to a scope. */
export async function adviceFor(db: Queryable, site: SiteSettings, period: Period, scope: Scope): Promise<string[]> {
  const attempts = await attemptsIn(db, period, scope);
  const outdated = await stillOutdated(db, site, scope);
  const broken: string[] = [];
  for (const [id] of groupBy(attempts, ({ problemId }) => problemId)) {
    const { alerts } = await readHealth(db, site.assignmentsRoot, id);
    const isOutdated = outdated.some(({ problem }) => problem === id);
    broken.push(...alerts.filter(({ kind }) => kind !== 'mended' || !isOutdated).map(({ message }) => message));
  }
  const rejudging = outdated.map(({ message }) => `${message}. Rejudge them`);
  return [broken, rejudging, tightLimits(attempts), stuckStudents(attempts)].flatMap((lines) =>
    lines.length > MOST_OF_A_KIND
      ? [...lines.slice(0, MOST_OF_A_KIND), `… and ${lines.length - MOST_OF_A_KIND} more like these`]
      : lines,
  );
}
