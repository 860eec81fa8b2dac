import { type Database, inChunks, type Queryable } from '../../db/database.ts';
import { manyRows } from '../../db/sets.ts';
import { identifier, list, type Sql, sql } from '../../db/sql.ts';
import { Conflict } from '../../support/errors.ts';
import { timeSlicer } from '../../support/time-slicer.ts';
import { requireDataFolder } from '../data-folder.ts';
import { lockGroups, type SiteKind } from '../group.ts';
import { recordSwitches } from '../history.ts';
import { readResults } from '../present-results.ts';
import { fromMembers, type ResultSet, storeResults } from '../store.ts';
import { hasSameFiles, unpackFiles } from '../stored-result.ts';
import type { EntryState } from './entries.ts';
import { isKeptResult, unpackEntries } from './kept-results.ts';
import { isInPart, isWhole, type Part } from './part.ts';
import type { Rejudge } from './progress.ts';
import { findRejudge, fromItemsLeft } from './progress.ts';

export interface Switched {
  submissionIds: number[];
  /** Submissions that have a newer result, or are queued for one. */
  superseded: number;
  /** Submissions outside the part, which can still be switched. */
  leftOut: number;
}

/** An apply and an undo do the same, in opposite directions. */
interface Direction {
  name: 'apply' | 'undo';
  expected: 'before' | 'after';
  wanted: 'before' | 'after';
  from: EntryState;
  to: EntryState;
}

const APPLY: Direction = { name: 'apply', expected: 'before', wanted: 'after', from: 'staged', to: 'stored' };
const UNDO: Direction = { name: 'undo', expected: 'after', wanted: 'before', from: 'stored', to: 'undone' };

export async function setState(db: Queryable, id: number, state: Rejudge['state']): Promise<void> {
  await db.run(sql`UPDATE wq_rejudges SET state = ${state} WHERE id = ${id}`);
}

/** The entries `e` whose submission `s` still has the expected score. */
const fromEntries = (db: Queryable, id: number, { from, expected }: Direction, also = sql``): Sql =>
  sql`FROM wq_rejudge_entries e ${db.dialect.joinInOrder} submissions s ON s.id = e.submission_id ${also}
  WHERE e.rejudge_id = ${id} AND e.state = ${from} AND s.pre_score = e.${identifier(`${expected}_score`)}`;

const isTouched = (db: Queryable): Sql => sql`${db.dialect.msOf(sql`s.updated_at`)} > e.stored_at`;

const COMPARED_AT_ONCE = 100;

/**
 * A PHP worker's rejudge has no entry. If it gave the same score, it shows only in the files, since each judging writes
 * its own log. Reading those is slow, so it is done before the transaction, and only for rows that were written since.
 */
async function findRejudgedByPhp(db: Queryable, root: string, id: number, direction: Direction): Promise<Set<number>> {
  const touched = await manyRows<{ submissionId: number }>(
    db,
    ['submissionId'],
    sql`SELECT s.id AS submissionId ${fromEntries(db, id, direction)} AND ${isTouched(db)}`,
  );
  const rejudged = new Set<number>();
  const yieldIfDue = timeSlicer();
  for (let from = 0; from < touched.length; from += COMPARED_AT_ONCE) {
    const present = await readResults(db, root, touched.slice(from, from + COMPARED_AT_ONCE));
    const kept = await db.all<{ id: number; files: string }>(
      sql`SELECT r.submission_id AS id, r.files FROM wq_rejudge_results r
      WHERE ${isKeptResult(id, direction.expected)} AND r.submission_id IN (${list([...present.keys()])})`,
    );
    for (const each of kept)
      if (!hasSameFiles(present.get(each.id)?.result ?? {}, unpackFiles(each.files))) rejudged.add(each.id);
    await yieldIfDue();
  }
  return rejudged;
}

const FLAGS = ['hasJudgement', 'hasRecords', 'hasBasis', 'isChanged', 'isTouched'] as const;
type Switch = { id: number; entryId: number; score: number } & Record<(typeof FLAGS)[number], number>;

/** Without the submissions that are queued, or have been rejudged since. */
function readSwitches(db: Queryable, id: number, direction: Direction): Promise<Switch[]> {
  const withResult = sql`${db.dialect.joinInOrder} wq_rejudge_results r ON ${isKeptResult(id, direction.wanted)} AND r.submission_id = s.id`;
  return manyRows<Switch>(
    db,
    ['id', 'entryId', 'score', ...FLAGS],
    sql`SELECT s.id, e.id AS entryId, r.score, r.judgement IS NOT NULL AS hasJudgement, r.verdict IS NOT NULL AS hasRecords,
      r.version IS NOT NULL AS hasBasis, e.before_score <> e.after_score OR e.before_status <> e.after_status AS isChanged,
      ${isTouched(db)} OR HEX(s.status) <> HEX(e.before_status) AS isTouched
    ${fromEntries(db, id, direction, withResult)} AND s.id NOT IN (SELECT submission_id FROM queue_items)
    AND NOT EXISTS (SELECT 1 FROM wq_rejudge_entries later WHERE later.submission_id = s.id AND later.rejudge_id <> ${id}
      AND later.state = 'stored' AND later.stored_at >= e.stored_at)`,
  );
}

/** An undo must bring back the status and the time as they are now, not as they were when the result was staged. */
async function refreshBefore(db: Queryable, id: number, submissionIds: number[]): Promise<void> {
  const present = (column: Sql): Sql => sql`(SELECT ${column} FROM submissions s WHERE s.id = submission_id)`;
  for (const ids of inChunks(submissionIds)) {
    const own = sql`rejudge_id = ${id} AND submission_id IN (${list(ids)})`;
    await db.run(
      sql`UPDATE wq_rejudge_results SET status = ${present(sql`s.status`)}, updated_time = ${present(sql`s.updated_at`)}
      WHERE is_after = 0 AND ${own}`,
    );
    await db.run(sql`UPDATE wq_rejudge_entries SET before_status = ${present(sql`s.status`)} WHERE ${own}`);
  }
}

function keptSetOf(rejudgeId: number, direction: Direction, switches: Switch[]): ResultSet {
  return {
    members: switches.map(({ id, score, hasJudgement, hasRecords, hasBasis }) => ({
      id,
      score,
      rejudgeId,
      hasJudgement: hasJudgement === 1,
      hasRecords: hasRecords === 1,
      hasBasis: hasBasis === 1,
    })),
    valueFor: (column) => sql`r.${identifier(column)}`,
    source: {
      table: sql`wq_rejudge_results r`,
      on: sql`${isKeptResult(rejudgeId, direction.wanted)} AND r.submission_id = s.id`,
    },
    isUndo: direction === UNDO,
  };
}

function cureOf(direction: Direction, { state }: Rejudge): string {
  if (direction === UNDO) return 'undo the later rejudge first';
  return state === 'staged' ? 'cancel it' : 'stage a new rejudge';
}

async function countEntries(db: Queryable, id: number, state: EntryState): Promise<number> {
  const row = await db.first<{ count: number }>(
    sql`SELECT COUNT(*) AS count FROM wq_rejudge_entries WHERE rejudge_id = ${id} AND state = ${state}`,
  );
  return row?.count ?? 0;
}

/** Whether it has results that are not on the site and may still get there, as after a part of it was applied. */
export async function isApplicable(db: Queryable, { id, state }: Rejudge): Promise<boolean> {
  return state === 'staged' || (state === 'applied' && (await countEntries(db, id, 'staged')) > 0);
}

async function switchResults(
  db: Queryable,
  site: SiteKind,
  rejudge: Rejudge,
  direction: Direction,
  part: Part,
  skipped: Set<number>,
): Promise<Switched> {
  const { id } = rejudge;
  const isDue = sql`rejudge_id = ${id} AND state = ${direction.from} AND ${isInPart(part)}`;
  const entries = await manyRows<{ id: number }>(
    db,
    ['id'],
    sql`SELECT submission_id AS id FROM wq_rejudge_entries WHERE ${isDue}`,
  );
  if (entries.length === 0 && !isWhole(part)) {
    const cure = direction === APPLY ? '; what was undone needs a new rejudge' : '';
    throw new Conflict(`That part of rejudge ${id} has no result left to ${direction.name}${cure}`);
  }
  const idsOf = (rows: { id: number }[]): number[] => rows.map((row) => row.id).sort((a, b) => a - b);
  const groups = await lockGroups(db, idsOf(entries), site);
  // The groups hold their students' other submissions too, which may be outside the part.
  const due = new Set(entries.map((entry) => entry.id));
  const switches = (await readSwitches(db, id, direction)).filter(
    (each) => due.has(each.id) && groups.has(each.id) && !skipped.has(each.id),
  );
  switches.sort((a, b) => a.id - b.id);
  if (switches.length === 0 && entries.length > 0) {
    const subject = isWhole(part) ? `rejudge ${id}` : `that part of rejudge ${id}`;
    const cure = cureOf(direction, rejudge);
    throw new Conflict(`Every submission of ${subject} has been rejudged since, or is in the queue; ${cure}`);
  }
  if (direction === APPLY) await refreshBefore(db, id, idsOf(switches.filter((each) => each.isTouched)));
  const set = keptSetOf(id, direction, switches);
  await storeResults(db, groups, set);
  const yieldIfDue = timeSlicer();
  for (const ids of inChunks(idsOf(switches))) {
    await db.run(
      sql`REPLACE INTO wq_files_due (submission_id, result) SELECT s.id, r.files ${fromMembers(db, set, ids)}`,
    );
    await yieldIfDue();
  }
  for (const ids of inChunks(switches.map(({ entryId }) => entryId)))
    await db.run(
      sql`UPDATE wq_rejudge_entries SET state = ${direction.to}, stored_at = ${db.dialect.nowMs} WHERE id IN (${list(ids)})`,
    );
  await db.run(sql`UPDATE wq_rejudge_entries SET state = 'superseded' WHERE ${isDue}`);
  await recordSwitches(db, direction.name, set, idsOf(switches.filter((each) => each.isChanged)));
  const leftOut = await countEntries(db, id, direction.from);
  const mayStoreMore = !isWhole(part) && (await db.first(sql`SELECT 1 ${fromItemsLeft(rejudge)} LIMIT 1`));
  const isAllUndone = direction === UNDO && leftOut === 0 && !mayStoreMore;
  await setState(db, id, isAllUndone ? 'undone' : 'applied');
  return { submissionIds: idsOf(switches), superseded: entries.length - switches.length, leftOut };
}

export type RejudgedSite = SiteKind & { assignmentsRoot: string };

/** `requireFit` throws if the rejudge is in no state for it. */
async function switchRejudge(
  db: Database,
  site: RejudgedSite,
  id: number,
  direction: Direction,
  part: Part,
  requireFit: (tx: Queryable, rejudge: Rejudge) => Promise<void>,
): Promise<Switched> {
  await requireFit(db, await findRejudge(db, id));
  requireDataFolder(site.assignmentsRoot);
  await unpackEntries(db, id);
  const skipped = await findRejudgedByPhp(db, site.assignmentsRoot, id, direction);
  return db.transaction(async (tx) => {
    const rejudge = await findRejudge(tx, id, tx.dialect.forUpdate);
    await requireFit(tx, rejudge);
    return switchResults(tx, site, rejudge, direction, part, skipped);
  });
}

/** Stores the results of a staged rejudge, or of a part of it, all or none. Their files are then due. */
export function applyRejudge(db: Database, site: RejudgedSite, id: number, part: Part = {}): Promise<Switched> {
  return switchRejudge(db, site, id, APPLY, part, async (tx, rejudge) => {
    if (!(await isApplicable(tx, rejudge)))
      throw new Conflict(
        `Rejudge ${id} is already ${rejudge.state}; only a staged one can be applied, so stage a new rejudge`,
      );
    const items = await tx.first<{ left: number }>(sql`SELECT COUNT(*) AS \`left\` ${fromItemsLeft(rejudge)}`);
    const left = items?.left ?? 0;
    if (left === 0) return;
    const done = (await countEntries(tx, id, 'staged')) + (await countEntries(tx, id, 'failed'));
    throw new Conflict(
      `Rejudge ${id} is still running, ${done} of ${done + left} judged; "wecode rejudge apply ${id} --wait" waits for it`,
    );
  });
}

/** Brings back the results from before a rejudge or a part of it, all or none. Their files are then due. */
export function restoreResults(db: Database, site: RejudgedSite, { id }: Rejudge, part: Part = {}): Promise<Switched> {
  return switchRejudge(db, site, id, UNDO, part, async (_, { state }) => {
    if (state === 'staged') throw new Conflict(`Rejudge ${id} has changed nothing yet; cancel it instead`);
    if (state !== 'applied') throw new Conflict(`Rejudge ${id} is already ${state}`);
  });
}
