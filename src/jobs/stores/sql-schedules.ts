import type { Database } from '../../db/database.ts';
import { identifier, joined, type Sql, sql } from '../../db/sql.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { addRows } from './sql-add.ts';
import type { ScheduleState, Schedules } from './store.ts';

const SCHEDULE_COLUMNS = { timing: 'timing', doneUntil: 'done_until', lastRunAt: 'last_run_at', paused: 'paused' };

/** The state of each schedule, in a table beside that of the jobs. */
export class SqlSchedules implements Schedules {
  constructor(
    private readonly db: Database,
    private readonly table: Sql,
    private readonly jobsTable: Sql,
  ) {}

  async read(name: string, first: Pick<ScheduleState, 'timing' | 'doneUntil'>): Promise<ScheduleState> {
    const row = await this.db.first<ScheduleState>(
      sql`SELECT timing, done_until AS doneUntil, last_run_at AS lastRunAt, paused FROM ${this.table} WHERE name = ${name}`,
    );
    if (row) return { ...row, paused: Boolean(row.paused) };
    await this.db.run(
      sql`${this.db.dialect.insertIfNew} INTO ${this.table} (name, timing, done_until) VALUES (${name}, ${first.timing}, ${first.doneUntil})`,
    );
    return this.read(name, first);
  }

  async update(name: string, changes: Partial<ScheduleState>): Promise<void> {
    const columns = Object.entries(changes).map(([key, value]) => {
      const column = identifier(SCHEDULE_COLUMNS[key as keyof ScheduleState]);
      return sql`${column} = ${typeof value === 'boolean' ? Number(value) : value}`;
    });
    await this.db.run(sql`UPDATE ${this.table} SET ${joined(columns)} WHERE name = ${name}`);
  }

  fire(job: NewJob, doneUntil: number, now: number): ReturnType<Schedules['fire']> {
    const { name } = job;
    return this.db.optimisticTransaction(async (tx) => {
      const hasMoved = await tx.run(
        sql`UPDATE ${this.table} SET done_until = ${now} WHERE name = ${name} AND done_until = ${doneUntil} AND paused = 0`,
      );
      if (!hasMoved) return 'taken';
      const [added] = await addRows(tx, this.jobsTable, [job]);
      if (!added?.isNew) return 'overlaps';
      await tx.run(sql`UPDATE ${this.table} SET last_run_at = ${now} WHERE name = ${name}`);
      return 'queued';
    });
  }
}
