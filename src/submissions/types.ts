import { type Sql, sql } from '../db/sql.ts';

export type ItemType = 'judge' | 'rejudge';

/** A row of `queue_items`. Its id alone does not identify it, since the web page's Empty reuses ids. */
export interface Item {
  id: number;
  submissionId: number;
  type: string;
  /** Wecode's `created_at`. */
  queuedTime: string | null;
}

/** No submission has this id, so a daemon takes its item and drops it. `wecode takeover` queues one as a test. */
export const PROBE_SUBMISSION = 0;

export const ITEM_COLUMNS = sql`q.id, q.submission_id AS submissionId, q.type, q.created_at AS queuedTime`;

/** The items of staged rejudges are in a table of their own, with negative ids. */
export const isStaged = (itemId: number): boolean => itemId < 0;
export const ITEM_TABLES = [sql`queue_items`, sql`wq_staged_items`] as const;
export const tableOf = (itemId: number): Sql => ITEM_TABLES[isStaged(itemId) ? 1 : 0];
export const entryIdOf = (staged: Item): number => -staged.id;

/** The daemon that takes a lease. */
export interface Holder {
  hostId: string;
  hostname: string;
  daemonPid: number;
}

/** The right to judge an item and store its result, for as long as the lease with this token stands. */
export interface Claim {
  item: Item;
  token: string;
  workerPid: number;
  hostname: string;
  claimedAt: number;
  earlierTurnsMs?: number;
  /** Missing for an item that was forced, which never steps aside. An early one has a slot that nobody else wanted. */
  turn?: { userId: number; isEarly: boolean };
}
