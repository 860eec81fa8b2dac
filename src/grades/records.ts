import type { Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';

// Ties a submission's result to its records, which are files. judge/records/ reads and writes those.

export interface RecordsRow {
  /** Null for a result that has no recorded runs. */
  id: string | null;
  verdict: string;
  /** A `Summary`, as JSON. */
  summary: string;
}

export function findRecords(
  db: Queryable,
  submissionId: number,
): Promise<{ id: string | null; isReusable: number } | undefined> {
  return db.first(
    sql`SELECT records_id AS id, is_reusable AS isReusable FROM wq_records WHERE submission_id = ${submissionId}`,
  );
}

/** Their next judging runs every test. The records can still be read until then. */
export async function forbidReuse(db: Queryable, submissionIds: number[]): Promise<void> {
  await db.run(sql`UPDATE wq_records SET is_reusable = 0 WHERE submission_id IN (${list(submissionIds)})`);
  await db.run(sql`UPDATE wq_progress SET records_id = NULL WHERE submission_id IN (${list(submissionIds)})`);
}

const MOST_FORGOTTEN_AT_ONCE = 2000;

export async function forgetRecordsBefore(db: Queryable, time: number): Promise<void> {
  for (;;) {
    const rows = await db.all<{ id: number }>(
      sql`SELECT submission_id AS id FROM wq_records WHERE recorded_at < ${time} LIMIT ${MOST_FORGOTTEN_AT_ONCE}`,
    );
    if (rows.length === 0) return;
    const ids = list(rows.map(({ id }) => id));
    await db.run(sql`DELETE FROM wq_records WHERE submission_id IN (${ids}) AND recorded_at < ${time}`);
  }
}
