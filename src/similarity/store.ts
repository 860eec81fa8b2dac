import type { Database, Queryable } from '../db/database.ts';
import { joined, type Sql, sql } from '../db/sql.ts';
import { includes, type Scope } from '../grades/scope.ts';
import type { Findings, SimilarPair } from './findings.ts';

export interface ProblemResult extends Omit<Findings, 'pairs'> {
  id: number;
  name: string;
  programs: number;
  /** The submissions whose source could not be read. */
  unreadable: number[];
}

export interface Result {
  /** When the submissions were listed. */
  madeAt: number;
  lastSubmission: number;
  problems: (ProblemResult & Pick<Findings, 'pairs'>)[];
}

export interface Comparison {
  id: number;
  assignment: number;
  added: number[];
  /** The job of the latest request. */
  jobId: string | null;
  madeAt: number | null;
  lastSubmission: number;
  problems: ProblemResult[];
}

const PAIRS_A_STATEMENT = 50;

/** Whether students who work alone are likely to be similar too. */
export const isSimilarByNature = ({ doubt }: ProblemResult): boolean => doubt === 'too short' || doubt === 'too alike';

/** The same for every way to name the same assignments. */
export function addedKey(assignment: number, added: number[]): string {
  return [...new Set(added)]
    .filter((id) => id !== assignment)
    .sort((a, b) => a - b)
    .join();
}

/** The one that was asked for last comes first. */
export async function readComparisons(db: Queryable, condition: Sql): Promise<Comparison[]> {
  const rows = await db.all<Omit<Comparison, 'added' | 'problems'> & { added: string; problems: string | null }>(
    sql`SELECT id, assignment_id AS assignment, added, job_id AS jobId, made_at AS madeAt,
      last_submission_id AS lastSubmission, problems
    FROM wq_comparisons WHERE ${condition} ORDER BY requested_at DESC, id DESC`,
  );
  return rows.map((row) => ({
    ...row,
    added: row.added.split(',').filter(Boolean).map(Number),
    problems: JSON.parse(row.problems ?? '[]') as ProblemResult[],
  }));
}

/** It is shown whole or not at all, since even its counts and groups tell of the added assignments. */
export function isReadable({ assignment, added }: Comparison, scope: Scope): boolean {
  return [assignment, ...added].every((id) => includes(scope.assignments, id));
}

/** `dispatch` gets the comparison's id, and returns its job's. */
export async function requestComparison(
  db: Queryable,
  assignment: number,
  added: number[],
  dispatch: (id: number) => Promise<string>,
): Promise<void> {
  const key = addedKey(assignment, added);
  await db.run(
    sql`${db.dialect.insertIfNew} INTO wq_comparisons (assignment_id, added) VALUES (${assignment}, ${key})`,
  );
  const [row] = await readComparisons(db, sql`assignment_id = ${assignment} AND added = ${key}`);
  const { id } = row as Comparison;
  const requestedAt = await db.now();
  const jobId = await dispatch(id);
  // The job of the later request starts after both, so it answers both.
  await db.run(
    sql`UPDATE wq_comparisons SET job_id = ${jobId}, requested_at = ${requestedAt}
    WHERE id = ${id} AND requested_at <= ${requestedAt}`,
  );
}

/** Replaces the last result in one step. */
export function storeResult(db: Database, id: number, { madeAt, lastSubmission, problems }: Result): Promise<void> {
  const rowOf = (problem: number, { submissions: [lower, higher], similarity, parts }: SimilarPair): Sql =>
    sql`(${id}, ${lower}, ${higher}, ${problem}, ${similarity}, ${JSON.stringify(parts)})`;
  const rows = problems.flatMap((problem) => problem.pairs.map((pair) => rowOf(problem.id, pair)));
  const summary = JSON.stringify(problems.map(({ pairs: _, ...problem }) => problem));
  return db.transaction(async (tx) => {
    await tx.run(
      sql`UPDATE wq_comparisons SET made_at = ${madeAt}, last_submission_id = ${lastSubmission}, problems = ${summary}
      WHERE id = ${id}`,
    );
    await tx.run(sql`DELETE FROM wq_similar_pairs WHERE comparison_id = ${id}`);
    for (let from = 0; from < rows.length; from += PAIRS_A_STATEMENT)
      await tx.run(
        sql`INSERT INTO wq_similar_pairs (comparison_id, lower_id, higher_id, problem_id, similarity, parts)
        VALUES ${joined(rows.slice(from, from + PAIRS_A_STATEMENT))}`,
      );
    // A submission may have been removed while it was compared.
    await tx.run(
      sql`DELETE FROM wq_similar_pairs WHERE comparison_id = ${id}
      AND (lower_id NOT IN (SELECT id FROM submissions) OR higher_id NOT IN (SELECT id FROM submissions))`,
    );
  });
}
