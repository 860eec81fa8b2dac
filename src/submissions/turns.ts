import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';
import { isReady, lockedSubmissionIds } from './ready.ts';
import { ITEM_COLUMNS, type Item, type ItemType } from './types.ts';

// Students take turns. After a student's turn, a row of wq_turns puts their next item behind all that wait at that moment.
// An item with no such row for it, or for an earlier item of its student, is a "first item". Those go by their ids.
// Change wq_turns only under the claim lock.

export interface Candidate extends Item {
  userId: number | null;
  /** It has stepped aside and is not due yet, so it must give the slot back as soon as anybody wants it. */
  isEarly?: boolean;
}

/**
 * Up to which id there was no first item. In a deep queue that search is long, so it is trusted for a while.
 * Only an item that turns up among older ones, as after an unlock, can be passed over for that time.
 */
export type SearchCache = Map<ItemType, { upTo: number; trustedUntil: number }>;

const TRUSTED_TIMES_THE_SEARCH = 50;
/** A student with very many items has the next one close by. Any other is found faster from their submissions. */
const NEARBY_ITEMS = 100;

export const PROGRESS_MATCHES_ITEM = sql`r.item_id = q.id AND r.submission_id = q.submission_id`;

/** Items as `q`, with `w` for the item of the same student that waits its turn before or as `q`. */
function fromItems(db: Queryable, type: ItemType, running: number[], also = sql``): Sql {
  return sql`FROM queue_items q LEFT JOIN submissions s ON s.id = q.submission_id
    LEFT JOIN wq_turns t ON t.user_id = s.user_id AND t.type = ${type} AND t.item_id <= q.id
    LEFT JOIN queue_items w ON w.id = t.item_id AND w.submission_id = t.submission_id AND ${isReady(db, 'w', running)} ${also}
    WHERE q.type = ${type} AND ${isReady(db, 'q', running)}`;
}

export function oldestReady(
  db: Queryable,
  type: ItemType,
  running: number[],
): Promise<(Candidate & { waitsBehind: number | null }) | undefined> {
  return db.first(
    sql`SELECT ${ITEM_COLUMNS}, s.user_id AS userId, w.id AS waitsBehind ${fromItems(db, type, running)} ORDER BY q.id LIMIT 1`,
  );
}

function nextInTurn(
  db: Queryable,
  type: ItemType,
  running: number[],
  mustBeDue: boolean,
): Promise<(Candidate & { behindId: number }) | undefined> {
  return db.first(
    sql`SELECT ${ITEM_COLUMNS}, t.user_id AS userId, t.behind_id AS behindId
     FROM wq_turns t ${db.dialect.joinInOrder} queue_items q ON q.id = t.item_id AND q.submission_id = t.submission_id
     LEFT JOIN wq_progress r ON ${PROGRESS_MATCHES_ITEM} AND r.due_at > ${db.dialect.nowMs}
     WHERE t.type = ${type} AND ${isReady(db, 'q', running)} ${mustBeDue ? sql`AND r.item_id IS NULL` : sql``} ORDER BY t.id LIMIT 1`,
  );
}

async function oldestFirstItem(
  db: Queryable,
  type: ItemType,
  running: number[],
  upTo: number,
  searched: SearchCache,
): Promise<Candidate | undefined> {
  const began = performance.now();
  const earlier = searched.get(type);
  const trusted = earlier && earlier.trustedUntil > began ? earlier : undefined;
  const item = await db.first<Candidate>(
    sql`SELECT ${ITEM_COLUMNS}, s.user_id AS userId ${fromItems(db, type, running)}
     AND w.id IS NULL AND q.id > ${trusted?.upTo ?? 0} AND q.id <= ${upTo} ORDER BY q.id LIMIT 1`,
  );
  const now = performance.now();
  searched.set(type, {
    upTo: item ? item.id - 1 : Math.max(upTo, trusted?.upTo ?? 0),
    trustedUntil: trusted?.trustedUntil ?? now + TRUSTED_TIMES_THE_SEARCH * (now - began),
  });
  return item;
}

async function newestItemId(db: Queryable): Promise<number> {
  return (await db.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM queue_items`))?.id ?? 0;
}

/** For when the oldest ready item of a type waits for its student's turn. */
export async function whoseTurn(
  db: Queryable,
  type: ItemType,
  running: number[],
  searched: SearchCache,
): Promise<Candidate | undefined> {
  const due = await nextInTurn(db, type, running, true);
  const first = await oldestFirstItem(db, type, running, due?.behindId ?? (await newestItemId(db)), searched);
  if (first || due) return first ?? due;
  const early = await nextInTurn(db, type, running, false);
  return early && { ...early, isEarly: true };
}

async function sendToBack(db: Queryable, userId: number, next: Item, behindId: number): Promise<void> {
  await db.run(
    sql`REPLACE INTO wq_turns (user_id, type, item_id, submission_id, behind_id)
     VALUES (${userId}, ${next.type}, ${next.id}, ${next.submissionId}, ${behindId})`,
  );
}

function studentsItem(db: Queryable, userId: number, type: string, order: Sql, also: Sql): Promise<Item | undefined> {
  return db.first<Item>(
    sql`SELECT ${ITEM_COLUMNS} FROM ${order} ON s.id = q.submission_id
     WHERE s.user_id = ${userId} AND q.type = ${type} AND ${isReady(db, 'q')} AND ${also} ORDER BY q.id LIMIT 1`,
  );
}

/** Sends the student of an item that has just been claimed to the back, if they have another waiting. */
export async function endTurn(db: Queryable, { id, type, userId }: Candidate): Promise<void> {
  const newest = await newestItemId(db);
  if (userId === null || newest <= id) return;
  const { joinInOrder } = db.dialect;
  const near = id + NEARBY_ITEMS;
  const itemsFirst = sql`queue_items q ${joinInOrder} submissions s`;
  const submissionsFirst = sql`submissions s ${joinInOrder} queue_items q`;
  let next = await studentsItem(db, userId, type, itemsFirst, sql`q.id > ${id} AND q.id <= ${near}`);
  if (!next && newest > near) next = await studentsItem(db, userId, type, submissionsFirst, sql`q.id + 0 > ${near}`);
  if (next) await sendToBack(db, userId, next, newest);
}

/** Sends the student of an item that has stepped aside to the back. An older item of theirs keeps its place before it. */
export async function awaitNextTurn(db: Queryable, item: Item, userId: number): Promise<void> {
  const older = await db.first(
    sql`SELECT 1 FROM wq_turns t JOIN queue_items q ON q.id = t.item_id AND q.submission_id = t.submission_id
     WHERE t.user_id = ${userId} AND t.type = ${item.type} AND q.id < ${item.id} AND ${isReady(db, 'q')}`,
  );
  if (!older) await sendToBack(db, userId, item, await newestItemId(db));
}

/** Whether another student would get the slot of this item. A new submission gives way only to new ones. */
export async function doOthersWait(db: Queryable, item: Item, userId: number): Promise<boolean> {
  const running = await lockedSubmissionIds(db);
  const notDue = sql`LEFT JOIN wq_progress r ON r.item_id = w.id AND r.submission_id = w.submission_id AND r.due_at > ${db.dialect.nowMs}`;
  const types: ItemType[] = item.type === 'judge' ? ['judge'] : ['judge', 'rejudge'];
  for (const type of types) {
    const isAnothers = type === item.type ? sql`AND s.user_id <> ${userId}` : sql``;
    const waiting = await db.first(
      sql`SELECT 1 ${fromItems(db, type, running, notDue)} AND r.item_id IS NULL ${isAnothers} LIMIT 1`,
    );
    if (waiting) return true;
  }
  return false;
}
