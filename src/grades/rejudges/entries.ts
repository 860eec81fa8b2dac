import { type Queryable, takeLock } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { describePoints } from '../../judge/result/group-wording.ts';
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
  /** `test` names a group, and the others are its points. */
  isGroup?: true;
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
  db: Queryable,
  kind: 'staged' | 'plain' | 'web',
  { subject, actor }: NewRejudge,
  at: number,
): Promise<number> {
  return db.insert('wq_rejudges', {
    kind,
    state: kind === 'staged' ? 'staged' : 'applied',
    subject: truncate(subject, 255),
    actor: truncate(actor, 200),
    // Queue items are stamped in whole seconds.
    queued_from: at - (at % 1000),
    queued_until: at,
  });
}

/** Call it before the submissions' statuses are overwritten. */
export async function addEntries(db: Queryable, rejudgeId: number, submissionIds: number[]): Promise<void> {
  await db.run(
    sql`INSERT INTO wq_rejudge_entries (rejudge_id, submission_id, state, before_status, before_score)
    SELECT ${rejudgeId}, id, 'waiting', status, pre_score FROM submissions WHERE id IN (${list(submissionIds)}) ORDER BY id`,
  );
}

/** The entry of the plain rejudge that queued this item, with the status that its submission had then. */
export async function findOpenEntry(
  db: Queryable,
  item: Item,
): Promise<{ id: number; status: string | undefined } | undefined> {
  const at = parseWecodeTime(item.queuedTime) ?? 0;
  const entry = await db.first<{ id: number; status: string }>(
    sql`SELECT e.id, e.before_status AS status FROM wq_rejudge_entries e JOIN wq_rejudges r ON r.id = e.rejudge_id
    WHERE e.submission_id = ${item.submissionId} AND e.state = 'waiting' AND r.state = 'applied' AND ${at} BETWEEN r.queued_from AND r.queued_until
    ORDER BY e.id DESC LIMIT 1`,
  );
  return entry && { id: entry.id, status: entry.status === REJUDGING_STATUS ? undefined : entry.status };
}

/** The web rejudge that was queued around that time, and has not had this submission yet. */
function findWebRejudge(
  db: Queryable,
  submissionId: number,
  at: number,
): Promise<{ id: number; from: number; until: number } | undefined> {
  return db.first(
    sql`SELECT id, queued_from AS \`from\`, queued_until AS \`until\` FROM wq_rejudges r
    WHERE kind = 'web' AND state = 'applied' AND ${at} BETWEEN queued_from - ${WEB_GAP_MS} AND queued_until + ${WEB_GAP_MS}
      AND NOT EXISTS (SELECT 1 FROM wq_rejudge_entries e WHERE e.submission_id = ${submissionId} AND e.rejudge_id >= r.id)
    ORDER BY id DESC LIMIT 1`,
  );
}

/** Finds, extends or begins the web rejudge of that time. */
async function webRejudgeIdOf(db: Queryable, submissionId: number, at: number): Promise<number> {
  // The lock lasts until the commit and so makes results wait for each other. Most items need no change, and no lock.
  const seen = await findWebRejudge(db, submissionId, at);
  if (seen && at >= seen.from && at <= seen.until) return seen.id;
  await takeLock(db, 'rejudges');
  const known = await findWebRejudge(db, submissionId, at);
  if (!known) return addRejudge(db, 'web', { subject: 'from the web page', actor: 'Wecode' }, at);
  await db.defer(
    sql`UPDATE wq_rejudges SET queued_from = ${Math.min(at, known.from)}, queued_until = ${Math.max(at, known.until)} WHERE id = ${known.id}`,
  );
  return known.id;
}

/** Puts an item that we did not queue into the web rejudge of its time. Returns the entry's id. */
export async function addWebEntry(db: Queryable, { submissionId, queuedTime }: Item): Promise<number> {
  const id = await webRejudgeIdOf(db, submissionId, parseWecodeTime(queuedTime) ?? (await db.now()));
  return db.insert('wq_rejudge_entries', { rejudge_id: id, submission_id: submissionId, state: 'waiting' });
}

function changesBetween(old: Map<string, string>, fresh: Map<string, string>): TestChange[] {
  return [...new Set([...old.keys(), ...fresh.keys()])]
    .map((test) => ({ test, before: old.get(test) ?? null, after: fresh.get(test) ?? null }))
    .filter((change) => change.before !== change.after);
}

function standingsOf({ html }: StoredResult): Record<'verdicts' | 'points', Map<string, string>> {
  const { tests, groups = [] } = readResultHtml(html?.toString() ?? '');
  return {
    verdicts: new Map(tests.map(({ name, verdict }) => [name, verdict])),
    // The last group is the whole, which the score shows.
    points: new Map(groups.slice(0, -1).map((group) => [group.name, describePoints(group)])),
  };
}

function changedTests(before: StoredResult, after: StoredResult): TestChange[] {
  // With no old result file, every test would count as new.
  if (!before.html) return [];
  const old = standingsOf(before);
  const fresh = standingsOf(after);
  const groups = changesBetween(old.points, fresh.points).map((change): TestChange => ({ ...change, isGroup: true }));
  return [...changesBetween(old.verdicts, fresh.verdicts), ...groups];
}

/** With `finals`, the new result has been stored on the site. */
export async function fillEntry(
  db: Queryable,
  id: number,
  before: StoredResult,
  after: StoredResult,
  finals?: Finals,
): Promise<void> {
  const tests = changedTests(before, after);
  const isChanged =
    tests.length > 0 || before.score !== after.score || ![after.status, REJUDGING_STATUS].includes(before.status);
  await db.defer(
    sql`UPDATE wq_rejudge_entries SET state = ${finals ? 'stored' : 'staged'},
      before_status = ${before.status}, before_score = ${before.score}, before_result = ${packResult(before)},
      after_status = ${after.status}, after_score = ${after.score}, after_result = ${packResult(after)},
      is_changed = ${Number(isChanged)}, changed_tests = ${JSON.stringify(tests)},
      finals = ${finals ? JSON.stringify(finals) : null}, stored_at = ${db.dialect.nowMs} WHERE id = ${id}`,
  );
}

export async function failEntry(db: Queryable, id: number, reason: string): Promise<void> {
  await db.run(
    sql`UPDATE wq_rejudge_entries SET state = 'failed', is_changed = 1, reason = ${truncate(reason, 1000)} WHERE id = ${id}`,
  );
}
