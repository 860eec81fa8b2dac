import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { MARIADB } from '../db/dialect.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import { list, sql } from '../db/sql.ts';
import { readChecksum, storeChecksum } from './checksum.ts';
import { scoreboardHtml } from './html.ts';
import { loadStandings } from './load.ts';

export const PRACTICE_ASSIGNMENT = 0;

/** Call it in the transaction that changes the results, so that a crash cannot leave a board behind them. */
export async function markScoreboardDue(db: Queryable, assignmentId: number): Promise<void> {
  if (assignmentId !== PRACTICE_ASSIGNMENT)
    await db.defer(sql`INSERT INTO wq_scoreboards_due (assignment_id) VALUES (${assignmentId})`);
}

async function store(db: Queryable, assignmentId: number, html: string): Promise<void> {
  const { utcNow } = db.dialect;
  // Not an upsert: older sites have no unique key on assignment_id.
  if (
    await db.run(
      sql`UPDATE scoreboards SET scoreboard = ${html}, updated_at = ${utcNow} WHERE assignment_id = ${assignmentId}`,
    )
  )
    return;
  await db.run(
    sql`INSERT INTO scoreboards (assignment_id, scoreboard, created_at, updated_at) VALUES (${assignmentId}, ${html}, ${utcNow}, ${utcNow})`,
  );
}

async function refresh(db: Database, site: SiteSettingsReader, appUrl: string, assignmentId: number): Promise<void> {
  // A mark that arrives after this moment survives, and brings another refresh.
  const { marks, standings, checksum } = await db.snapshot(async (tx) => {
    const { submitPenaltySeconds } = await site.read(tx);
    return {
      marks: await tx.all<{ id: number }>(sql`SELECT id FROM wq_scoreboards_due WHERE assignment_id = ${assignmentId}`),
      standings: await loadStandings(tx, assignmentId, submitPenaltySeconds),
      checksum: db.dialect === MARIADB && (await readChecksum(tx, assignmentId, submitPenaltySeconds)),
    };
  });
  if (marks.length === 0) return;
  const html = standings && (await scoreboardHtml(standings, appUrl));
  const seen = sql`FROM wq_scoreboards_due WHERE id IN (${list(marks.map((mark) => mark.id))})`;
  await db.transaction(async (tx) => {
    await takeLock(tx, 'scoreboard');
    // If any is gone, another daemon has stored a board meanwhile, which may be the newer one.
    if ((await tx.all(sql`SELECT id ${seen}`)).length < marks.length) return;
    if (html) await store(tx, assignmentId, html);
    if (checksum) await storeChecksum(tx, assignmentId, checksum);
    await tx.run(sql`DELETE ${seen}`);
  });
}

/** Renders each due board once, however many results it waits for. One that fails does not keep the others back. */
export async function refreshDueScoreboards(db: Database, site: SiteSettingsReader, appUrl: string): Promise<void> {
  const due = await db.all<{ id: number }>(sql`SELECT DISTINCT assignment_id AS id FROM wq_scoreboards_due`);
  const failures: unknown[] = [];
  for (const { id } of due) await refresh(db, site, appUrl, id).catch((error: unknown) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}
