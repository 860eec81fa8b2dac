import { UniqueConstraintError } from 'sequelize';
import type { Sql, Values } from '../../db/database.ts';
import type { NewJob } from '../new-job.ts';

type Added = { id: string; isNew: boolean };

const [MOST_ROWS, MOST_BYTES] = [500, 1024 * 1024];

/** One statement, so its rows get consecutive ids. */
async function insert(sql: Sql, table: string, jobs: NewJob[]): Promise<Added[]> {
  const { nowMs } = sql.dialect;
  const bind: Values = {};
  const rows = jobs.map(({ name, args, uniqueKey, delayMs, priority }, n) => {
    Object.assign(bind, { [`n${n}`]: name, [`a${n}`]: args }, uniqueKey && { [`k${n}`]: uniqueKey });
    const due = `${nowMs} + ${delayMs}`;
    return `($n${n}, $a${n}, ${uniqueKey ? `$k${n}` : 'NULL'}, ${-priority}, ${nowMs}, ${due}, ${delayMs > 0 ? `'delayed', ${due}` : "'waiting', NULL"})`;
  });
  const ids = await sql.insertRows(
    `INSERT INTO ${table} (name, args, unique_key, place, created_at, due_at, state, wake_at) VALUES ${rows}`,
    bind,
  );
  return ids.map((id) => ({ id: String(id), isNew: true }));
}

async function insertUnique(sql: Sql, table: string, job: NewJob): Promise<Added[]> {
  for (;;) {
    const holder = await sql.first<{ id: number }>(`SELECT id FROM ${table} WHERE unique_key = $key`, {
      key: job.uniqueKey ?? null,
    });
    if (holder) return [{ id: String(holder.id), isNew: false }];
    try {
      return await insert(sql, table, [job]);
    } catch (error) {
      // Somebody added it between the two statements.
      if (!(error instanceof UniqueConstraintError)) throw error;
    }
  }
}

/** The jobs, in order, as groups that each take one INSERT. */
export function insertGroups(jobs: NewJob[]): NewJob[][] {
  const groups: NewJob[][] = [];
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

export async function addGroups(sql: Sql, table: string, groups: NewJob[][]): Promise<Added[]> {
  const added: Added[] = [];
  for (const group of groups)
    added.push(...(await (group[0]?.uniqueKey ? insertUnique(sql, table, group[0]) : insert(sql, table, group))));
  return added;
}
