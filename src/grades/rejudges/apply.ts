import { hostname } from 'node:os';
import type { Database, Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { markScoreboardDue } from '../../scoreboard/refresh.ts';
import { Conflict } from '../../support/errors.ts';
import { requireDataFolder } from '../data-folder.ts';
import { lockGroup } from '../group.ts';
import { recordHistory } from '../history.ts';
import { isSameResult, readResult, unpackResult } from '../stored-result.ts';
import type { EntryState } from './entries.ts';
import { fillEntry } from './entries.ts';
import { markFilesDue } from './files-due.ts';
import type { Finals } from './finals.ts';
import { restoreInGroup, storeInGroup } from './finals.ts';
import type { Rejudge } from './progress.ts';
import { findRejudge, fromItemsLeft } from './progress.ts';

export interface Switched {
  count: number;
  /** Submissions that have a newer result, or are queued for one. */
  superseded: number;
}

export async function setState(db: Queryable, id: number, state: Rejudge['state']): Promise<void> {
  await db.run(sql`UPDATE wq_rejudges SET state = ${state} WHERE id = ${id}`);
}

async function setEntryState(db: Queryable, id: number, state: EntryState): Promise<void> {
  await db.run(sql`UPDATE wq_rejudge_entries SET state = ${state} WHERE id = ${id}`);
}

/** Returns the submission's assignment, or undefined if it was left alone. */
async function switchEntry(
  db: Queryable,
  assignmentsRoot: string,
  id: number,
  isUndo: boolean,
): Promise<number | undefined> {
  const entry = await db.first<{
    submissionId: number;
    before: string;
    after: string;
    finals: string;
    storedAt: number;
  }>(
    sql`SELECT submission_id AS submissionId, before_result AS \`before\`, after_result AS \`after\`, finals, stored_at AS storedAt FROM wq_rejudge_entries WHERE id = ${id}`,
  );
  const group = entry && (await lockGroup(db, entry.submissionId));
  const present = group && (await readResult(db, assignmentsRoot, entry.submissionId));
  if (!present) return undefined;
  const { submissionId } = entry;
  const [before, after] = [unpackResult(entry.before), unpackResult(entry.after)];
  const [expected, wanted] = isUndo ? [after, before] : [before, after];
  const later = await db.first(
    sql`SELECT 1 FROM wq_rejudge_entries WHERE submission_id = ${submissionId} AND state = 'stored' AND id <> ${id} AND stored_at >= ${entry.storedAt}`,
  );
  // A PHP worker's rejudge has no entry, and shows only in the result.
  if (later || present.isQueued || !isSameResult(present.result, expected)) return undefined;
  if (isUndo) {
    await restoreInGroup(db, group, submissionId, before, JSON.parse(entry.finals) as Finals);
    await setEntryState(db, id, 'undone');
  } else await fillEntry(db, id, present.result, after, await storeInGroup(db, group, submissionId, after, true));
  await markFilesDue(db, submissionId, wanted);
  const item = { id: 0, submissionId, type: isUndo ? 'undo' : 'apply', queuedTime: null };
  const { status, score, records } = wanted;
  if (status !== expected.status || score !== expected.score)
    await recordHistory(
      db,
      { item, hostname: hostname(), workerPid: process.pid, claimedAt: 0 },
      { outcome: 'judged', status, score, verdict: records?.verdict },
    );
  return group.assignmentId;
}

/** An undo goes from the last result to the first, so that each finds the finals as it left them. */
async function switchResults(
  db: Queryable,
  assignmentsRoot: string,
  rejudgeId: number,
  isUndo: boolean,
): Promise<Switched> {
  requireDataFolder(assignmentsRoot);
  const entries = await db.all<{ id: number }>(
    sql`SELECT id FROM wq_rejudge_entries WHERE rejudge_id = ${rejudgeId} AND state = ${isUndo ? 'stored' : 'staged'} ORDER BY ${isUndo ? sql`stored_at DESC, id DESC` : sql`id`}`,
  );
  const assignments = new Set<number>();
  let superseded = 0;
  for (const { id } of entries) {
    const assignment = await switchEntry(db, assignmentsRoot, id, isUndo);
    if (assignment !== undefined) assignments.add(assignment);
    else await setEntryState(db, id, 'superseded');
    superseded += Number(assignment === undefined);
  }
  if (superseded > 0 && superseded === entries.length)
    throw new Conflict(
      `Every submission of rejudge ${rejudgeId} has been rejudged since, or is in the queue; ${isUndo ? 'undo the later rejudge first' : 'cancel it'}`,
    );
  for (const assignment of assignments) await markScoreboardDue(db, assignment);
  await setState(db, rejudgeId, isUndo ? 'undone' : 'applied');
  return { count: entries.length - superseded, superseded };
}

/** Stores all of a staged rejudge's results, or none. Their files are then due. */
export function applyRejudge(db: Database, assignmentsRoot: string, id: number): Promise<Switched> {
  return db.transaction(async (tx) => {
    const rejudge = await findRejudge(tx, id, tx.dialect.forUpdate);
    if (rejudge.state !== 'staged')
      throw new Conflict(
        `Rejudge ${id} is already ${rejudge.state}; only a staged one can be applied, so stage a new rejudge`,
      );
    if (await tx.first(sql`SELECT 1 ${fromItemsLeft(rejudge)} LIMIT 1`))
      throw new Conflict(`Rejudge ${id} is still running; apply it once it is ready`);
    return switchResults(tx, assignmentsRoot, id, false);
  });
}

/** Brings back the results from before a rejudge, all or none. */
export function restoreResults(db: Database, assignmentsRoot: string, rejudge: Rejudge): Promise<Switched> {
  return db.transaction(async (tx) => {
    const { id, state } = await findRejudge(tx, rejudge.id, tx.dialect.forUpdate);
    if (state === 'staged') throw new Conflict(`Rejudge ${id} has changed nothing yet; cancel it instead`);
    if (state !== 'applied') throw new Conflict(`Rejudge ${id} is already ${state}`);
    return switchResults(tx, assignmentsRoot, id, true);
  });
}
