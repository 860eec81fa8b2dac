import type { Database } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import type { JobReport } from '../defining/report.ts';
import { JOB_STATES, type JobState, type JobStore, type Link, type StoredJob } from './store.ts';

const COLUMNS = sql`id, name, args, state, attempts, holder, error, stack, created_at AS createdAt, due_at AS dueAt, finished_at AS finishedAt, link, report`;
const SHOWN_STATE = sql`CASE WHEN state IN ('parked', 'blocked') THEN 'delayed' ELSE state END`;
export const isIn = (state: JobState): Sql =>
  state === 'delayed' ? sql`state IN ('delayed', 'parked', 'blocked')` : sql`state = ${state}`;
export const reportIn = (json: string | null): JobReport => (json ? (JSON.parse(json) as JobReport) : {});

export type Row = Omit<StoredJob, 'state' | 'link' | 'report' | 'isParked'> & {
  state: JobState | 'parked' | 'blocked';
  link: string | null;
  report: string | null;
};

export const numberOf = (id: string): number => (/^\d{1,15}$/.test(id) ? Number(id) : -1);
export const withTextId = <Row extends { id: string }>(row: Row): Row => ({ ...row, id: String(row.id) });

/** Reads a table of jobs. SqlStore adds the methods that change it. */
export class SqlJobs {
  constructor(
    protected readonly db: Database,
    protected readonly table: Sql,
  ) {}

  async parkedNames(): Promise<string[]> {
    const rows = await this.db.all<{ name: string }>(
      sql`SELECT DISTINCT parked_name AS name FROM ${this.table} WHERE parked_name > ''`,
    );
    return rows.map(({ name }) => name);
  }

  async parkedKeys(name: string, from: string, most: number): Promise<string[]> {
    const rows = await this.db.all<{ limitKey: string }>(
      sql`SELECT limit_key AS limitKey FROM ${this.table} WHERE parked_name = ${name} AND limit_key >= ${from}
      GROUP BY parked_name, limit_key ORDER BY parked_name, limit_key LIMIT ${most}`,
    );
    return rows.map(({ limitKey }) => limitKey);
  }

  async parkedIds(name: string, key: string, most: number): Promise<string[]> {
    return (await this.ids(sql`parked_name = ${name} AND limit_key = ${key} ORDER BY place, id LIMIT ${most}`)).map(
      String,
    );
  }

  async statesOf(ids: string[]): ReturnType<JobStore['statesOf']> {
    if (ids.length === 0) return [];
    const rows = await this.db.all<{ id: number; state: JobState }>(
      sql`SELECT id, ${SHOWN_STATE} AS state FROM ${this.table} WHERE id IN (${list(ids.map(numberOf))})`,
    );
    const states = new Map(rows.map(({ id, state }) => [String(id), state]));
    return ids.map((id) => states.get(id));
  }

  async counts(): Promise<Record<JobState, number>> {
    const rows = await this.db.all<{ shown: JobState; count: number }>(
      sql`SELECT ${SHOWN_STATE} AS shown, COUNT(*) AS count FROM ${this.table} GROUP BY state`,
    );
    const countOfState = (state: JobState): number =>
      rows.reduce((sum, { shown, count }) => sum + (shown === state ? count : 0), 0);
    return Object.fromEntries(JOB_STATES.map((state) => [state, countOfState(state)])) as Record<JobState, number>;
  }

  countsByName(): ReturnType<JobStore['countsByName']> {
    return this.db.all(
      sql`SELECT name, shown AS state, COUNT(*) AS count FROM (SELECT name, ${SHOWN_STATE} AS shown FROM ${this.table}) jobs GROUP BY name, shown`,
    );
  }

  list(state: JobState, offset: number, limit: number, name?: string): Promise<StoredJob[]> {
    const order =
      state === 'waiting' || state === 'running'
        ? sql`place, id`
        : state === 'delayed'
          ? sql`due_at, id`
          : sql`finished_at DESC, id DESC`;
    return this.#read(
      sql`${isIn(state)} ${name ? sql`AND name = ${name}` : sql``} ORDER BY ${order} LIMIT ${limit} OFFSET ${offset}`,
    );
  }

  async find(id: string): Promise<StoredJob | undefined> {
    return (await this.#read(sql`id = ${numberOf(id)}`))[0];
  }

  protected async ids(where: Sql): Promise<number[]> {
    return (await this.db.all<{ id: number }>(sql`SELECT id FROM ${this.table} WHERE ${where}`)).map(({ id }) => id);
  }

  async #read(where: Sql): Promise<StoredJob[]> {
    const rows = await this.db.all<Row>(sql`SELECT ${COLUMNS} FROM ${this.table} WHERE ${where}`);
    return rows.map(({ state, link, report, holder, ...row }) => ({
      ...withTextId(row),
      state: state === 'parked' || state === 'blocked' ? 'delayed' : state,
      holder: holder?.split(' ').slice(0, -2).join(' ') || null,
      isParked: state === 'parked',
      link: state === 'blocked' && link ? (JSON.parse(link) as Link) : null,
      report: reportIn(report),
    }));
  }
}
