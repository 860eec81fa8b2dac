import type { Database, Queryable } from '../../db/database.ts';
import { insertAll } from '../../db/sets.ts';
import { identifier, joined, list, type Sql, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import { pause } from '../../support/loop.ts';
import { type KeptStandings, keepStandings, type Standing } from '../finals.ts';
import { type GroupKey, keyOfGroup } from '../group.ts';
import { columnsOf, packFiles, RESULT_COLUMNS, type StoredResult, unpackFiles } from '../stored-result.ts';

// A rejudge keeps each submission's whole result from before and after, in wq_rejudge_results.

export interface ResultPair {
  rejudgeId: number;
  submissionId: number;
  before: StoredResult;
  after: StoredResult;
}

/** A condition on `wq_rejudge_results r`. */
export const isKeptResult = (rejudgeId: number, side: 'before' | 'after'): Sql =>
  sql`r.rejudge_id = ${rejudgeId} AND r.is_after = ${Number(side === 'after')}`;

export function keepResults(db: Queryable, pairs: ResultPair[]): Promise<void> {
  const rows = pairs.flatMap(({ rejudgeId, submissionId, before, after }) =>
    [before, after].map((result, isAfter) => {
      const values = columnsOf(result);
      return [rejudgeId, isAfter, submissionId, packFiles(result), ...RESULT_COLUMNS.map((name) => values[name])];
    }),
  );
  const columns = joined(RESULT_COLUMNS.map(identifier));
  return insertAll(
    db,
    sql`REPLACE INTO wq_rejudge_results (rejudge_id, is_after, submission_id, files, ${columns})`,
    rows,
  );
}

type PackedEntry = GroupKey & { submissionId: number; score: number; finals: string };

/** Release 0.2.0 noted with each result the finals before it and the standing after it. `entries` are newest first. */
function standingsOf(rejudgeId: number, entries: PackedEntry[]): KeptStandings {
  const finalsOf = (entry: PackedEntry): { before: number[]; after: string } => JSON.parse(entry.finals);
  const last = entries[0] as PackedEntry;
  const { after } = finalsOf(last);
  let before = after;
  for (const entry of entries) {
    const finals = finalsOf(entry);
    // Something else changed the group between these two results.
    if (finals.after !== before) break;
    const standing = (JSON.parse(before) as Standing).map(([id, score]) => [
      id,
      id === entry.submissionId ? entry.score : score,
      finals.before.includes(id),
    ]);
    before = JSON.stringify(standing);
  }
  return { ...last, rejudgeId, before, after };
}

const unpackWhole = (packed: string): StoredResult => unpackFiles(packed) as StoredResult;

const UNPACKED_AT_ONCE = 100;
/** Lets a writer that waits for an SQLite file have its turn. */
export const WRITERS_TURN_MS = 5;

/** Moves what release 0.2.0 packed into a rejudge's entries to where it is kept now. It changes no result. */
export async function unpackEntries(db: Database, rejudgeId: number): Promise<void> {
  const packed = await db.all<{ id: number }>(
    sql`SELECT id FROM wq_rejudge_entries WHERE rejudge_id = ${rejudgeId} AND before_result IS NOT NULL`,
  );
  if (packed.length === 0) return;
  const stored = await db.all<PackedEntry>(
    sql`SELECT s.user_id AS userId, s.assignment_id AS assignmentId, s.problem_id AS problemId, s.id AS submissionId,
      e.before_score AS score, e.finals FROM wq_rejudge_entries e JOIN submissions s ON s.id = e.submission_id
    WHERE e.rejudge_id = ${rejudgeId} AND e.state = 'stored' AND e.finals IS NOT NULL ORDER BY e.stored_at DESC, e.id DESC`,
  );
  const standings = groupBy(stored, keyOfGroup).map(([, entries]) => standingsOf(rejudgeId, entries));
  await db.transaction((tx) => keepStandings(tx, standings, tx.dialect.insertIfNew));
  for (let from = 0; from < packed.length; from += UNPACKED_AT_ONCE) {
    const ids = list(packed.slice(from, from + UNPACKED_AT_ONCE).map(({ id }) => id));
    await db.transaction(async (tx) => {
      const rows = await tx.all<{ submissionId: number; before: string; after: string }>(
        sql`SELECT submission_id AS submissionId, before_result AS \`before\`, after_result AS \`after\` FROM wq_rejudge_entries
        WHERE id IN (${ids}) AND before_result IS NOT NULL ${tx.dialect.forUpdate}`,
      );
      await keepResults(
        tx,
        rows.map((row) => ({ ...row, rejudgeId, before: unpackWhole(row.before), after: unpackWhole(row.after) })),
      );
      await tx.run(
        sql`UPDATE wq_rejudge_entries SET before_result = NULL, after_result = NULL, finals = NULL WHERE id IN (${ids})`,
      );
    });
    await pause(WRITERS_TURN_MS);
  }
}
