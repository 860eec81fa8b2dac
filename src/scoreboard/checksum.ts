import type { Queryable } from '../db/database.ts';
import { SQLITE } from '../db/dialect.ts';
import { manyRows } from '../db/sets.ts';
import { type Sql, sql } from '../db/sql.ts';
import type { Standings } from './standings.ts';

// We find out what has changed by checksums of all that load.ts reads. Each student's rows have their own checksum.
// The whole board's is the sum of those, and of one for the assignment's own rows.

/** CRC32 alone is linear, so two rows that swap a value could cancel out. The CRC32 of its digits is not. */
const hashOf = (fields: Sql): Sql => sql`CRC32(CRC32(CONCAT_WS(' ', ${fields})))`;
const sumOf = (fields: Sql): Sql => sql`COALESCE(SUM(${hashOf(fields)}), 0)`;

/** `sum` joins the values of several rows. */
function checksumsOf(sum: Sql, ofAttempt: Sql, ofHandGrade: Sql, checksum: Sql, assignmentId: number): Sql {
  // `+ 0` keeps the server off the user's index, which has the rows of all assignments.
  return sql`SELECT own.student AS userId, ${checksum} AS checksum
    FROM (SELECT student, ${sum}(part) AS of_rows FROM (
        SELECT user_id + 0 AS student, ${sum}(${ofAttempt}) AS part FROM submissions
        WHERE assignment_id = ${assignmentId} GROUP BY student
        UNION ALL SELECT user_id, ${ofHandGrade} FROM wq_hand_grades WHERE assignment_id = ${assignmentId}
      ) parts GROUP BY student) own
    LEFT JOIN users u ON u.id = own.student`;
}

// Each text is reduced to a number first, since CONCAT_WS refuses columns of different collations.
function serverChecksums(assignmentId: number): Sql {
  const ofFinal = sql`IF(is_final = 1, CONCAT_WS(' ', id, CRC32(coefficient), created_at), NULL)`;
  const ofAttempt = hashOf(sql`problem_id, pre_score, ${ofFinal}`);
  const ofHandGrade = hashOf(sql`problem_id, points, CRC32(comment)`);
  const ofNames = hashOf(sql`own.student, own.of_rows, CRC32(u.username), CRC32(u.display_name)`);
  return checksumsOf(sql`SUM`, ofAttempt, ofHandGrade, ofNames, assignmentId);
}

/** SQLite has no checksum function, so there a student's checksum is the values themselves. */
function sqliteChecksums(assignmentId: number): Sql {
  const ofFinal = sql`IIF(is_final = 1, ' ' || id || ' ' || coefficient || ' ' || COALESCE(created_at, ''), '')`;
  const ofAttempt = sql`problem_id || ' ' || pre_score || ${ofFinal}`;
  const ofHandGrade = sql`problem_id || '=' || points || ' ' || hex(comment)`;
  const ofNames = sql`own.of_rows || ' ' || hex(u.username) || ' ' || hex(u.display_name)`;
  return checksumsOf(sql`group_concat`, ofAttempt, ofHandGrade, ofNames, assignmentId);
}

/** By user id, in that order. A checksum is the same for as long as the student's line on the board is. */
export async function readStudentChecksums(db: Queryable, assignmentId: number): Promise<Map<number, string>> {
  const checksums = db.dialect === SQLITE ? sqliteChecksums(assignmentId) : serverChecksums(assignmentId);
  const rows = await manyRows<{ userId: number; checksum: number | string }>(db, ['userId', 'checksum'], checksums);
  return new Map(rows.sort((a, b) => a.userId - b.userId).map(({ userId, checksum }) => [userId, String(checksum)]));
}

// Only a site on a server has a web app, whose changes we must look for. So the rest is not for SQLite.

function checksumWith(sumOfStudents: Sql, submitPenaltySeconds: number): Sql {
  return sql`CAST(CRC32(CONCAT_WS(' ', a.start_time, a.finish_time, ${submitPenaltySeconds})) + ${sumOfStudents}
    + (SELECT ${sumOf(sql`l.id, l.problem_id, l.score, CRC32(l.problem_name)`)}
      FROM assignment_problem l JOIN problems p ON p.id = l.problem_id WHERE l.assignment_id = a.id)
    + (SELECT ${sumOf(sql`l.id, m.user_id, CRC32(c.name)`)}
      FROM assignment_lop l JOIN lops c ON c.id = l.lop_id JOIN lop_user m ON m.lop_id = c.id WHERE l.assignment_id = a.id)
    AS char)`;
}

/** For the row `a` of `assignments`, which has this id. */
export function checksumOf(assignmentId: number, submitPenaltySeconds: number): Sql {
  const sumOfStudents = sql`(SELECT COALESCE(SUM(checksum), 0) FROM (${serverChecksums(assignmentId)}) checksums)`;
  return checksumWith(sumOfStudents, submitPenaltySeconds);
}

/** The same checksum, from the students' checksums that were read in this snapshot. */
export async function readChecksum(db: Queryable, { terms, students }: Standings): Promise<string | undefined> {
  const { assignmentId, submitPenaltySeconds } = terms;
  const sum = [...students.values()].reduce((total, { checksum }) => total + Number(checksum), 0);
  const row = await db.first<{ checksum: string }>(
    sql`SELECT ${checksumWith(sql`${sum}`, submitPenaltySeconds)} AS checksum FROM assignments a WHERE a.id = ${assignmentId}`,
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
