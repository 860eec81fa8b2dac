import { idList, type Sql } from '../db/database.ts';

// Ties a submission's result to its records, which are files. judge/records/ reads and writes those.

/** Call it in the transaction that stores the result. A result that has no records ends the older ones too. */
export async function setRecords(sql: Sql, submissionId: number, recordsId: string | undefined): Promise<void> {
  if (recordsId === undefined) {
    await sql.run('DELETE FROM wq_records WHERE submission_id = $submissionId', { submissionId });
    return;
  }
  await sql.run(
    `REPLACE INTO wq_records (submission_id, records_id, is_reusable, recorded_at)
     VALUES ($submissionId, $recordsId, 1, ${sql.dialect.nowMs})`,
    { submissionId, recordsId },
  );
}

export function findRecords(sql: Sql, submissionId: number): Promise<{ id: string; isReusable: number } | undefined> {
  return sql.first(
    'SELECT records_id AS id, is_reusable AS isReusable FROM wq_records WHERE submission_id = $submissionId',
    {
      submissionId,
    },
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
