import type { Queryable } from '../../db/database.ts';
import { joined, type Sql, sql } from '../../db/sql.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { updateRows } from './sql-rows.ts';
import { type Added, type Link, type LinkKind, startsInLine } from './store.ts';

type Row = NewJob & { nextId?: string; link?: Link };

const MOST_ROWS = 500;
const MOST_BYTES = 1024 * 1024;

const dueAtOf = ({ dialect }: Queryable, { dueAt, delayMs }: NewJob): Sql =>
  dueAt === undefined ? sql`${dialect.nowMs} + ${delayMs}` : sql`${dueAt}`;

function stateAndWakeAt({ link, isParked, delayMs }: Row, due: Sql): Sql {
  if (link) return sql`'blocked', NULL`;
  if (isParked) return sql`'parked', NULL`;
  return sql`${delayMs > 0 ? 'delayed' : 'waiting'}, ${due}`;
}

/** One statement, so its rows get consecutive ids. */
async function insert(db: Queryable, table: Sql, jobs: Row[]): Promise<Added[]> {
  const { nowMs } = db.dialect;
  const rows = jobs.map((job) => {
    const { name, args, uniqueKey, priority, limitKey, nextId, link } = job;
    const due = dueAtOf(db, job);
    const state = stateAndWakeAt(job, due);
    return sql`(${name}, ${args}, ${uniqueKey || null}, ${limitKey ?? ''}, ${!link && startsInLine(job) ? name : null},
      ${link ? JSON.stringify(link) : null}, ${nextId ? Number(nextId) : null}, ${-priority}, ${nowMs}, ${due}, ${state})`;
  });
  const ids = await db.insertRows(
    sql`INSERT INTO ${table} (name, args, unique_key, limit_key, parked_name, link, next_id, place, created_at, due_at, state, wake_at) VALUES ${joined(rows)}`,
  );
  return ids.map((id) => ({ id: String(id), isNew: true }));
}

/** False if the holder has given up its key meanwhile, as it does when it starts. */
async function replace(db: Queryable, table: Sql, holderId: number, job: NewJob): Promise<boolean> {
  const update = (changes: Sql, condition = sql``): Promise<number> =>
    updateRows(db, table, changes, sql`${holderId}`, sql`unique_key = ${job.uniqueKey ?? null} ${condition}`);
  const replaced = sql`args = ${job.args}, limit_key = ${job.limitKey ?? ''}`;
  const due = dueAtOf(db, job);
  const isDelayed = sql`AND state = 'delayed' AND wake_at > ${db.dialect.nowMs}`;
  if (job.onDuplicate === 'debounce' && (await update(sql`${replaced}, due_at = ${due}, wake_at = ${due}`, isDelayed)))
    return true;
  return (await update(replaced)) > 0;
}

async function insertUnique(db: Queryable, table: Sql, job: NewJob): Promise<Added[]> {
  // A caller's transaction may read a snapshot, in which only a locking read finds the job that was added meanwhile.
  for (let lock = sql``; ; lock = db.dialect.forUpdate) {
    const holder = await db.first<{ id: number }>(
      sql`SELECT id FROM ${table} WHERE unique_key = ${job.uniqueKey ?? null} ${lock}`,
    );
    const isDropped = (job.onDuplicate ?? 'drop') === 'drop';
    if (holder && (isDropped || (await replace(db, table, holder.id, job))))
      return [{ id: String(holder.id), isNew: false }];
    try {
      return await insert(db, table, [job]);
    } catch (error) {
      // Somebody added it between the two statements. We compare the error's name, since the caller's Sequelize may be another copy.
      if ((error as Error).name !== 'SequelizeUniqueConstraintError') throw error;
    }
  }
}

/** The jobs, in order, as groups that each take one INSERT. */
function insertGroups(jobs: Row[]): Row[][] {
  const groups: Row[][] = [];
  let bytes = 0;
  for (const job of jobs) {
    const open = groups.at(-1);
    bytes += 3 * job.args.length;
    if (open && !job.uniqueKey && !open[0]?.uniqueKey && open.length < MOST_ROWS && bytes < MOST_BYTES) open.push(job);
    else {
      groups.push([job]);
      bytes = 3 * job.args.length;
    }
  }
  return groups;
}

export const takesOneStatement = (jobs: NewJob[]): boolean => insertGroups(jobs).length <= 1;

/** Unless `takesOneStatement`, it must run in a transaction. */
export async function addRows(db: Queryable, table: Sql, jobs: Row[], kind?: LinkKind): Promise<Added[]> {
  const added: Added[] = [];
  if (!kind || jobs.length < 2) {
    for (const group of insertGroups(jobs))
      added.push(...(await (group[0]?.uniqueKey ? insertUnique(db, table, group[0]) : insert(db, table, group))));
    return added;
  }
  // Insert the last job first, since the others need its id.
  const last = jobs.at(-1) as Row;
  const others = jobs.slice(0, -1);
  const total = kind === 'chain' ? 1 : others.length;
  const [next] = (await insert(db, table, [{ ...last, link: { kind, total, left: total, failed: 0 } }])) as [Added];
  const linked = others.map((job, at) => (at >= others.length - total ? { ...job, nextId: next.id } : job));
  return [...(await addRows(db, table, linked, kind === 'chain' ? kind : undefined)), next];
}
