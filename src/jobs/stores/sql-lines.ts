import type { Database } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import { AT_THE_FRONT, idsOf, updateRows } from './sql-rows.ts';
import type { ClaimedJob, InLine, LineState, Lines } from './store.ts';

/** A row is in its line while `parked_name` is set. */
export class SqlLines implements Lines {
  constructor(
    private readonly db: Database,
    private readonly table: Sql,
  ) {}

  async names(): Promise<string[]> {
    const rows = await this.db.all<{ name: string }>(
      sql`SELECT DISTINCT parked_name AS name FROM ${this.table} WHERE parked_name > ''`,
    );
    return rows.map(({ name }) => name);
  }

  async keys(name: string, from: string, most: number): Promise<string[]> {
    const rows = await this.db.all<{ limitKey: string }>(
      sql`SELECT limit_key AS limitKey FROM ${this.table} WHERE parked_name = ${name} AND limit_key >= ${from}
      GROUP BY parked_name, limit_key ORDER BY parked_name, limit_key LIMIT ${most}`,
    );
    return rows.map(({ limitKey }) => limitKey);
  }

  async read(name: string, key: string, most: number, kept: readonly LineState[]): Promise<InLine[]> {
    for (;;) {
      const rows = await this.db.all<InLine>(
        sql`SELECT id, state FROM ${this.table} WHERE parked_name = ${name} AND limit_key = ${key}
        ORDER BY place, id LIMIT ${most}`,
      );
      const line = rows.map(({ id, state }) => ({ id: String(id), state }));
      const leaving = line.filter(({ state }) => !kept.includes(state));
      if (leaving.length === 0) return line;
      await updateRows(this.db, this.table, sql`parked_name = NULL`, idsOf(leaving), sql`state NOT IN (${list(kept)})`);
    }
  }

  async join(jobs: (ClaimedJob & { isInLine?: boolean })[]): Promise<void> {
    const outside = jobs.filter(({ isInLine }) => !isInLine);
    if (outside.length > 0)
      await updateRows(this.db, this.table, sql`parked_name = name`, idsOf(outside), sql`state = 'running'`);
  }

  async unpark(jobs: InLine[]): Promise<void> {
    if (jobs.length > 0) await updateRows(this.db, this.table, AT_THE_FRONT, idsOf(jobs), sql`state = 'parked'`);
  }
}
