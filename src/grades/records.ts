import { idList, type Sql } from '../db/database.ts';

// Ties a submission's result to its records, which are files. judge/records/ reads and writes those.

export interface RecordsRow {
  /** Null for a result that has no recorded runs. */
  id: string | null;
  verdict: string;
  /** A `Summary`, as JSON. */
  summary: string;
}

/** Call it in the transaction that stores the result. A result that has no records ends the older ones too. */
export async function setRecords(
  sql: Sql,
  submissionId: number,
  score: number,
  row: RecordsRow | undefined,
): Promise<void> {
  if (!row) return void (await sql.run('DELETE FROM wq_records WHERE submission_id = $submissionId', { submissionId }));
  await sql.defer(
    `REPLACE INTO wq_records (submission_id, records_id, is_reusable, score, verdict, summary, recorded_at)
    VALUES ($submissionId, $id, 1, $score, $verdict, $summary, ${sql.dialect.nowMs})`,
    { submissionId, score, ...row },
  );
}

export function findRecords(sql: Sql, submissionId: number): Promise<{ id: string; isReusable: number } | undefined> {
  return sql.first(
    'SELECT records_id AS id, is_reusable AS isReusable FROM wq_records WHERE submission_id = $submissionId AND records_id IS NOT NULL',
    { submissionId },
  );
}

/** Their next judging runs every test. The records can still be read until then. */
export async function forbidReuse(sql: Sql, submissionIds: number[]): Promise<void> {
  await sql.run(`UPDATE wq_records SET is_reusable = 0 WHERE submission_id IN (${idList(submissionIds)})`);
  await sql.run(`UPDATE wq_progress SET records_id = NULL WHERE submission_id IN (${idList(submissionIds)})`);
}

const MOST_FORGOTTEN_AT_ONCE = 2000;

export async function forgetRecordsBefore(sql: Sql, time: number): Promise<void> {
  for (;;) {
    const rows = await sql.all<{ id: number }>(
      `SELECT submission_id AS id FROM wq_records WHERE recorded_at < $time LIMIT ${MOST_FORGOTTEN_AT_ONCE}`,
      { time },
    );
    if (rows.length === 0) return;
    const ids = idList(rows.map(({ id }) => id));
    await sql.run(`DELETE FROM wq_records WHERE submission_id IN (${ids}) AND recorded_at < $time`, { time });
  }
}
