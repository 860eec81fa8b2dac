import { hostname } from 'node:os';
import type { Database, Sql } from '../../db/database.ts';
import { markScoreboardDue } from '../../scoreboard/refresh.ts';
import { UserError } from '../../support/errors.ts';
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
import { fromItemsLeft, REJUDGE_COLUMNS } from './progress.ts';
import { changedProblemOf } from './stage.ts';

/** The rejudge is in no state for that. Nothing was changed. */
export class RejudgeRefused extends UserError {}

export interface Switched {
  count: number;
  /** Submissions that have a newer result, or are queued for one. */
  superseded: number;
}

export async function lockRejudge(sql: Sql, id: number): Promise<Rejudge> {
  const rejudge = await sql.first<Rejudge>(
    `SELECT ${REJUDGE_COLUMNS} FROM wq_rejudges WHERE id = $id ${sql.dialect.forUpdate}`,
    { id },
  );
  if (!rejudge) throw new RejudgeRefused(`There is no rejudge ${id}`);
  return rejudge;
}

export async function setState(sql: Sql, id: number, state: Rejudge['state']): Promise<void> {
  await sql.run('UPDATE wq_rejudges SET state = $state WHERE id = $id', { id, state });
}

async function setEntryState(sql: Sql, id: number, state: EntryState): Promise<void> {
  await sql.run('UPDATE wq_rejudge_entries SET state = $state WHERE id = $id', { id, state });
}

/** Returns the submission's assignment, or undefined if it was left alone. */
async function switchEntry(
  sql: Sql,
  assignmentsRoot: string,
  id: number,
  isUndo: boolean,
): Promise<number | undefined> {
  const entry = await sql.first<{
    submissionId: number;
    before: string;
    after: string;
    finals: string;
    storedAt: number;
  }>(
    'SELECT submission_id AS submissionId, before_result AS `before`, after_result AS `after`, finals, stored_at AS storedAt FROM wq_rejudge_entries WHERE id = $id',
    { id },
  );
  const group = entry && (await lockGroup(sql, entry.submissionId));
  const present = group && (await readResult(sql, assignmentsRoot, entry.submissionId));
  if (!present) return undefined;
  const { submissionId } = entry;
  const [before, after] = [unpackResult(entry.before), unpackResult(entry.after)];
  const [expected, wanted] = isUndo ? [after, before] : [before, after];
  const later = await sql.first(
    "SELECT 1 FROM wq_rejudge_entries WHERE submission_id = $submissionId AND state = 'stored' AND id <> $id AND stored_at >= $storedAt",
    { submissionId, id, storedAt: entry.storedAt },
  );
  // A PHP worker's rejudge has no entry, and shows only in the result.
  if (later || present.isQueued || !isSameResult(present.result, expected)) return undefined;
  if (isUndo) {
    await restoreInGroup(sql, group, submissionId, before, JSON.parse(entry.finals) as Finals);
    await setEntryState(sql, id, 'undone');
  } else await fillEntry(sql, id, present.result, after, await storeInGroup(sql, group, submissionId, after, true));
  await markFilesDue(sql, submissionId, wanted);
  const item = { id: 0, submissionId, type: isUndo ? 'undo' : 'apply', queuedTime: null };
  const { status, score, records } = wanted;
  if (status !== expected.status || score !== expected.score)
    await recordHistory(
      sql,
      { item, hostname: hostname(), workerPid: process.pid, claimedAt: 0 },
      { outcome: 'judged', status, score, verdict: records?.verdict },
    );
  return group.assignmentId;
}

/** An undo goes from the last result to the first, so that each finds the finals as it left them. */
async function switchResults(sql: Sql, assignmentsRoot: string, rejudgeId: number, isUndo: boolean): Promise<Switched> {
  requireDataFolder(assignmentsRoot);
  const entries = await sql.all<{ id: number }>(
    `SELECT id FROM wq_rejudge_entries WHERE rejudge_id = $rejudgeId AND state = $state ORDER BY ${isUndo ? 'stored_at DESC, id DESC' : 'id'}`,
    { rejudgeId, state: isUndo ? 'stored' : 'staged' },
  );
  const assignments = new Set<number>();
  let superseded = 0;
  for (const { id } of entries) {
    const assignment = await switchEntry(sql, assignmentsRoot, id, isUndo);
    if (assignment !== undefined) assignments.add(assignment);
    else await setEntryState(sql, id, 'superseded');
    superseded += Number(assignment === undefined);
  }
  if (superseded > 0 && superseded === entries.length)
    throw new RejudgeRefused(
      `Every submission of rejudge ${rejudgeId} has been rejudged since, or is in the queue; ${isUndo ? 'undo the later rejudge first' : 'cancel it'}`,
    );
  for (const assignment of assignments) await markScoreboardDue(sql, assignment);
  await setState(sql, rejudgeId, isUndo ? 'undone' : 'applied');
  return { count: entries.length - superseded, superseded };
}

/** Stores all of a staged rejudge's results, or none. Their files are then due. */
export function applyRejudge(db: Database, assignmentsRoot: string, id: number): Promise<Switched> {
  return db.transaction(async (sql) => {
    const rejudge = await lockRejudge(sql, id);
    if (rejudge.state !== 'staged')
      throw new RejudgeRefused(
        `Rejudge ${id} is already ${rejudge.state}; only a staged one can be applied, so stage a new rejudge`,
      );
    if (await sql.first(`SELECT 1 ${fromItemsLeft(rejudge)} LIMIT 1`))
      throw new RejudgeRefused(`Rejudge ${id} is still running; apply it once it is ready`);
    const changed = await changedProblemOf(sql, assignmentsRoot, rejudge);
    if (changed)
      throw new RejudgeRefused(`Problem ${changed} has changed since rejudge ${id} began; stage a new rejudge`);
    return switchResults(sql, assignmentsRoot, id, false);
  });
}

/** Brings back the results from before a rejudge, all or none. */
export function restoreResults(db: Database, assignmentsRoot: string, rejudge: Rejudge): Promise<Switched> {
  return db.transaction(async (sql) => {
    const { id, state } = await lockRejudge(sql, rejudge.id);
    if (state === 'staged') throw new RejudgeRefused(`Rejudge ${id} has changed nothing yet; cancel it instead`);
    if (state !== 'applied') throw new RejudgeRefused(`Rejudge ${id} is already ${state}`);
    return switchResults(sql, assignmentsRoot, id, true);
  });
}
