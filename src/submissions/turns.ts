import type { Sql } from '../db/database.ts';
import { isReady, lockedSubmissionIds } from './ready.ts';
import { ITEM_COLUMNS, type Item, type ItemType } from './types.ts';

// Students take turns. One who has had a turn goes behind all who wait at that moment, as a row of wq_turns.
// An item that no such row stands before is a first item, and those go by their ids. Change rows under the claim lock.

export interface Candidate extends Item {
  userId: number | null;
  /** It has stepped aside and is not due yet, so it must give the slot back as soon as anybody wants it. */
  isEarly?: boolean;
}

/**
 * Up to which id there was no first item. In a deep queue that search is long, so it is trusted for a while.
 * Only an item that turns up among older ones, as after an unlock, can be passed over for that time.
 */
export type Searched = Map<ItemType, { upTo: number; trustedUntil: number }>;

const TRUSTED_TIMES_THE_SEARCH = 50;
/** A student with very many items has the next one close by. Any other is found faster from their submissions. */
const NEARBY_ITEMS = 100;

export const PROGRESS_MATCHES_ITEM = 'r.item_id = q.id AND r.submission_id = q.submission_id';

/** Items as `q`, with `w` for the item of the same student that waits its turn before or as `q`. */
function fromItems(sql: Sql, type: ItemType, running: number[], also = ''): string {
  return `FROM queue_items q LEFT JOIN submissions s ON s.id = q.submission_id
    LEFT JOIN wq_turns t ON t.user_id = s.user_id AND t.type = '${type}' AND t.item_id <= q.id
    LEFT JOIN queue_items w ON w.id = t.item_id AND w.submission_id = t.submission_id AND ${isReady(sql, 'w', running)} ${also}
    WHERE q.type = '${type}' AND ${isReady(sql, 'q', running)}`;
}

export function oldestReady(
  sql: Sql,
  type: ItemType,
  running: number[],
): Promise<(Candidate & { waitsBehind: number | null }) | undefined> {
  return sql.first(
    `SELECT ${ITEM_COLUMNS}, s.user_id AS userId, w.id AS waitsBehind ${fromItems(sql, type, running)} ORDER BY q.id LIMIT 1`,
  );
}

function nextInTurn(
  sql: Sql,
  type: ItemType,
  running: number[],
  mustBeDue: boolean,
): Promise<(Candidate & { behindId: number }) | undefined> {
  return sql.first(
    `SELECT ${ITEM_COLUMNS}, t.user_id AS userId, t.behind_id AS behindId
     FROM wq_turns t ${sql.dialect.joinInOrder} queue_items q ON q.id = t.item_id AND q.submission_id = t.submission_id
     LEFT JOIN wq_progress r ON ${PROGRESS_MATCHES_ITEM} AND r.due_at > ${sql.dialect.nowMs}
     WHERE t.type = '${type}' AND ${isReady(sql, 'q', running)} ${mustBeDue ? 'AND r.item_id IS NULL' : ''} ORDER BY t.id LIMIT 1`,
  );
}

async function oldestFirstItem(
  sql: Sql,
  type: ItemType,
  running: number[],
  upTo: number,
  searched: Searched,
): Promise<Candidate | undefined> {
  const began = performance.now();
  const earlier = searched.get(type);
  const trusted = earlier && earlier.trustedUntil > began ? earlier : undefined;
  const item = await sql.first<Candidate>(
    `SELECT ${ITEM_COLUMNS}, s.user_id AS userId ${fromItems(sql, type, running)}
     AND w.id IS NULL AND q.id > $after AND q.id <= $upTo ORDER BY q.id LIMIT 1`,
    { after: trusted?.upTo ?? 0, upTo },
  );
  const now = performance.now();
  searched.set(type, {
    upTo: item ? item.id - 1 : Math.max(upTo, trusted?.upTo ?? 0),
    trustedUntil: trusted?.trustedUntil ?? now + TRUSTED_TIMES_THE_SEARCH * (now - began),
  });
  return item;
}

async function newestItemId(sql: Sql): Promise<number> {
  return (await sql.first<{ id: number | null }>('SELECT MAX(id) AS id FROM queue_items'))?.id ?? 0;
}

/** For when the oldest ready item of a type waits for its student's turn. */
export async function whoseTurn(
  sql: Sql,
  type: ItemType,
  running: number[],
  searched: Searched,
): Promise<Candidate | undefined> {
  const due = await nextInTurn(sql, type, running, true);
  const first = await oldestFirstItem(sql, type, running, due?.behindId ?? (await newestItemId(sql)), searched);
  if (first || due) return first ?? due;
  const early = await nextInTurn(sql, type, running, false);
  return early && { ...early, isEarly: true };
}

async function sendToBack(sql: Sql, userId: number, next: Item, behindId: number): Promise<void> {
  await sql.run(
    `REPLACE INTO wq_turns (user_id, type, item_id, submission_id, behind_id)
     VALUES ($userId, $type, $id, $submissionId, $behindId)`,
    { userId, type: next.type, id: next.id, submissionId: next.submissionId, behindId },
  );
}

function studentsItem(sql: Sql, userId: number, type: string, order: string, also: string): Promise<Item | undefined> {
  return sql.first<Item>(
    `SELECT ${ITEM_COLUMNS} FROM ${order} ON s.id = q.submission_id
     WHERE s.user_id = $userId AND q.type = $type AND ${isReady(sql, 'q')} AND ${also} ORDER BY q.id LIMIT 1`,
    { userId, type },
  );
}

/** Sends the student of an item that has just been claimed to the back, if they have another waiting. */
export async function endTurn(sql: Sql, { id, type, userId }: Candidate): Promise<void> {
  const newest = await newestItemId(sql);
  if (userId === null || newest <= id) return;
  const [{ joinInOrder }, near] = [sql.dialect, id + NEARBY_ITEMS];
  const next =
    (await studentsItem(
      sql,
      userId,
      type,
      `queue_items q ${joinInOrder} submissions s`,
      `q.id > ${id} AND q.id <= ${near}`,
    )) ??
    (newest > near
      ? await studentsItem(sql, userId, type, `submissions s ${joinInOrder} queue_items q`, `q.id + 0 > ${near}`)
      : undefined);
  if (next) await sendToBack(sql, userId, next, newest);
}

/** Sends the student of an item that has stepped aside to the back. An older item of theirs keeps its place before it. */
export async function awaitNextTurn(sql: Sql, item: Item, userId: number): Promise<void> {
  const older = await sql.first(
    `SELECT 1 FROM wq_turns t JOIN queue_items q ON q.id = t.item_id AND q.submission_id = t.submission_id
     WHERE t.user_id = $userId AND t.type = $type AND q.id < $id AND ${isReady(sql, 'q')}`,
    { userId, type: item.type, id: item.id },
  );
  if (!older) await sendToBack(sql, userId, item, await newestItemId(sql));
}

/** Whether another student would get the slot of this item. A new submission gives way only to new ones. */
export async function doOthersWait(sql: Sql, item: Item, userId: number): Promise<boolean> {
  const running = await lockedSubmissionIds(sql);
  const notDue = `LEFT JOIN wq_progress r ON r.item_id = w.id AND r.submission_id = w.submission_id AND r.due_at > ${sql.dialect.nowMs}`;
  for (const type of item.type === 'judge' ? (['judge'] as const) : (['judge', 'rejudge'] as const)) {
    const isAnothers = type === item.type ? `AND s.user_id <> ${userId}` : '';
    if (
      await sql.first(`SELECT 1 ${fromItems(sql, type, running, notDue)} AND r.item_id IS NULL ${isAnothers} LIMIT 1`)
    )
      return true;
  }
  return false;
}
