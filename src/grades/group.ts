import { idList, type Sql } from '../db/database.ts';
import { FULL_SCORE } from '../judge/types.ts';
import type { Entry } from './final-rule.ts';
import { NEW_STATUS } from './status.ts';

/** A user's submissions to one problem of one assignment, of which one is final. */
export interface Group {
  assignmentId: number;
  problemId: number;
  problemScore: number;
  /** Oldest first. */
  entries: Entry[];
}

interface Key {
  userId: number;
  assignmentId: number;
  problemId: number;
}

// `+ 0` keeps the server on the user's index. The other two hold a whole class's rows.
const IN_GROUP = 'user_id = $userId AND assignment_id + 0 = $assignmentId AND problem_id + 0 = $problemId';

type FoundKey = Key & { problemScore: number | null };

function findKey(sql: Sql, submissionId: number): Promise<FoundKey | undefined> {
  return sql.first<FoundKey>(
    `SELECT s.user_id AS userId, s.assignment_id AS assignmentId, s.problem_id AS problemId, a.score AS problemScore
     FROM submissions s LEFT JOIN assignment_problem a ON a.assignment_id = s.assignment_id AND a.problem_id = s.problem_id
     WHERE s.id = $submissionId LIMIT 1`,
    { submissionId },
  );
}

async function groupOf(sql: Sql, { problemScore, ...key }: FoundKey, oldestId = 0): Promise<Group> {
  const rows = await sql.all<{ id: number; score: number; coefficient: string; isFinal: number; status: string }>(
    `SELECT id, pre_score AS score, coefficient, is_final AS isFinal, status FROM submissions WHERE ${IN_GROUP} AND id >= $oldestId ORDER BY created_at, id`,
    { ...key, oldestId },
  );
  return {
    assignmentId: key.assignmentId,
    problemId: key.problemId,
    // Practice gives no points; rank by the score itself there.
    problemScore: problemScore ?? FULL_SCORE,
    entries: rows.map(({ status, ...row }) => ({
      ...row,
      isFinal: row.isFinal === 1,
      isJudged: status !== NEW_STATUS,
    })),
  };
}

/** Undefined if the submission is gone. */
export async function readGroup(sql: Sql, submissionId: number): Promise<Group | undefined> {
  const found = await findKey(sql, submissionId);
  return found && groupOf(sql, found);
}

/** Also locks the group until the transaction ends. */
export async function lockGroup(sql: Sql, submissionId: number): Promise<Group | undefined> {
  const found = await findKey(sql, submissionId);
  if (!found) return undefined;
  const { problemScore: _, ...key } = found;
  // Locking by primary key, in order, cannot deadlock as Wecode's locking through an index does.
  const ids = await sql.all<{ id: number }>(`SELECT id FROM submissions WHERE ${IN_GROUP}`, key);
  await sql.defer(
    `SELECT id FROM submissions WHERE id IN (${idList(ids.map(({ id }) => id))}) ORDER BY id ${sql.dialect.forUpdate}`,
  );
  // Read only now: a newer submission may have become final while we waited for the lock.
  return groupOf(
    sql,
    found,
    ids.reduce((oldest, { id }) => Math.min(oldest, id), submissionId),
  );
}

export async function setFinals(sql: Sql, { entries }: Group, finalIds: number[]): Promise<void> {
  const changed = entries.filter((entry) => entry.isFinal !== finalIds.includes(entry.id)).map(({ id }) => id);
  if (changed.length > 0)
    await sql.defer(`UPDATE submissions SET is_final = (id IN (${idList(finalIds)})) WHERE id IN (${idList(changed)})`);
}
