import type { Database } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import type { StoredMember } from '../defining/member.ts';
import { CLAIM_ORDER, isIn, numberOf, reportIn } from './sql-rows.ts';
import { JOB_STATES, type JobState, type JobStore, type Link, type StoredJob } from './store.ts';

const MEMBERS_A_STATEMENT = 1000;
const COLUMNS = sql`id, name, args, state, attempts, holder, error, stack, created_at AS createdAt, due_at AS dueAt, finished_at AS finishedAt, link, report`;
const SHOWN_STATE = sql`CASE WHEN state IN ('parked', 'blocked') THEN 'delayed' ELSE state END`;

type Row = Omit<StoredJob, 'state' | 'link' | 'report' | 'isParked'> & {
  state: JobState | 'parked' | 'blocked';
  link: string | null;
  report: string | null;
};

/** Only while it has jobs left to wait for. */
function linkIn({ state, link }: Pick<Row, 'state' | 'link'>): Link | null {
  if (!link || !['blocked', 'waiting', 'delayed', 'parked'].includes(state)) return null;
  const { kind, total, left, failed } = JSON.parse(link) as Link;
  return left > 0 ? { kind, total, left, failed } : null;
}

function listOrderOf(state: JobState): Sql {
  if (state === 'waiting') return CLAIM_ORDER;
  if (state === 'running') return sql`place, id`;
  if (state === 'delayed') return sql`due_at, id`;
  return sql`finished_at DESC, id DESC`;
}

/** Reads a table of jobs. SqlStore adds the methods that change it. */
export class SqlJobs {
  constructor(
    protected readonly db: Database,
    protected readonly table: Sql,
  ) {}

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
    const order = listOrderOf(state);
    return this.#read(
      sql`${isIn(state)} ${name ? sql`AND name = ${name}` : sql``} ORDER BY ${order} LIMIT ${limit} OFFSET ${offset}`,
    );
  }

  async find(id: string): Promise<StoredJob | undefined> {
    return (await this.#read(sql`id = ${numberOf(id)}`))[0];
  }

  async members(id: string): Promise<StoredMember[]> {
    const row = await this.db.first<Pick<Row, 'link'>>(sql`SELECT link FROM ${this.table} WHERE id = ${numberOf(id)}`);
    const total = row?.link ? (JSON.parse(row.link) as Link).total : 0;
    const found: StoredJob[] = [];
    // They were inserted right after it, so they need no index.
    while (found.length < total) {
      const page = await this.#read(
        sql`id > ${numberOf(found.at(-1)?.id ?? id)} AND next_id = ${numberOf(id)}
        ORDER BY id LIMIT ${Math.min(total - found.length, MEMBERS_A_STATEMENT)}`,
      );
      if (page.length === 0) break;
      found.push(...page);
    }
    return found.filter(({ finishedAt }) => finishedAt !== null);
  }

  protected async ids(where: Sql): Promise<number[]> {
    return (await this.db.all<{ id: number }>(sql`SELECT id FROM ${this.table} WHERE ${where}`)).map(({ id }) => id);
  }

  async #read(where: Sql): Promise<StoredJob[]> {
    const rows = await this.db.all<Row>(sql`SELECT ${COLUMNS} FROM ${this.table} WHERE ${where}`);
    return rows.map(({ state, link, report, holder, ...row }) => ({
      ...row,
      id: String(row.id),
      state: state === 'parked' || state === 'blocked' ? 'delayed' : state,
      holder: holder?.split(' ').slice(0, -2).join(' ') || null,
      isParked: state === 'parked',
      link: linkIn({ state, link }),
      report: reportIn(report),
    }));
  }
}
