import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';

// A checksum of all that load.ts reads, computed by the database server. It is a sum over rows, so the share of one
// student or one submission can be computed alone. Only sites on a server have a web app, so SQLite needs none.

/** CRC32 alone is linear, so two rows that swap a value could cancel out. The CRC32 of its digits is not. */
const sumOf = (fields: Sql): Sql => sql`COALESCE(SUM(CRC32(CRC32(CONCAT_WS(' ', ${fields})))), 0)`;

// Each text is reduced to a number first, since CONCAT_WS refuses columns of different collations.
const NAMES = sql`(SELECT CONCAT_WS(' ', CRC32(u.username), CRC32(u.display_name)) FROM users u WHERE u.id = s.user_id)`;
const OF_FINAL = sql`IF(s.is_final = 1, CONCAT_WS(' ', CRC32(s.coefficient), s.created_at, ${NAMES}), NULL)`;

/** For the row `a` of `assignments`. */
export function checksumOf(submitPenaltySeconds: number): Sql {
  return sql`CAST(CRC32(CONCAT_WS(' ', a.start_time, a.finish_time, ${submitPenaltySeconds}))
    + (SELECT ${sumOf(sql`s.user_id, s.problem_id, s.pre_score, ${OF_FINAL}`)} FROM submissions s WHERE s.assignment_id = a.id)
    + (SELECT ${sumOf(sql`l.id, l.problem_id, l.score, CRC32(l.problem_name)`)}
      FROM assignment_problem l JOIN problems p ON p.id = l.problem_id WHERE l.assignment_id = a.id)
    + (SELECT ${sumOf(sql`l.id, m.user_id, CRC32(c.name)`)}
      FROM assignment_lop l JOIN lops c ON c.id = l.lop_id JOIN lop_user m ON m.lop_id = c.id WHERE l.assignment_id = a.id)
    AS char)`;
}

/** Undefined if there is no such assignment. */
export async function readChecksum(
  db: Queryable,
  assignmentId: number,
  submitPenaltySeconds: number,
): Promise<string | undefined> {
  const row = await db.first<{ checksum: string }>(
    sql`SELECT ${checksumOf(submitPenaltySeconds)} AS checksum FROM assignments a WHERE a.id = ${assignmentId}`,
  );
  return row?.checksum;
}

/** Call it in the transaction that stores the board. */
export async function storeChecksum(db: Queryable, assignmentId: number, checksum: string): Promise<void> {
  await db.run(
    sql`REPLACE INTO wq_scoreboard_sums (assignment_id, checksum, stored_time, stored_bytes)
    SELECT assignment_id, ${checksum}, updated_at, LENGTH(scoreboard) FROM scoreboards WHERE assignment_id = ${assignmentId} LIMIT 1`,
  );
}
