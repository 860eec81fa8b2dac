import type { Sql, Values } from '../../db/database.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import type { Link, LinkKind } from './store.ts';

type Added = { id: string; isNew: boolean };
type Row = NewJob & { nextId?: string; link?: Link };

const [MOST_ROWS, MOST_BYTES] = [500, 1024 * 1024];

/** One statement, so its rows get consecutive ids. */
async function insert(sql: Sql, table: string, jobs: Row[]): Promise<Added[]> {
  const { nowMs } = sql.dialect;
  const bind: Values = {};
  const rows = jobs.map(({ name, args, uniqueKey, delayMs, priority, limitKey, isParked, nextId, link }, n) => {
    const value = (letter: string, text: string | undefined, otherwise = 'NULL'): string => {
      if (text) bind[`${letter}${n}`] = text;
      return text ? `$${letter}${n}` : otherwise;
    };
    const due = `${nowMs} + ${delayMs}`;
    const state = link
      ? "'blocked', NULL"
      : isParked
        ? "'parked', NULL"
        : delayMs > 0
          ? `'delayed', ${due}`
          : "'waiting', NULL";
    const texts = [
      value('n', name),
      value('a', args),
      value('k', uniqueKey),
      value('l', limitKey, "''"),
      value('p', isParked ? name : undefined),
      value('w', link && JSON.stringify(link)),
    ];
    return `(${texts}, ${nextId ? Number(nextId) : 'NULL'}, ${-priority}, ${nowMs}, ${due}, ${state})`;
  });
  const ids = await sql.insertRows(
    `INSERT INTO ${table} (name, args, unique_key, limit_key, parked_name, link, next_id, place, created_at, due_at, state, wake_at) VALUES ${rows}`,
    bind,
  );
  return ids.map((id) => ({ id: String(id), isNew: true }));
}

async function insertUnique(sql: Sql, table: string, job: NewJob): Promise<Added[]> {
  // A caller's transaction may read a snapshot, in which only a locking read finds the job that was added meanwhile.
  for (let lock = ''; ; lock = sql.dialect.forUpdate) {
    const holder = await sql.first<{ id: number }>(`SELECT id FROM ${table} WHERE unique_key = $key ${lock}`, {
      key: job.uniqueKey ?? null,
    });
    if (holder) return [{ id: String(holder.id), isNew: false }];
    try {
      return await insert(sql, table, [job]);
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
export async function addRows(sql: Sql, table: string, jobs: Row[], kind?: LinkKind): Promise<Added[]> {
  const added: Added[] = [];
  if (!kind || jobs.length < 2) {
    for (const group of insertGroups(jobs))
      added.push(...(await (group[0]?.uniqueKey ? insertUnique(sql, table, group[0]) : insert(sql, table, group))));
    return added;
  }
  // Insert the last job first, since the others need its id.
  const [last, others] = [jobs.at(-1) as Row, jobs.slice(0, -1)];
  const total = kind === 'chain' ? 1 : others.length;
  const [next] = (await insert(sql, table, [{ ...last, link: { kind, total, left: total, failed: 0 } }])) as [Added];
  const linked = others.map((job, at) => (at >= others.length - total ? { ...job, nextId: next.id } : job));
  return [...(await addRows(sql, table, linked, kind === 'chain' ? kind : undefined)), next];
}
