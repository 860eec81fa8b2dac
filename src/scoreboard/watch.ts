import type { Queryable } from '../db/database.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import { checksumOf } from './checksum.ts';
import { markScoreboardDue } from './refresh.ts';
import { inRounds } from './rounds.ts';

// The web app tells us of no change, leaves `updated_at` alone in some, and deletes rows. So we compare the checksum of
// an assignment's rows with the one that its board was made from, and mark the board as due if they differ.
//
// After most edits the web app renders the board itself, unless that was stored in the last 30 s. Either way the board
// is then recent. So recent boards are compared often, and all boards in a slow round.

const WEB_APP_SKIPS_SECONDS = 30;
const RECENT_SECONDS = 600;

const IS_RECENT = sql`b.updated_at > UTC_TIMESTAMP() - INTERVAL ${RECENT_SECONDS} SECOND`;
export const RECENT_BOARDS = sql`SELECT b.assignment_id AS id FROM scoreboards b WHERE ${IS_RECENT} ORDER BY b.updated_at`;
/** The web app starts no rendering so soon after ours. So it began before ours, and has stored older results over it. */
const IS_OVERWRITTEN = sql`b.updated_at BETWEEN k.stored_time AND k.stored_time + INTERVAL ${WEB_APP_SKIPS_SECONDS} SECOND
  AND ${IS_RECENT} AND (b.updated_at > k.stored_time OR LENGTH(b.scoreboard) <> k.stored_bytes)`;

/** Marks an assignment's board as due if it no longer shows what is in the tables. */
export async function compareScoreboard(db: Queryable, id: number, submitPenaltySeconds: number): Promise<void> {
  // One statement, so that a result or a refresh cannot come between the two checksums.
  const row = await db.first<{ present: string; shown: string | null; isRecent: number; isOverwritten: number }>(
    sql`SELECT ${checksumOf(id, submitPenaltySeconds)} AS present, k.checksum AS shown,
      ${IS_RECENT} AS isRecent, ${IS_OVERWRITTEN} AS isOverwritten
    FROM assignments a LEFT JOIN wq_scoreboard_sums k ON k.assignment_id = a.id LEFT JOIN scoreboards b ON b.assignment_id = a.id
    WHERE a.id = ${id} AND NOT EXISTS (SELECT 1 FROM wq_scoreboards_due WHERE assignment_id = ${id})`,
  );
  if (!row) return;
  // The boards of past terms stay as the web app left them, until something in them changes.
  if (row.shown === null && !row.isRecent)
    await db.run(sql`INSERT IGNORE INTO wq_scoreboard_sums (assignment_id, checksum) VALUES (${id}, ${row.present})`);
  else if (row.present !== row.shown || row.isOverwritten) await markScoreboardDue(db, id);
}

/** Returns the chore that notices the web app's changes to what the scoreboards show. */
export function scoreboardWatcher(db: Queryable, site: SiteSettingsReader, clock?: () => number): () => Promise<void> {
  return inRounds(
    db,
    [RECENT_BOARDS, sql`SELECT id FROM assignments ORDER BY id`],
    async () => {
      const { submitPenaltySeconds, isHandedBack } = await site.read(db);
      return isHandedBack ? undefined : (id) => compareScoreboard(db, id, submitPenaltySeconds);
    },
    { clock },
  );
}
