import type { Database } from '../db/database.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { type Sql, sql } from '../db/sql.ts';
import { recordsFolderOf } from '../judge/records/content-store.ts';
import type { BuiltinSetup } from '../judge/testers/builtin-tester.ts';
import { Recheck } from '../judge/testers/recheck.ts';
import { basesOfSubmissions, findOutdated } from '../problems/outdated.ts';
import { ANY_TOOLCHAIN } from '../problems/toolchains.ts';
import { readVersion } from '../problems/versions/version.ts';
import type { Today, Versions } from '../problems/versions/versions.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import { type Finished, finishAll, type Unclaimed } from './finish.ts';
import { agreesWith, basisOf, loadWorks } from './load-work.ts';
import { isFree, isReady } from './ready.ts';
import { type Holder, ITEM_COLUMNS, type Item } from './types.ts';

// After a mended answer, a rejudge only compares recorded outputs again. That takes no slot and no lease: the daemon
// does it for many items at once, and whatever turns out to need a run is left for the workers.

interface RecheckParts {
  db: Database;
  versions: Versions;
  holder: Holder;
  builtin: BuiltinSetup;
  /** Whether the built-in tester judges this language. */
  isBuiltin: (extension: string) => boolean;
}

const MOST_AT_ONCE = 100;
const TAKEN_AT_ONCE = 4;
/** New submissions are not claimed meanwhile. */
const LONGEST_STEP_MS = 500;
/** Above these, one submission would hold up the daemon for too long. */
const MOST_ANSWER_BYTES = 2 * 2 ** 20;
const MOST_PROBLEM_BYTES = 32 * 2 ** 20;

type Candidate = Item & { recordsId: string | null };

/** One of the two queues. Its items are in the order of `sign` times their ids. */
interface Source {
  table: Sql;
  sign: 1 | -1;
  isWaiting: (db: Database) => Sql;
  /** The items up to here have been looked at. */
  passed: number;
}

export class RecheckPass {
  readonly #sources: Source[] = [
    { table: sql`queue_items`, sign: 1, isWaiting: (db) => sql`q.type = 'rejudge' AND ${isReady(db, 'q')}`, passed: 0 },
    { table: sql`wq_staged_items`, sign: -1, isWaiting: (db) => isFree(db, 'q'), passed: 0 },
  ];

  #pausedProblems = '';

  constructor(private readonly parts: RecheckParts) {}

  /** Forgets which items have been looked at. Call it when none waits, since the web page's Empty starts the ids again. */
  restart(): void {
    for (const source of this.#sources) source.passed = 0;
  }

  /**
   * Looks at the next items, and finishes those that need no run. Undefined if there are none that it has not looked at,
   * or if `readSite` gives no settings because nothing may be judged now.
   */
  async step(readSite: () => Promise<SiteSettings | undefined>): Promise<Finished[] | undefined> {
    const { db, holder } = this.parts;
    const last = await db.first<{ queued: number | null; staged: number | null; paused: string | null }>(
      sql`SELECT (SELECT MAX(id) FROM queue_items WHERE processid IS NULL AND type = 'rejudge') AS queued,
        (SELECT MIN(id) FROM wq_staged_items) AS staged, (SELECT GROUP_CONCAT(problem_id) FROM wq_paused_problems) AS paused`,
    );
    // The items of a problem that is resumed were passed over.
    if (this.#pausedProblems !== (last?.paused ?? '')) this.restart();
    this.#pausedProblems = last?.paused ?? '';
    for (const source of this.#sources) {
      const lastId = source.sign === 1 ? last?.queued : last?.staged;
      const end = Math.abs(lastId ?? 0);
      source.passed = Math.min(source.passed, end);
      if (source.passed === end) continue;
      const site = await readSite();
      if (!site) return undefined;
      const candidates = await this.#candidatesIn(source, end);
      // Set first, so that a fault leaves these items to the workers, who know how to hold them.
      source.passed = candidates.length < MOST_AT_ONCE ? end : Math.abs(candidates.at(-1)?.id ?? end);
      const { results, stoppedAt } = await this.#judge(candidates, site);
      if (stoppedAt) source.passed = Math.abs(stoppedAt.id) - 1;
      return finishAll(db, site, holder, results);
    }
    return undefined;
  }

  #candidatesIn({ table, sign, isWaiting, passed }: Source, end: number): Promise<Candidate[]> {
    const { db } = this.parts;
    const range = sign === 1 ? sql`q.id > ${passed} AND q.id <= ${end}` : sql`q.id < ${-passed} AND q.id >= ${-end}`;
    const direction = sign === 1 ? sql`` : sql`DESC`;
    return db.all(sql`SELECT ${ITEM_COLUMNS}, r.records_id AS recordsId
      FROM ${table} q ${db.dialect.joinInOrder} wq_records r ON r.submission_id = q.submission_id AND r.is_reusable = 1
      WHERE ${range} AND ${isWaiting(db)} ORDER BY q.id ${direction} LIMIT ${MOST_AT_ONCE}`);
  }

  /** Undefined for a problem that is too large for a pass, or is being edited. */
  async #takeIfSmall(root: string, problemId: number): Promise<Today | undefined> {
    const { db, versions } = this.parts;
    const today = await versions.take(root, problemId).catch(() => undefined);
    const { files = [] } = (today && (await readVersion(db, today.id))) ?? {};
    const bytesOf = (own: typeof files): number => own.reduce((sum, { bytes }) => sum + bytes, 0);
    const answers = files.filter(({ test }) => test?.side === 'answer');
    return bytesOf(answers) <= MOST_ANSWER_BYTES && bytesOf(files) <= MOST_PROBLEM_BYTES ? today : undefined;
  }

  async #judge(candidates: Candidate[], site: SiteSettings): Promise<{ results: Unclaimed[]; stoppedAt?: Item }> {
    const { db, builtin, versions, isBuiltin } = this.parts;
    const { assignmentsRoot } = site;
    const submissionIds = candidates.map(({ submissionId }) => submissionId);
    const works = await loadWorks(db, submissionIds, site);
    const recheck = new Recheck(builtin, recordsFolderOf(assignmentsRoot));
    const taken = new Map<number, Today | undefined>();
    const todayOf = async (problemId: number): Promise<Today | undefined> => {
      if (!taken.has(problemId)) taken.set(problemId, await this.#takeIfSmall(assignmentsRoot, problemId));
      return taken.get(problemId);
    };
    // A new version waits for the disk and the database, so the first few are taken side by side.
    const problemIds = new Set([...works.values()].map(({ problemId }) => problemId));
    await Promise.all([...problemIds].slice(0, TAKEN_AT_ONCE).map(todayOf));
    const bases = await basesOfSubmissions(db, [...works.keys()]);
    const withNewInputs = (await findOutdated(db, bases, ANY_TOOLCHAIN))
      .filter(({ changes }) => changes.some(({ part }) => part === 'input'))
      .map(({ id }) => id);
    const endsAt = performance.now() + LONGEST_STEP_MS;
    const yieldIfDue = timeSlicer();
    const results: Unclaimed[] = [];
    let stoppedAt: Item | undefined;
    for (const { recordsId, ...item } of candidates) {
      const work = works.get(item.submissionId);
      if (!work || !('request' in work) || !isBuiltin(work.request.extension)) continue;
      // It would come to a run, and finding that out here only keeps the workers waiting.
      if (withNewInputs.includes(item.submissionId)) continue;
      const began = performance.now();
      const today = await todayOf(work.problemId);
      const report =
        today && agreesWith(work, today.settings) && (await recheck.judge(work.request, recordsId ?? undefined));
      if (report) {
        const judged = { report, basis: basisOf(work, today.id, report), assignmentsRoot, userFolder: work.userFolder };
        results.push({ item, recordsId, judged: { ...judged, elapsedMs: performance.now() - began } });
      }
      await yieldIfDue();
      if (performance.now() < endsAt) continue;
      stoppedAt = candidates[candidates.findIndex(({ id }) => id === item.id) + 1];
      break;
    }
    const edited = [...taken].filter(([id, today]) => today && versions.stampOf(assignmentsRoot, id) !== today.stamp);
    const isEdited = ({ judged }: Unclaimed): boolean => edited.some(([id]) => id === judged.basis?.problemId);
    return { results: results.filter((each) => !isEdited(each)), stoppedAt };
  }
}
