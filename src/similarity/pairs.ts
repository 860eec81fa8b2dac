import { inChunks, type Queryable } from '../db/database.ts';
import { allOf, list, type Sql, sql } from '../db/sql.ts';
import type { SimilarPair } from './findings.ts';
import type { Comparison, ProblemResult } from './store.ts';

export type PairIds = SimilarPair['submissions'];

/** Whose a submission is. */
export interface Author {
  submission: number;
  username: string;
  student: string;
  assignmentId: number;
  assignment: string;
  language: string;
  submittedAt: number;
}

export interface StoredPair extends Omit<SimilarPair, 'parts'> {
  problem: ProblemResult;
  authors: [Author, Author];
  lookedAt: { by: string; at: number } | null;
}

interface Row {
  lowerId: number;
  higherId: number;
  problemId: number;
  similarity: number;
  markedBy: string | null;
  markedAt: number;
}

/** A condition for `readPairs`. */
export const isPair = ([lower, higher]: PairIds): Sql => sql`p.lower_id = ${lower} AND p.higher_id = ${higher}`;

/** Names are not stored with a comparison. So whoever is deleted, or has their submission deleted, is gone from it. */
export async function readAuthors(db: Queryable, submissions: number[]): Promise<Map<number, Author>> {
  const authors = new Map<number, Author>();
  for (const ids of inChunks([...new Set(submissions)])) {
    const rows = await db.all<Author>(
      sql`SELECT s.id AS submission, u.username, COALESCE(NULLIF(u.display_name, ''), u.username) AS student,
        a.id AS assignmentId, a.name AS assignment, g.extension AS language,
        COALESCE(${db.dialect.msOf(sql`s.created_at`)}, 0) AS submittedAt
      FROM submissions s JOIN users u ON u.id = s.user_id JOIN assignments a ON a.id = s.assignment_id
      JOIN languages g ON g.id = s.language_id WHERE s.id IN (${list(ids)})`,
    );
    for (const row of rows) authors.set(row.submission, row);
  }
  return authors;
}

/** The most similar first. */
export async function readPairs(
  db: Queryable,
  { id, assignment, problems }: Comparison,
  condition: Sql = allOf([]),
): Promise<StoredPair[]> {
  const rows = await db.all<Row>(
    sql`SELECT p.lower_id AS lowerId, p.higher_id AS higherId, p.problem_id AS problemId, p.similarity,
      m.marked_by AS markedBy, m.marked_at AS markedAt
    FROM wq_similar_pairs p
    LEFT JOIN wq_pair_marks m ON m.assignment_id = ${assignment} AND m.lower_id = p.lower_id AND m.higher_id = p.higher_id
    WHERE p.comparison_id = ${id} AND ${condition} ORDER BY p.similarity DESC, p.lower_id, p.higher_id`,
  );
  const submissionIds = rows.flatMap(({ lowerId, higherId }) => [lowerId, higherId]);
  const authors = await readAuthors(db, submissionIds);
  return rows.flatMap(({ lowerId, higherId, problemId, similarity, markedBy, markedAt }): StoredPair[] => {
    const lower = authors.get(lowerId);
    const higher = authors.get(higherId);
    const problem = problems.find((each) => each.id === problemId);
    if (!lower || !higher || !problem) return [];
    const lookedAt = markedBy === null ? null : { by: markedBy, at: markedAt };
    return [{ submissions: [lowerId, higherId], similarity, problem, authors: [lower, higher], lookedAt }];
  });
}

export async function readParts(db: Queryable, { id }: Comparison, pair: PairIds): Promise<SimilarPair['parts']> {
  const row = await db.first<{ parts: string }>(
    sql`SELECT p.parts FROM wq_similar_pairs p WHERE p.comparison_id = ${id} AND ${isPair(pair)}`,
  );
  return JSON.parse(row?.parts ?? '[]') as SimilarPair['parts'];
}

export async function markPair(db: Queryable, assignment: number, [lower, higher]: PairIds, by: string): Promise<void> {
  await db.run(
    sql`REPLACE INTO wq_pair_marks (assignment_id, lower_id, higher_id, marked_by, marked_at)
    VALUES (${assignment}, ${lower}, ${higher}, ${by}, ${db.dialect.nowMs})`,
  );
}

export async function unmarkPair(db: Queryable, assignment: number, [lower, higher]: PairIds): Promise<void> {
  await db.run(
    sql`DELETE FROM wq_pair_marks WHERE assignment_id = ${assignment} AND lower_id = ${lower} AND higher_id = ${higher}`,
  );
}
