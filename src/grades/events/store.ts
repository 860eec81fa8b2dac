import { type Database, inChunks, type Queryable, takeLock } from '../../db/database.ts';
import { HEARS_GRADES } from '../../db/outbox.ts';
import { insertAll } from '../../db/sets.ts';
import { list, sql } from '../../db/sql.ts';
import { pause } from '../../support/loop.ts';
import { NO_POINTS } from './announced.ts';
import type { Change, Comparison } from './compare.ts';

/** A transaction on SQLite or a cluster holds up every result, so each takes few rows, and others get their turn. */
const ROWS_AT_ONCE = 500;

function pagesOf(changes: Change[]): Change[][] {
  const pages: Change[][] = [[]];
  let rows = 0;
  for (const change of changes) {
    if (rows >= ROWS_AT_ONCE) {
      pages.push([]);
      rows = 0;
    }
    pages.at(-1)?.push(change);
    rows += 1 + change.problemIds.length;
  }
  return pages;
}

async function storeChanges(db: Queryable, assignmentId: number, changes: Change[]): Promise<void> {
  if (changes.length === 0) return;
  const listeners = await db.all<{ id: number }>(sql`SELECT id FROM wq_listeners l WHERE ${HEARS_GRADES}`);
  await insertAll(
    db,
    sql`INSERT INTO wq_outbox (listener_id, assignment_id, problem_id, username)`,
    changes.flatMap(({ username, problemIds }) =>
      problemIds.flatMap((problemId) => listeners.map(({ id }) => [id, assignmentId, problemId, username])),
    ),
  );
  await insertAll(
    db,
    sql`REPLACE INTO wq_announced_grades (assignment_id, user_id, username, points)`,
    changes.map(({ userId, username, points }) => [assignmentId, userId, username, points]),
  );
  const gone = changes.filter(({ points }) => points === NO_POINTS).map(({ userId }) => userId);
  if (gone.length > 0)
    await db.defer(
      sql`DELETE FROM wq_announced_grades WHERE assignment_id = ${assignmentId} AND user_id IN (${list(gone)})`,
    );
}

async function areAllThere(db: Queryable, markIds: number[]): Promise<boolean> {
  for (const ids of inChunks(markIds)) {
    const row = await db.first<{ count: number }>(
      sql`SELECT COUNT(*) AS count FROM wq_grades_due WHERE id IN (${list(ids)})`,
    );
    if (row?.count !== ids.length) return false;
  }
  return true;
}

async function storeDigest(db: Queryable, assignmentId: number, digest: string | undefined): Promise<void> {
  await db.defer(
    digest === undefined
      ? sql`DELETE FROM wq_announced_sums WHERE assignment_id = ${assignmentId}`
      : sql`REPLACE INTO wq_announced_sums (assignment_id, digest) VALUES (${assignmentId}, ${digest})`,
  );
}

/**
 * Stores the events together with the points that they announce. Each page but the last leaves a new mark in place of
 * those that it has answered. So a crash leaves the assignment due, and a daemon that misses one of its marks knows that
 * another has announced something since its snapshot, and stops.
 */
export async function storeComparison(
  db: Database,
  assignmentId: number,
  { markIds, changes, digest }: Comparison,
): Promise<void> {
  const pages = pagesOf(changes);
  let marks: number[] | undefined = markIds;
  for (const page of pages) {
    const own: number[] = marks;
    const began = performance.now();
    marks = await db.transaction(async (tx) => {
      await takeLock(tx, 'grades');
      if (!(await areAllThere(tx, own))) return undefined;
      await storeChanges(tx, assignmentId, page);
      if (page !== pages.at(-1)) return renew(tx, assignmentId, own, page);
      for (const ids of inChunks(own)) await tx.defer(sql`DELETE FROM wq_grades_due WHERE id IN (${list(ids)})`);
      await storeDigest(tx, assignmentId, digest);
      return undefined;
    });
    if (!marks) return;
    await pause(performance.now() - began);
  }
}

/** Deletes the marks that the page has answered or that name no student, and adds one. Returns those that are left. */
async function renew(db: Queryable, assignmentId: number, markIds: number[], page: Change[]): Promise<number[]> {
  const users = list(page.map(({ userId }) => userId));
  const left: number[] = [];
  for (const ids of inChunks(markIds)) {
    const from = sql`FROM wq_grades_due WHERE id IN (${list(ids)})`;
    await db.defer(sql`DELETE ${from} AND (user_id IS NULL OR user_id IN (${users}))`);
    left.push(...(await db.all<{ id: number }>(sql`SELECT id ${from}`)).map(({ id }) => id));
  }
  return [...left, await db.insert('wq_grades_due', { assignment_id: assignmentId })];
}
