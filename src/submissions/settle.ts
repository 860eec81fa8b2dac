import type { Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { addStagedBases, type Basis } from '../grades/basis.ts';
import type { Groups } from '../grades/group.ts';
import type { Attempt, HistoryEntry } from '../grades/history.ts';
import { type PresentResult, readResults } from '../grades/present-results.ts';
import { type EntryOfItem, failEntry, fillEntries, findEntries, type NewEntry } from '../grades/rejudges/entries.ts';
import { webRejudgeIdsOf } from '../grades/rejudges/web-rejudges.ts';
import type { Publication } from '../grades/result-files.ts';
import { REJUDGING_STATUS } from '../grades/status.ts';
import { setOf, storeResults } from '../grades/store.ts';
import { resultOf, type StoredResult } from '../grades/stored-result.ts';
import { verdictOf } from '../judge/result/summary.ts';
import { type Report, STATUS } from '../judge/types.ts';
import { type Renumbering, readRenumbering } from '../problems/versions/renumbering.ts';
import { entryIdOf } from './types.ts';

// What becomes of the submissions of finished items. The caller has locked the items, and no two share a submission.

export interface Judged {
  report: Report;
  /** Undefined if its problem or its user is gone. */
  basis?: Basis;
  assignmentsRoot: string;
  userFolder: string | undefined;
  /** From the tester's start to its end. */
  elapsedMs: number;
  /** After the database has refused the result with its records, which neither Wecode nor an undo needs. */
  dropsRecords?: boolean;
}

export interface Finishing {
  attempt: Attempt;
  /** Undefined for a submission that is gone. */
  judged: Judged | undefined;
}

const GONE = 'the submission has been deleted';

function storedResultOf({ report, basis, dropsRecords }: Judged): StoredResult {
  // Wecode's script may read what we do not know of, so its results have no version.
  const result = resultOf(report, report.outcome.kind === 'script' ? undefined : basis);
  return dropsRecords ? { ...result, records: undefined } : result;
}

function historyOf({ report, elapsedMs }: Judged): HistoryEntry {
  const { status, score, broken, compileMs } = report;
  const runMs = Math.max(0, Math.round(elapsedMs - (compileMs ?? 0)));
  const outcome = broken ? 'broken' : 'judged';
  return { outcome, status, score, verdict: verdictOf(report), reason: broken, compileMs, runMs };
}

const rootOf = (all: Finishing[]): string => all.find(({ judged }) => judged)?.judged?.assignmentsRoot ?? '';

/**
 * What an undo brings back. A new result is stored in one transaction with this, so it can always be undone.
 * Undefined if the submission never had a result.
 */
function earlierResultOf({ result }: PresentResult, earlierStatus: string | undefined): StoredResult | undefined {
  if (result.status !== REJUDGING_STATUS) return result;
  // The web app has overwritten the status. With no other trace of it, a result page still shows that there was one.
  const status = earlierStatus ?? (result.html && STATUS.scored);
  return status === undefined ? undefined : { ...result, status };
}

interface Replacement extends Pick<NewEntry, 'submissionId' | 'before' | 'after'> {
  entry: EntryOfItem | undefined;
  queuedTime: string | null;
}

/** Each replaced result goes to the plain rejudge that queued its item, or else to a web rejudge. */
async function entriesOf(db: Queryable, replacements: Replacement[]): Promise<NewEntry[]> {
  const fromWeb = replacements.filter(({ entry }) => !entry?.open);
  const times = fromWeb.map(({ queuedTime }) => parseWecodeTime(queuedTime));
  const now = times.includes(undefined) ? await db.now() : 0;
  const ids = await webRejudgeIdsOf(
    db,
    fromWeb.map(({ entry }, at) => ({ queuedAt: times[at] ?? now, latestRejudgeId: entry?.latestRejudgeId ?? 0 })),
  );
  return replacements.map((each) => ({
    ...each,
    id: each.entry?.open?.id,
    rejudgeId: each.entry?.open?.rejudgeId ?? (ids[fromWeb.indexOf(each)] as number),
  }));
}

/**
 * Stores the results of items of queue_items, whose groups are locked too.
 * Returns what became of each, and the files that are still to be written.
 */
export async function settle(
  db: Queryable,
  groups: Groups,
  all: Finishing[],
): Promise<{ history: HistoryEntry[]; publications: Publication[] }> {
  const items = all.filter(({ judged }) => judged).map(({ attempt }) => attempt.item);
  const wasJudged = (id: number): boolean =>
    groups.get(id)?.entries.some((entry) => entry.id === id && entry.isJudged) ?? false;
  const again = items.filter(({ type, submissionId }) => type === 'rejudge' || wasJudged(submissionId));
  const [presents, entries] = await Promise.all([
    readResults(
      db,
      rootOf(all),
      again.map(({ id, submissionId }) => ({ submissionId, itemId: id })),
    ),
    findEntries(db, again),
  ]);

  const history: HistoryEntry[] = [];
  const results: { id: number; result: StoredResult }[] = [];
  const replacements: Replacement[] = [];
  const publications: Publication[] = [];
  for (const { attempt, judged } of all) {
    const { submissionId: id, queuedTime } = attempt.item;
    const problemId = groups.get(id)?.problemId;
    if (!judged || problemId === undefined) {
      history.push({ outcome: 'dropped', reason: GONE });
      continue;
    }
    const present = presents.get(id);
    const entry = entries.get(id);
    const status = entry?.open?.status ?? present?.earlierStatus;
    const reason = judged.report.broken;
    if (reason && status !== undefined) {
      await db.run(sql`UPDATE submissions SET status = ${status} WHERE id = ${id}`);
      if (entry?.open) await failEntry(db, entry.open.id, reason);
      history.push({ outcome: 'kept', problemId, status, score: present?.result.score, reason });
      continue;
    }
    const result = storedResultOf(judged);
    const before = present && wasJudged(id) ? earlierResultOf(present, status) : undefined;
    if (before) replacements.push({ submissionId: id, before, after: result, entry, queuedTime });
    results.push({ id, result });
    history.push({ problemId, ...historyOf(judged) });
    if (judged.userFolder)
      publications.push({
        folder: judged.userFolder,
        submissionId: id,
        files: result,
        itemId: before && attempt.item.id,
      });
  }

  const filled = await entriesOf(db, replacements);
  const rejudgeIds = new Map(filled.map(({ submissionId, rejudgeId }) => [submissionId, rejudgeId]));
  await storeResults(db, groups, setOf(results.map((each) => ({ ...each, rejudgeId: rejudgeIds.get(each.id) }))));
  await fillEntries(db, await withRenumbering(db, filled), 'stored');
  const wereDue = results.map(({ id }) => id).filter((id) => presents.get(id)?.hasFilesDue);
  if (wereDue.length > 0) await db.defer(sql`DELETE FROM wq_files_due WHERE submission_id IN (${list(wereDue)})`);
  return { history, publications };
}

/** Keeps the results of staged items with their entries, and changes nothing on the site. */
export async function stage(db: Queryable, all: Finishing[]): Promise<void> {
  const items = all.map(({ attempt }) => attempt.item);
  const [presents, rows] = await Promise.all([
    readResults(db, rootOf(all), all.some(({ judged }) => judged) ? items : []),
    db.all<{ id: number; rejudgeId: number }>(
      sql`SELECT id, rejudge_id AS rejudgeId FROM wq_rejudge_entries WHERE id IN (${list(items.map(entryIdOf))})`,
    ),
  ]);
  const rejudgeIds = new Map(rows.map(({ id, rejudgeId }) => [id, rejudgeId]));
  const filled: NewEntry[] = [];
  const bases: { rejudgeId: number; basis: Basis }[] = [];
  for (const { attempt, judged } of all) {
    const { submissionId } = attempt.item;
    const id = entryIdOf(attempt.item);
    const rejudgeId = rejudgeIds.get(id);
    if (rejudgeId === undefined) continue;
    const before = presents.get(submissionId)?.result;
    if (judged && before && !judged.report.broken)
      filled.push({ id, rejudgeId, submissionId, before, after: storedResultOf(judged) });
    else await failEntry(db, id, judged?.report.broken ?? GONE);
    if (judged?.basis) bases.push({ rejudgeId, basis: judged.basis });
  }
  await fillEntries(db, await withRenumbering(db, filled), 'staged');
  await addStagedBases(db, bases);
}

/** Dropping a test moves the later ones, and each must be compared with itself. */
async function withRenumbering(db: Queryable, entries: NewEntry[]): Promise<NewEntry[]> {
  const known = new Map<string, Renumbering>();
  const all: NewEntry[] = [];
  for (const entry of entries) {
    const from = entry.before.basis?.version;
    const to = entry.after.basis?.version;
    const renumbering = known.get(`${from} ${to}`) ?? (await readRenumbering(db, from, to));
    known.set(`${from} ${to}`, renumbering);
    all.push({ ...entry, renumbering });
  }
  return all;
}
