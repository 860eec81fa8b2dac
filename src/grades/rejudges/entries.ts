import type { Queryable } from '../../db/database.ts';
import { insertAll, valueById } from '../../db/sets.ts';
import { identifier, joined, list, sql, type Value } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { describePoints } from '../../judge/result/group-wording.ts';
import { readResultHtml } from '../../judge/result/read-result.ts';
import { VERDICT } from '../../judge/types.ts';
import { truncate } from '../../support/text.ts';
import { REJUDGING_STATUS } from '../status.ts';
import type { StoredResult } from '../stored-result.ts';
import { keepResults, type ResultPair } from './kept-results.ts';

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

export interface EntryOfItem {
  /** Its entry in the plain rejudge that queued it, with the status that its submission had then. */
  open?: { id: number; rejudgeId: number; status: string | undefined };
  /** The newest rejudge that has an entry for its submission. */
  latestRejudgeId: number;
}

type Waiting = { id: number; rejudgeId: number; status: string; from: number; until: number };

/** By submission, without those that no rejudge has had. */
export async function findEntries(db: Queryable, items: Item[]): Promise<Map<number, EntryOfItem>> {
  if (items.length === 0) return new Map();
  const rows = await db.all<{ submissionId: number; latestRejudgeId: number } & (Waiting | { from: null })>(
    sql`SELECT own.*, e.id, r.id AS rejudgeId, e.before_status AS status, r.queued_from AS \`from\`, r.queued_until AS \`until\`
    FROM (SELECT submission_id AS submissionId, MAX(rejudge_id) AS latestRejudgeId FROM wq_rejudge_entries
      WHERE submission_id IN (${list(items.map(({ submissionId }) => submissionId))}) GROUP BY submission_id) own
    LEFT JOIN wq_rejudge_entries e ON e.submission_id = own.submissionId AND e.state = 'waiting'
    LEFT JOIN wq_rejudges r ON r.id = e.rejudge_id AND r.kind = 'plain' AND r.state = 'applied' ORDER BY e.id`,
  );
  const times = new Map(items.map(({ submissionId, queuedTime }) => [submissionId, parseWecodeTime(queuedTime) ?? 0]));
  const entries = new Map<number, EntryOfItem>();
  for (const row of rows) {
    const entry = entries.get(row.submissionId) ?? { latestRejudgeId: row.latestRejudgeId };
    entries.set(row.submissionId, entry);
    const at = times.get(row.submissionId) ?? 0;
    if (row.from !== null && at >= row.from && at <= row.until)
      entry.open = {
        id: row.id,
        rejudgeId: row.rejudgeId,
        status: row.status === REJUDGING_STATUS ? undefined : row.status,
      };
  }
  return entries;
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

function changedTests({ before, after, renumbering }: NewEntry): TestChange[] {
  // With no old result file, every test would count as new.
  if (!before.html) return [];
  const old = standingsOf(before);
  const fresh = standingsOf(after);
  const groups = changesBetween(old.points, fresh.points).map((change): TestChange => ({ ...change, isGroup: true }));
  const renumbered = [...old.verdicts].map(([name, verdict]) => [renumbering?.get(name) ?? name, verdict] as const);
  // Nobody fails a test that is gone.
  const wasPassedAndIsGone = ({ test, before: was, after: is }: TestChange): boolean =>
    is === null && was === VERDICT.accepted && !old.verdicts.has(test);
  return [
    ...changesBetween(new Map(renumbered), fresh.verdicts).filter((change) => !wasPassedAndIsGone(change)),
    ...groups,
  ];
}

export interface NewEntry extends ResultPair {
  /** Missing for a web rejudge, which gets each entry with its result. */
  id?: number;
  /** The present names of the old result's tests, where they differ. */
  renumbering?: Map<string, string>;
}

const FILLED = ['before_status', 'before_score', 'after_status', 'after_score', 'is_changed', 'changed_tests'].map(
  identifier,
);

function filledValuesOf(entry: NewEntry): Value[] {
  const { before, after } = entry;
  const tests = changedTests(entry);
  const isChanged =
    tests.length > 0 || before.score !== after.score || ![after.status, REJUDGING_STATUS].includes(before.status);
  return [before.status, before.score, after.status, after.score, Number(isChanged), JSON.stringify(tests)];
}

/** For up to a few hundred entries. Call it after their results have been stored, which `stored_at` must not precede. */
export async function fillEntries(db: Queryable, entries: NewEntry[], state: 'staged' | 'stored'): Promise<void> {
  await keepResults(db, entries);
  const { nowMs } = db.dialect;
  await insertAll(
    db,
    sql`INSERT INTO wq_rejudge_entries (rejudge_id, submission_id, state, stored_at, ${joined(FILLED)})`,
    entries
      .filter(({ id }) => id === undefined)
      .map((entry) => [entry.rejudgeId, entry.submissionId, state, nowMs, ...filledValuesOf(entry)]),
  );
  const known = entries.flatMap((entry) =>
    entry.id === undefined ? [] : { id: entry.id, values: filledValuesOf(entry) },
  );
  if (known.length === 0) return;
  const changes = FILLED.map((column, at) => {
    const own = known.map(({ id, values }): [number, Value] => [id, values[at] ?? null]);
    return sql`${column} = ${valueById(sql`id`, own)}`;
  });
  await db.defer(
    sql`UPDATE wq_rejudge_entries SET state = ${state}, stored_at = ${nowMs}, ${joined(changes)}
    WHERE id IN (${list(known.map(({ id }) => id))})`,
  );
}

export async function failEntry(db: Queryable, id: number, reason: string): Promise<void> {
  await db.run(
    sql`UPDATE wq_rejudge_entries SET state = 'failed', is_changed = 1, reason = ${truncate(reason, 1000)} WHERE id = ${id}`,
  );
}
