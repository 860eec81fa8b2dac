import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import type { Scope } from '../grades/scope.ts';
import { STRONG } from '../similarity/findings.ts';
import { readPairs } from '../similarity/pairs.ts';
import { isReadable, isSimilarByNature, readComparisons } from '../similarity/store.ts';
import type { Period } from './calendar.ts';

export interface ReportedPair {
  assignmentId: number;
  assignment: string;
  problem: string;
  usernames: string[];
  similarity: number;
}

const MOST_PAIRS = 10;

/** The strongest pairs that were found or submitted in the period, and that nobody has looked at. */
export async function similarIn(db: Queryable, { from, to }: Period, scope: Scope): Promise<ReportedPair[]> {
  const isInPeriod = (at: number | null): boolean => at !== null && at >= from && at < to;
  const found = new Map<string, ReportedPair>();
  for (const comparison of await readComparisons(db, sql`made_at >= ${from}`)) {
    if (!isReadable(comparison, scope)) continue;
    const strong = await readPairs(db, comparison, sql`p.similarity >= ${STRONG}`);
    for (const { submissions, similarity, problem, authors, lookedAt } of strong) {
      const isFromPeriod = isInPeriod(comparison.madeAt) || authors.some(({ submittedAt }) => isInPeriod(submittedAt));
      // A mail is read without the sources, so it names nobody for what honest work explains.
      if (!isFromPeriod || isSimilarByNature(problem) || lookedAt || found.has(submissions.join())) continue;
      const own = authors.find(({ assignmentId }) => assignmentId === comparison.assignment) ?? authors[0];
      found.set(submissions.join(), {
        assignmentId: own.assignmentId,
        assignment: own.assignment,
        problem: problem.name,
        usernames: authors.map(({ username }) => username),
        similarity,
      });
    }
  }
  return [...found.values()].sort((a, b) => b.similarity - a.similarity).slice(0, MOST_PAIRS);
}
