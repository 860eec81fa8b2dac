import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { MARIADB } from '../db/dialect.ts';
import { markGradesDue } from '../db/outbox.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import { list, sql } from '../db/sql.ts';
import { readChecksum, storeChecksum } from './checksum.ts';
import { scoreboardHtml } from './html.ts';
import { loadStandings } from './load.ts';
import type { Line, Standings } from './standings.ts';

/** A board that nobody has asked for in this time is dropped from memory. */
const KEPT_MS = 10 * 60_000;

export const PRACTICE_ASSIGNMENT = 0;

/**
 * Call it in the transaction that changes the results, so that a crash cannot leave a board behind them, or lose their
 * events.
 */
export async function markScoreboardDue(db: Queryable, assignmentId: number): Promise<void> {
  if (assignmentId === PRACTICE_ASSIGNMENT) return;
  await markGradesDue(db, assignmentId);
  // Only the web app reads a stored board, and it cannot use SQLite.
  if (db.dialect === MARIADB)
    await db.defer(sql`INSERT INTO wq_scoreboards_due (assignment_id) VALUES (${assignmentId})`);
}

async function store(db: Queryable, assignmentId: number, html: string): Promise<void> {
  const { utcNow } = db.dialect;
  // Not an upsert: older sites have no unique key on assignment_id.
  const updated = await db.run(
    sql`UPDATE scoreboards SET scoreboard = ${html}, updated_at = ${utcNow} WHERE assignment_id = ${assignmentId}`,
  );
  if (updated > 0) return;
  await db.run(
    sql`INSERT INTO scoreboards (assignment_id, scoreboard, created_at, updated_at) VALUES (${assignmentId}, ${html}, ${utcNow}, ${utcNow})`,
  );
}

/** Keeps the boards in use, so that each reading loads and renders only the students who have changed. */
export class Scoreboards {
  readonly #kept = new Map<number, { standings: Standings; usedAt: number }>();
  readonly #rendered = new WeakMap<Line, string>();

  constructor(
    private readonly db: Database,
    private readonly site: SiteSettingsReader,
    private readonly appUrl: string,
  ) {}

  /** As of this moment. Undefined if there is no such assignment. */
  read(assignmentId: number, db = this.db): Promise<Standings | undefined> {
    return db.snapshot((tx) => this.load(tx, assignmentId));
  }

  html(standings: Standings): Promise<string> {
    return scoreboardHtml(standings, this.appUrl, this.#rendered);
  }

  /** Stores each due board once, however many results it waits for. One that fails does not keep the others back. */
  async storeDue(): Promise<void> {
    this.#dropUnused();
    const due = await this.db.all<{ id: number }>(sql`SELECT DISTINCT assignment_id AS id FROM wq_scoreboards_due`);
    const failures: unknown[] = [];
    for (const { id } of due) await this.#refresh(id).catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }

  /** Like `read`, within a snapshot. */
  async load(tx: Queryable, assignmentId: number): Promise<Standings | undefined> {
    this.#dropUnused();
    const { submitPenaltySeconds } = await this.site.read(tx);
    const earlier = this.#kept.get(assignmentId)?.standings;
    const standings = await loadStandings(tx, assignmentId, submitPenaltySeconds, earlier);
    if (standings) this.#kept.set(assignmentId, { standings, usedAt: performance.now() });
    return standings;
  }

  #dropUnused(): void {
    for (const [id, { usedAt }] of this.#kept) if (performance.now() - usedAt > KEPT_MS) this.#kept.delete(id);
  }

  async #refresh(assignmentId: number): Promise<void> {
    const { db } = this;
    // A mark that arrives after this moment survives, and brings another refresh.
    const { marks, standings, checksum } = await db.snapshot(async (tx) => {
      const marks = await tx.all<{ id: number }>(
        sql`SELECT id FROM wq_scoreboards_due WHERE assignment_id = ${assignmentId}`,
      );
      const standings = await this.load(tx, assignmentId);
      return { marks, standings, checksum: standings && (await readChecksum(tx, standings)) };
    });
    if (marks.length === 0) return;
    const html = standings && (await this.html(standings));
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
}
