import { type Database, idList, type Sql, takeLock } from '../db/database.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import { scoreboardHtml } from './html.ts';
import { loadStandings } from './load.ts';

export const PRACTICE_ASSIGNMENT = 0;

/** Call it in the transaction that changes the results, so that a crash cannot leave a board behind them. */
export async function markScoreboardDue(sql: Sql, assignmentId: number): Promise<void> {
  if (assignmentId !== PRACTICE_ASSIGNMENT)
    await sql.defer('INSERT INTO wq_scoreboards_due (assignment_id) VALUES ($assignmentId)', { assignmentId });
}

async function store(sql: Sql, assignmentId: number, html: string): Promise<void> {
  const { utcNow } = sql.dialect;
  // Not an upsert: older sites have no unique key on assignment_id.
  const bind = { assignmentId, html };
  if (
    await sql.run(
      `UPDATE scoreboards SET scoreboard = $html, updated_at = ${utcNow} WHERE assignment_id = $assignmentId`,
      bind,
    )
  )
    return;
  await sql.run(
    `INSERT INTO scoreboards (assignment_id, scoreboard, created_at, updated_at) VALUES ($assignmentId, $html, ${utcNow}, ${utcNow})`,
    bind,
  );
}

async function refresh(db: Database, site: SiteSettingsReader, appUrl: string, assignmentId: number): Promise<void> {
  // A mark that arrives after this moment survives, and brings another refresh.
  const { marks, standings } = await db.snapshot(async (sql) => ({
    marks: await sql.all<{ id: number }>('SELECT id FROM wq_scoreboards_due WHERE assignment_id = $assignmentId', {
      assignmentId,
    }),
    standings: await loadStandings(sql, assignmentId, (await site.read(sql)).submitPenaltySeconds),
  }));
  if (marks.length === 0) return;
  const html = standings && (await scoreboardHtml(standings, appUrl));
  const seen = `FROM wq_scoreboards_due WHERE id IN (${idList(marks.map((mark) => mark.id))})`;
  await db.transaction(async (sql) => {
    await takeLock(sql, 'scoreboard');
    // If any is gone, another daemon has stored a board meanwhile, which may be the newer one.
    if ((await sql.all(`SELECT id ${seen}`)).length < marks.length) return;
    if (html) await store(sql, assignmentId, html);
    await sql.run(`DELETE ${seen}`);
  });
}

/** Renders each due board once, however many results it waits for. One that fails does not keep the others back. */
export async function refreshDueScoreboards(db: Database, site: SiteSettingsReader, appUrl: string): Promise<void> {
  const due = await db.all<{ id: number }>('SELECT DISTINCT assignment_id AS id FROM wq_scoreboards_due');
  const failures: unknown[] = [];
  for (const { id } of due) await refresh(db, site, appUrl, id).catch((error: unknown) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}
