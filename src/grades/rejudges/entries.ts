import { idList, type Sql, takeLock } from '../../db/database.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { readResultHtml } from '../../judge/result/read-result.ts';
import { truncate } from '../../support/text.ts';
import { REJUDGING_STATUS } from '../status.ts';
import type { StoredResult } from '../stored-result.ts';
import { packResult } from '../stored-result.ts';
import type { Finals } from './finals.ts';

/**
 * - waiting: it has not been judged yet
 * - staged: its new result is here, and not on the site
 * - stored: its new result is on the site
 * - undone: its old result is back
 * - failed: it could not be judged, and keeps its result
 * - superseded: it got a newer result, so an apply or an undo left it alone
 */
export type EntryState = 'waiting' | 'staged' | 'stored' | 'undone' | 'failed' | 'superseded';

export interface TestChange {
  test: string;
  before: string | null;
  after: string | null;
}

export interface NewRejudge {
  /** What it covers, in words. */
  subject: string;
  actor: string;
}

export interface RejudgeOptions extends NewRejudge {
  /** Runs every test, and reuses no record. */
  fresh?: boolean;
}

/** A queue item's submission, and Wecode's `created_at` of the item. */
interface Item {
  submissionId: number;
  queuedTime: string | null;
}

/** The web page queues its items one by one, and says nowhere which belong together. */
export const WEB_GAP_MS = 10_000;

export async function addRejudge(
  sql: Sql,
  kind: 'staged' | 'plain' | 'web',
  { subject, actor }: NewRejudge,
  at: number,
  versions: string | null = null,
): Promise<number> {
  return sql.insert('wq_rejudges', {
    kind,
    state: kind === 'staged' ? 'staged' : 'applied',
    subject: truncate(subject, 255),
    actor: truncate(actor, 200),
    versions,
    // Queue items are stamped in whole seconds.
    queued_from: at - (at % 1000),
    queued_until: at,
  });
}

/** Call it before the submissions' statuses are overwritten. */
export async function addEntries(sql: Sql, rejudgeId: number, submissionIds: number[]): Promise<void> {
  await sql.run(
    `INSERT INTO wq_rejudge_entries (rejudge_id, submission_id, state, before_status, before_score)
    SELECT ${rejudgeId}, id, 'waiting', status, pre_score FROM submissions WHERE id IN (${idList(submissionIds)}) ORDER BY id`,
  );
}

/** The entry of the plain rejudge that queued this item, with the status that its submission had then. */
export async function findOpenEntry(
  sql: Sql,
  item: Item,
): Promise<{ id: number; status: string | undefined } | undefined> {
  const entry = await sql.first<{ id: number; status: string }>(
    `SELECT e.id, e.before_status AS status FROM wq_rejudge_entries e JOIN wq_rejudges r ON r.id = e.rejudge_id
    WHERE e.submission_id = $id AND e.state = 'waiting' AND r.state = 'applied' AND $at BETWEEN r.queued_from AND r.queued_until
    ORDER BY e.id DESC LIMIT 1`,
    { id: item.submissionId, at: parseWecodeTime(item.queuedTime) ?? 0 },
  );
  return entry && { id: entry.id, status: entry.status === REJUDGING_STATUS ? undefined : entry.status };
}

/** The web rejudge that was queued around that time, and has not had this submission yet. */
function findWebRejudge(
  sql: Sql,
  submissionId: number,
  at: number,
): Promise<{ id: number; from: number; until: number } | undefined> {
  return sql.first(
    `SELECT id, queued_from AS \`from\`, queued_until AS \`until\` FROM wq_rejudges r
    WHERE kind = 'web' AND state = 'applied' AND $at BETWEEN queued_from - ${WEB_GAP_MS} AND queued_until + ${WEB_GAP_MS}
      AND NOT EXISTS (SELECT 1 FROM wq_rejudge_entries e WHERE e.submission_id = $submissionId AND e.rejudge_id >= r.id)
    ORDER BY id DESC LIMIT 1`,
    { at, submissionId },
  );
}

/** Finds, extends or begins the web rejudge of that time. */
async function webRejudgeIdOf(sql: Sql, submissionId: number, at: number): Promise<number> {
  // The lock lasts until the commit and so makes results wait for each other. Most items need no change, and no lock.
  const seen = await findWebRejudge(sql, submissionId, at);
  if (seen && at >= seen.from && at <= seen.until) return seen.id;
  await takeLock(sql, 'rejudges');
  const known = await findWebRejudge(sql, submissionId, at);
  if (!known) return addRejudge(sql, 'web', { subject: 'from the web page', actor: 'Wecode' }, at);
  await sql.defer('UPDATE wq_rejudges SET queued_from = $from, queued_until = $until WHERE id = $id', {
    id: known.id,
    from: Math.min(at, known.from),
    until: Math.max(at, known.until),
  });
  return known.id;
}

/** Puts an item that we did not queue into the web rejudge of its time. Returns the entry's id. */
export async function addWebEntry(sql: Sql, { submissionId, queuedTime }: Item): Promise<number> {
  const id = await webRejudgeIdOf(sql, submissionId, parseWecodeTime(queuedTime) ?? (await sql.now()));
  return sql.insert('wq_rejudge_entries', { rejudge_id: id, submission_id: submissionId, state: 'waiting' });
}

function changedTests(before: StoredResult, after: StoredResult): TestChange[] {
  const verdictsOf = ({ html }: StoredResult): Map<string, string> =>
    new Map(readResultHtml(html?.toString() ?? '').tests.map(({ name, verdict }) => [name, verdict]));
  const [old, fresh] = [verdictsOf(before), verdictsOf(after)];
  // With no old result file, every test would count as new.
  if (!before.html) return [];
  return [...new Set([...old.keys(), ...fresh.keys()])]
    .map((test) => ({ test, before: old.get(test) ?? null, after: fresh.get(test) ?? null }))
    .filter((change) => change.before !== change.after);
}

/** With `finals`, the new result has been stored on the site. */
export async function fillEntry(
  sql: Sql,
  id: number,
  before: StoredResult,
  after: StoredResult,
  finals?: Finals,
): Promise<void> {
  const tests = changedTests(before, after);
  const isChanged =
    tests.length > 0 || before.score !== after.score || ![after.status, REJUDGING_STATUS].includes(before.status);
  await sql.defer(
    `UPDATE wq_rejudge_entries SET state = $state, before_status = $beforeStatus, before_score = $beforeScore,
      after_status = $afterStatus, after_score = $afterScore, is_changed = $isChanged, changed_tests = $tests,
      before_result = $before, after_result = $after, finals = $finals, stored_at = ${sql.dialect.nowMs} WHERE id = $id`,
    {
      id,
      state: finals ? 'stored' : 'staged',
      isChanged: Number(isChanged),
      tests: JSON.stringify(tests),
      beforeStatus: before.status,
      beforeScore: before.score,
      before: packResult(before),
      afterStatus: after.status,
      afterScore: after.score,
      after: packResult(after),
      finals: finals ? JSON.stringify(finals) : null,
    },
  );
}

export async function failEntry(sql: Sql, id: number, reason: string): Promise<void> {
  await sql.run("UPDATE wq_rejudge_entries SET state = 'failed', is_changed = 1, reason = $reason WHERE id = $id", {
    id,
    reason: truncate(reason, 1000),
  });
}
