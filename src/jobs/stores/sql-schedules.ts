import type { Database } from '../../db/database.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { addRows } from './sql-add.ts';
import type { JobStore, ScheduleState } from './store.ts';

const SCHEDULE_COLUMNS = { timing: 'timing', doneUntil: 'done_until', lastRunAt: 'last_run_at', paused: 'paused' };

/** The state of each schedule, in a table beside that of the jobs. */
export class SqlSchedules {
  constructor(
    private readonly db: Database,
    private readonly table: string,
    private readonly jobsTable: string,
  ) {}

  async read(name: string, first: Pick<ScheduleState, 'timing' | 'doneUntil'>): Promise<ScheduleState> {
    const row = await this.db.first<ScheduleState>(
      `SELECT timing, done_until AS doneUntil, last_run_at AS lastRunAt, paused FROM ${this.table} WHERE name = $name`,
      { name },
    );
    if (row) return { ...row, paused: Boolean(row.paused) };
    await this.db.run(
      `${this.db.dialect.words.INSERT_IF_NEW} INTO ${this.table} (name, timing, done_until) VALUES ($name, $timing, $doneUntil)`,
      { name, ...first },
    );
    return this.read(name, first);
  }

  async update(name: string, changes: Partial<ScheduleState>): Promise<void> {
    const bind = Object.fromEntries(
      Object.entries(changes).map(([key, value]) => [key, typeof value === 'boolean' ? Number(value) : value]),
    );
    const columns = Object.keys(changes).map((key) => `${SCHEDULE_COLUMNS[key as keyof ScheduleState]} = $${key}`);
    await this.db.run(`UPDATE ${this.table} SET ${columns} WHERE name = $name`, { ...bind, name });
  }

  fire(job: NewJob, doneUntil: number, now: number): ReturnType<JobStore['fireSchedule']> {
    const { name } = job;
    return this.db.transaction(async (sql) => {
      if (
        !(await sql.run(
          `UPDATE ${this.table} SET done_until = $now WHERE name = $name AND done_until = $doneUntil AND paused = 0`,
          { name, doneUntil, now },
        ))
      )
        return 'taken';
      const [added] = await addRows(sql, this.jobsTable, [job]);
      if (!added?.isNew) return 'overlaps';
      await sql.run(`UPDATE ${this.table} SET last_run_at = $now WHERE name = $name`, { name, now });
      return 'queued';
    });
  }
}
