import type { Queryable } from '../db/database.ts';
import { list, type Sql, sql } from '../db/sql.ts';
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
const isInGroup = ({ userId, assignmentId, problemId }: Key): Sql =>
  sql`user_id = ${userId} AND assignment_id + 0 = ${assignmentId} AND problem_id + 0 = ${problemId}`;

type FoundKey = Key & { problemScore: number | null };

function findKey(db: Queryable, submissionId: number): Promise<FoundKey | undefined> {
  return db.first<FoundKey>(
    sql`SELECT s.user_id AS userId, s.assignment_id AS assignmentId, s.problem_id AS problemId, a.score AS problemScore
     FROM submissions s LEFT JOIN assignment_problem a ON a.assignment_id = s.assignment_id AND a.problem_id = s.problem_id
     WHERE s.id = ${submissionId} LIMIT 1`,
  );
}

async function groupOf(db: Queryable, { problemScore, ...key }: FoundKey, oldestId = 0): Promise<Group> {
  const rows = await db.all<{ id: number; score: number; coefficient: string; isFinal: number; status: string }>(
    sql`SELECT id, pre_score AS score, coefficient, is_final AS isFinal, status FROM submissions WHERE ${isInGroup(key)} AND id >= ${oldestId} ORDER BY created_at, id`,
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
export async function readGroup(db: Queryable, submissionId: number): Promise<Group | undefined> {
  const found = await findKey(db, submissionId);
  return found && groupOf(db, found);
}

/** Also locks the group until the transaction ends. */
export async function lockGroup(db: Queryable, submissionId: number): Promise<Group | undefined> {
  const found = await findKey(db, submissionId);
  if (!found) return undefined;
  // Locking by primary key, in order, cannot deadlock as Wecode's locking through an index does.
  const ids = await db.all<{ id: number }>(sql`SELECT id FROM submissions WHERE ${isInGroup(found)}`);
  await db.defer(
    sql`SELECT id FROM submissions WHERE id IN (${list(ids.map(({ id }) => id))}) ORDER BY id ${db.dialect.forUpdate}`,
  );
  // Read only now: a newer submission may have become final while we waited for the lock.
  return groupOf(
    db,
    found,
    ids.reduce((oldest, { id }) => Math.min(oldest, id), submissionId),
  );
}

export async function setFinals(db: Queryable, { entries }: Group, finalIds: number[]): Promise<void> {
  const changed = entries.filter((entry) => entry.isFinal !== finalIds.includes(entry.id)).map(({ id }) => id);
  if (changed.length > 0)
    await db.defer(sql`UPDATE submissions SET is_final = (id IN (${list(finalIds)})) WHERE id IN (${list(changed)})`);
}
