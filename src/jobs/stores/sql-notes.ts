import type { Database } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';

/** Small values that all daemons share. */
export class SqlNotes {
  constructor(
    private readonly db: Database,
    private readonly queue: string,
  ) {}

  async read(name: string): Promise<string | undefined> {
    const statement = sql`SELECT value FROM wq_job_notes WHERE queue = ${this.queue} AND name = ${name}`;
    return (await this.db.first<{ value: string }>(statement))?.value;
  }

  async swap(name: string, old: string | undefined, value: string, keptMs: number): Promise<boolean> {
    const { db, queue } = this;
    const expiry = sql`${db.dialect.nowMs} + ${Math.round(keptMs)}`;
    const statement =
      old === undefined
        ? sql`${db.dialect.insertIfNew} INTO wq_job_notes (queue, name, value, expires_at) VALUES (${queue}, ${name}, ${value}, ${expiry})`
        : sql`UPDATE wq_job_notes SET value = ${value}, expires_at = ${expiry} WHERE queue = ${queue} AND name = ${name} AND value = ${old}`;
    return (await db.run(statement)) > 0;
  }

  async prune(): Promise<void> {
    await this.db.run(
      sql`DELETE FROM wq_job_notes WHERE queue = ${this.queue} AND expires_at < ${this.db.dialect.nowMs}`,
    );
  }
}
