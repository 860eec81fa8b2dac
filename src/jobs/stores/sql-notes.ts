import type { Database } from '../../db/database.ts';

/** Small values that all daemons share. */
export class SqlNotes {
  constructor(
    private readonly db: Database,
    private readonly queue: string,
  ) {}

  async read(name: string): Promise<string | undefined> {
    const bind = { queue: this.queue, name };
    return (
      await this.db.first<{ value: string }>(
        'SELECT value FROM wq_job_notes WHERE queue = $queue AND name = $name',
        bind,
      )
    )?.value;
  }

  async swap(name: string, old: string | undefined, value: string, keptMs: number): Promise<boolean> {
    const { db, queue } = this;
    const expiry = `${db.dialect.nowMs} + ${Math.round(keptMs)}`;
    const statement =
      old === undefined
        ? `${db.dialect.words.INSERT_IF_NEW} INTO wq_job_notes (queue, name, value, expires_at) VALUES ($queue, $name, $value, ${expiry})`
        : `UPDATE wq_job_notes SET value = $value, expires_at = ${expiry} WHERE queue = $queue AND name = $name AND value = $old`;
    return (await db.run(statement, { queue, name, value, ...(old !== undefined && { old }) })) > 0;
  }

  async prune(): Promise<void> {
    await this.db.run(`DELETE FROM wq_job_notes WHERE queue = $queue AND expires_at < ${this.db.dialect.nowMs}`, {
      queue: this.queue,
    });
  }
}
