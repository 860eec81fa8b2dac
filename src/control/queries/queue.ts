import type { Queryable } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import type { Scope } from '../../grades/scope.ts';
import { fromMatchingItems, type ItemFilter } from '../../submissions/filter.ts';
import { HOLD_MATCHES_ITEM } from '../../submissions/hold.ts';
import { LEASE_MATCHES_ITEM } from '../../submissions/leases.ts';
import { PROGRESS_MATCHES_ITEM } from '../../submissions/turns.ts';
import { NotFound } from '../../support/errors.ts';
import type { About, Page } from '../api/common.ts';
import type { ItemView, Waiting } from '../api/queue.ts';
import type { Services } from '../services.ts';
import { readDaemons } from './daemons.ts';
import type { Searched } from './page.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, ABOUT_SORTS, countRows, limitOf, orderOf } from './page.ts';

/** A PHP worker that has held an item this long has probably crashed or hung. */
const PHP_STUCK_AFTER_MS = 2 * 60_000;

interface Row extends About {
  rowId: number;
  id: number;
  type: string;
  queuedTime: string | null;
  reason: string | null;
  pid?: number | null;
  lockedTime?: string | null;
  hostname?: string | null;
  expiresAt?: number | null;
  heldAt?: number | null;
  nextTest?: number | null;
  testCount?: number | null;
  pausedProblem?: number | null;
  now: number;
}

const ABOUT = sql`q.id AS rowId, q.submission_id AS submission, q.type, ${ABOUT_COLUMNS}`;
const JOINS = sql`LEFT JOIN submissions s ON s.id = q.submission_id ${ABOUT_JOINS}`;

function stateOf({ pid, lockedTime = null, expiresAt, heldAt, now }: Row): ItemView['state'] {
  if (pid === undefined) return 'set-aside';
  if (pid === null) return heldAt ? 'held' : 'waiting';
  return now > (expiresAt ?? (parseWecodeTime(lockedTime) ?? now) + PHP_STUCK_AFTER_MS) ? 'stuck' : 'running';
}

function viewOf(row: Row, progress: Map<string, string | null>): ItemView {
  const { rowId, id, submission, username, student, assignment, problem, language, type, hostname, pid = null } = row;
  const state = stateOf(row);
  const whyStuck = hostname ? `The daemon on ${hostname} has gone silent` : `PHP worker ${pid} has held it for minutes`;
  const isPaused = state === 'waiting' && typeof row.pausedProblem === 'number';
  const whyWaiting = isPaused ? 'Its problem is paused' : row.reason;
  const reason = state === 'stuck' ? whyStuck : whyWaiting;
  return {
    key: `${state === 'set-aside' ? 'aside' : submission}:${rowId}`,
    id,
    submission,
    username,
    student,
    assignment,
    problem,
    language,
    type,
    state,
    pid,
    reason,
    isPaused,
    assignmentId: row.assignmentId,
    problemId: row.problemId,
    queuedAt: parseWecodeTime(row.queuedTime) ?? null,
    holder: pid === null ? null : (hostname ?? 'PHP'),
    progress:
      state === 'waiting' && row.nextTest
        ? `test ${row.nextTest} of ${row.testCount}, waiting for its turn`
        : (progress.get(`${id} ${pid}`) ?? null),
  };
}

/** The rows of `queue_items q` that meet a condition. */
export async function viewItems({ db, report }: Services, where: Sql): Promise<ItemView[]> {
  const rows = await db.all<Row>(
    sql`SELECT ${ABOUT}, q.id, q.created_at AS queuedTime, q.processid AS pid, q.updated_at AS lockedTime, l.hostname,
       l.expires_at AS expiresAt, h.held_at AS heldAt, h.reason, r.next_test AS nextTest, r.test_count AS testCount, pp.problem_id AS pausedProblem, ${db.dialect.nowMs} AS now
     FROM queue_items q ${JOINS} LEFT JOIN wq_leases l ON ${LEASE_MATCHES_ITEM} LEFT JOIN wq_holds h ON ${HOLD_MATCHES_ITEM}
     LEFT JOIN wq_progress r ON ${PROGRESS_MATCHES_ITEM}
    LEFT JOIN wq_paused_problems pp ON pp.problem_id = s.problem_id
     WHERE ${where} ORDER BY q.id`,
  );
  const workers = rows.some(({ pid }) => pid)
    ? (await readDaemons(db, report())).flatMap((daemon) => daemon.workers)
    : [];
  const progress = new Map(workers.map((worker) => [`${worker.item} ${worker.pid}`, worker.progress]));
  return rows.map((row) => viewOf(row, progress));
}

export async function viewSetAside({ db }: Services, where: Sql): Promise<ItemView[]> {
  const rows = await db.all<Row>(
    sql`SELECT ${ABOUT}, q.item_id AS id, q.queued_time AS queuedTime, q.reason FROM wq_shelved_items q ${JOINS}
     WHERE q.shelf = 'set-aside' AND ${where} ORDER BY q.id`,
  );
  return rows.map((row) => viewOf(row, new Map()));
}

/** What needs an operator comes first, then what runs, then what waits in the order of its arrival. */
const SECTIONS = [
  { table: sql`wq_shelved_items`, where: sql`q.shelf = 'set-aside'`, view: viewSetAside },
  { table: sql`queue_items`, where: sql`q.processid IS NOT NULL`, view: viewItems },
  { table: sql`queue_items`, where: sql`q.processid IS NULL AND q.type = 'judge'`, view: viewItems },
  { table: sql`queue_items`, where: sql`q.processid IS NULL AND q.type = 'rejudge'`, view: viewItems },
  { table: sql`queue_items`, where: sql`q.processid IS NULL AND q.type NOT IN ('judge', 'rejudge')`, view: viewItems },
];

/** What waits is sorted as one list, and what runs or needs an operator stays above it. */
const SORTED_SECTIONS = [
  ...SECTIONS.slice(0, 2),
  { table: sql`queue_items`, where: sql`q.processid IS NULL`, view: viewItems },
];
const SORTS = { ...ABOUT_SORTS, id: sql`q.id`, type: sql`q.type`, age: sql`-q.id` };

export async function listQueue(
  services: Services,
  { offset, limit, sort, ...filter }: ItemFilter & Searched,
  scope: Scope,
): Promise<Page<ItemView>> {
  const { db } = services;
  const from = await fromMatchingItems(db, filter, { scope });
  const sorted = sort ? await fromMatchingItems(db, filter, { joins: ABOUT_JOINS, scope }) : from;
  const order = orderOf(sort, SORTS);
  const items = new Map<string, ItemView>();
  let total = 0;
  for (const { table, where, view } of sort ? SORTED_SECTIONS : SECTIONS) {
    const count = await countRows(db, sql`${from(table)} AND ${where}`);
    const window = { offset: Math.max(0, offset - total), limit: limit - items.size };
    total += count;
    if (window.offset >= count || window.limit === 0) continue;
    // Ids first, so that skipping to row 90,000 reads only an index.
    const ids = await db.all<{ id: number }>(
      sql`SELECT q.id ${sorted(table)} AND ${where} ORDER BY ${order} q.id ${limitOf(window)}`,
    );
    // By key, since an item can move to another section between two queries.
    const viewed = await view(services, sql`q.id IN (${list(ids.map(({ id }) => id))})`);
    const byRow = new Map(viewed.map((item) => [Number(item.key.split(':')[1]), item]));
    for (const item of ids.flatMap(({ id }) => byRow.get(id) ?? [])) items.set(item.key, item);
  }
  return { total, offset, items: [...items.values()] };
}

export async function countWaiting(db: Queryable, filter: ItemFilter, scope: Scope): Promise<Waiting> {
  const from = await fromMatchingItems(db, filter, { scope });
  const row = await db.first<{ count: number; newestItem: number | null }>(
    sql`SELECT COUNT(*) AS count, MAX(q.id) AS newestItem ${from(sql`queue_items`)} AND q.processid IS NULL`,
  );
  // The web host's clock stamps the items, and may be a little ahead of the database's.
  const newest = await db.first<{ time: string | null }>(
    sql`SELECT created_at AS time FROM queue_items WHERE id = ${row?.newestItem ?? 0}`,
  );
  const listedAt = Math.max(await db.now(), parseWecodeTime(newest?.time ?? null) ?? 0);
  return { count: row?.count ?? 0, bound: { newestItem: row?.newestItem ?? 0, listedAt } };
}

export const noSuchItem = (id: number): NotFound => new NotFound(`There is no item ${id}; it may have just finished`);

/** The caller may name the item's submission too, in case the web page's Empty has reused the id. */
export async function findItem(
  db: Queryable,
  { item: id, submission }: { item: number; submission?: number },
): Promise<{ id: number; submissionId: number }> {
  const item = await db.first<{ submissionId: number }>(
    sql`SELECT submission_id AS submissionId FROM queue_items WHERE id = ${id}`,
  );
  if (item && (submission ?? item.submissionId) === item.submissionId) return { id, ...item };
  const meant =
    submission === undefined &&
    (await db.first<{ id: number }>(sql`SELECT id FROM queue_items WHERE submission_id = ${id}`));
  throw meant ? new NotFound(`There is no item ${id}; submission ${id} is item ${meant.id}`) : noSuchItem(id);
}
