import { join } from 'node:path';
import { type Database, type Queryable, takeLock } from '../../db/database.ts';
import { requireDataFolder } from '../../grades/data-folder.ts';
import type { FolderProof } from '../../grades/one-folder/proof.ts';
import { type JudgedFile, judgedFilesOf, stampOf } from '../../judge/problem/judged-files.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { DAY_MS } from '../../support/durations.ts';
import { Conflict, codeOf, messageOf, rethrowStall } from '../../support/errors.ts';
import { readFile } from '../../support/files/guarded.ts';
import { CachedViews } from './cached-views.ts';
import { ProblemChanged, storeOf } from './contents.ts';
import { FileDigests, isSettled } from './file-digests.ts';
import { addEdition, type Edition, readLatest } from './history.ts';
import { planRewrite, type Rewrite } from './rewrite.ts';
import { readSettings, writeSettings } from './settings.ts';
import { finishWrites, stageWrites, takeOverWrites, WRITE_LEASE_MS } from './staged-writes.ts';
import { filesGained, idOfVersion, type ProblemSettings, readVersion, type Version } from './version.ts';

interface VersionsParts {
  db: Database;
  folder: Pick<FolderProof, 'require'>;
  /** A folder of this daemon's own. */
  digestsFolder: string;
  /** The room for the contents of all versions. */
  mostBytes: number;
}

/** A problem as it is now. */
export interface Today {
  id: string;
  settings: ProblemSettings;
  /** Of its files, to notice an edit by. */
  stamp: string;
}

export interface Rewritten {
  /** The paths at which replaced files are kept. */
  copies: string[];
  /** What happened to the samples, in words. */
  notes: string[];
}

/** What the database says of a problem. */
interface Rows {
  settings: ProblemSettings;
  latest: Edition | undefined;
}

const MOST_TRIES = 5;

const isSameSettings = (a: ProblemSettings | undefined, b: ProblemSettings): boolean =>
  JSON.stringify(a) === JSON.stringify(b);

/** When the edit was made, as far as the files tell. A problem's first version dates from its newest file. */
function timeOfEdit(files: JudgedFile[], version: Version, before: Version | undefined): number | undefined {
  const gained = new Set((before ? filesGained(before, version) : version.files).map(({ name }) => name));
  const times = files
    .filter(({ name }) => gained.has(name))
    .map(({ stats }) => (before ? stats.ctimeMs : stats.mtimeMs));
  return times.length === 0 ? undefined : times.reduce((a, b) => Math.max(a, b));
}

/** Takes each problem's version from its folder and the tables, whoever edited them, and adds it to the history. */
export class Versions {
  /** The bytes that this daemon has added to the store. */
  addedBytes = 0;
  readonly #digests: FileDigests;
  /** Only for files that have settled. */
  readonly #seen = new Map<number, Today>();
  readonly #cachedViews = new CachedViews();
  readonly #keptAt = new Map<string, number>();
  readonly #working = new Map<number, Promise<unknown>>();

  constructor(private readonly parts: VersionsParts) {
    this.#digests = new FileDigests(parts.digestsFolder);
  }

  /** Today's version, exact at this moment. Undefined if the problem has been deleted. */
  async take(root: string, problemId: number): Promise<Today | undefined> {
    await this.parts.folder.require(root);
    return this.#inTurn(problemId, async () => {
      for (let tries = 0; tries < MOST_TRIES; tries++) {
        const rows = (await this.#readRows([problemId])).get(problemId);
        const today = rows && (await this.#takeOnce(root, problemId, rows));
        if (!rows || today) return today;
      }
      throw new Conflict(`Problem ${problemId} is being edited or put back; try again in a moment`);
    });
  }

  /**
   * The same for many, with no more than a look at those that are unchanged. `between` is awaited after each.
   * With `skipsUnsettled`, a folder that is still being written to is left for later, so that half an upload is no version.
   */
  async takeAll(
    root: string,
    problemIds: number[],
    between: () => unknown,
    { skipsUnsettled = false } = {},
  ): Promise<void> {
    for (const [problemId, { settings, latest }] of await this.#readRows(problemIds)) {
      const files = judgedFilesOf(problemFolderOf(root, problemId));
      const isKnown = this.#seenUnchanged(problemId, stampOf(files), { settings, latest }) !== undefined;
      const waits = skipsUnsettled && !files.every((file) => isSettled(file, Date.now()));
      if (!waits && (!isKnown || latest?.writingUntil !== null))
        await this.take(root, problemId).catch((error: unknown) => {
          if (!skipsUnsettled || !(error instanceof Conflict)) throw error;
        });
      await between();
    }
  }

  /**
   * Makes sure that the store has today's files, and counts them as used, so that they are pruned last.
   * With `atMostDaily`, it does nothing for a version that was kept in the last day.
   */
  async keep(root: string, problemId: number, { id }: Today, { atMostDaily = false } = {}): Promise<void> {
    if (atMostDaily && Date.now() - (this.#keptAt.get(id) ?? 0) < DAY_MS) return;
    this.#keptAt.set(id, Date.now());
    const { files = [] } = (await readVersion(this.parts.db, id)) ?? {};
    if (!this.#hasRoomFor(files.map(({ bytes }) => bytes))) return;
    const store = storeOf(root);
    for (const { name } of files.filter((file) => !store.touch(file.id))) {
      const content = await readFile(join(problemFolderOf(root, problemId), name)).catch(rethrowStall);
      if (content) store.putFile(content);
    }
    this.addedBytes += store.addedBytes;
  }

  /**
   * Gives a problem the files, limits and comparison of another version, all or nothing. Every mend and every restore
   * comes through here. It is refused unless the problem is still as `today` has it.
   */
  async rewrite(root: string, problemId: number, today: Today, rewrite: Rewrite): Promise<Rewritten> {
    const { db } = this.parts;
    const { wanted } = rewrite;
    const changed = new ProblemChanged(problemId);
    const latest = (await readLatest(db, [problemId])).get(problemId);
    const from = await readVersion(db, today.id);
    if (!from || latest?.version !== today.id) throw changed;
    if (today.id === idOfVersion(wanted)) throw new Conflict(`Problem ${problemId} is already at that version`);
    await this.keep(root, problemId, today);
    const plan = await planRewrite(root, problemId, from, rewrite);
    const copies: string[] = [];
    const copiedAt = await db.now();
    await this.#inTurn(problemId, async () => {
      if (this.stampOf(root, problemId) !== today.stamp) throw changed;
      for (const file of plan.kept) copies.push(await plan.contents.copy(file, copiedAt));
      await stageWrites(root, latest, idOfVersion(wanted), plan);
      await db.transaction(async (tx) => {
        await takeLock(tx, 'answers');
        const rows = (await this.#readRows([problemId], tx)).get(problemId);
        const isSame = rows?.latest?.id === latest.id && isSameSettings(rows.settings, today.settings);
        if (!isSame || rows.latest?.writingUntil !== null || this.stampOf(root, problemId) !== today.stamp)
          throw changed;
        const changedAt = await tx.now();
        await writeSettings(tx, problemId, today.settings, wanted);
        await addEdition(tx, wanted, latest, { problemId, changedAt, writingUntil: changedAt + WRITE_LEASE_MS });
      });
      await finishWrites(db, root, problemId).catch((error: unknown) => {
        throw new Conflict(
          `Problem ${problemId} is not yet written: ${messageOf(error)}. Once that is cured the daemon finishes, and until then the problem is not judged`,
        );
      });
    });
    const written = await this.take(root, problemId);
    if (written) await this.keep(root, problemId, written);
    return { copies, notes: plan.notes };
  }

  /** Workers that start on one problem together must not each read its files. */
  #inTurn<Result>(problemId: number, work: () => Promise<Result>): Promise<Result> {
    const result = (this.#working.get(problemId) ?? Promise.resolve()).then(work);
    const ended = result.catch(() => {});
    this.#working.set(problemId, ended);
    return result;
  }

  stampOf(root: string, problemId: number): string {
    return stampOf(judgedFilesOf(problemFolderOf(root, problemId)));
  }

  /** The version that was taken last, if neither the files nor the rows have changed since. */
  #seenUnchanged(problemId: number, stamp: string, { settings, latest }: Rows): Today | undefined {
    const seen = this.#seen.get(problemId);
    const isSame = seen?.stamp === stamp && seen.id === latest?.version && isSameSettings(seen.settings, settings);
    return isSame ? seen : undefined;
  }

  #hasRoomFor(sizes: number[]): boolean {
    return sizes.reduce((sum, bytes) => sum + bytes, 0) < this.parts.mostBytes;
  }

  async #readRows(problemIds: number[], db: Queryable = this.parts.db): Promise<Map<number, Rows>> {
    const [settings, latest] = await Promise.all([readSettings(db, problemIds), readLatest(db, problemIds)]);
    return new Map([...settings].map(([id, own]) => [id, { settings: own, latest: latest.get(id) }]));
  }

  /** Undefined if something changed meanwhile. */
  async #takeOnce(root: string, problemId: number, { settings, latest }: Rows): Promise<Today | undefined> {
    const { db } = this.parts;
    const folder = problemFolderOf(root, problemId);
    const files = judgedFilesOf(folder);
    // With the data's mount lost, every problem would look as if it had lost its tests.
    if (files.length === 0) requireDataFolder(root);
    if (latest && latest.writingUntil !== null) {
      if (await takeOverWrites(db, latest)) await finishWrites(db, root, problemId);
      return undefined;
    }
    const stamp = stampOf(files);
    const seen = this.#seenUnchanged(problemId, stamp, { settings, latest });
    if (seen) return seen;

    const hasSettled = files.every((file) => isSettled(file, Date.now()));
    const version = await this.#describe(root, folder, files, settings);
    if (!version || this.stampOf(root, problemId) !== stamp) return undefined;
    const today = { id: idOfVersion(version), settings, stamp };
    if (today.id !== latest?.version) {
      const before = latest && (await readVersion(db, latest.version));
      if (before && this.#cachedViews.isBehind(folder, stamp, version, before)) return undefined;
      const editedAt = timeOfEdit(files, version, before);
      const isAdded = await db.transaction(async (tx) => {
        await takeLock(tx, 'answers');
        // Another daemon, or a restore, may have come first.
        if ((await readLatest(tx, [problemId])).get(problemId)?.id !== latest?.id) return false;
        const now = await tx.now();
        const changedAt = Math.min(Math.max(editedAt ?? now, latest?.changedAt ?? 0), now);
        await addEdition(tx, version, latest, { problemId, changedAt, writingUntil: null });
        return true;
      });
      if (!isAdded) return undefined;
      await this.keep(root, problemId, today);
    }
    this.#cachedViews.note(folder, stamp);
    if (hasSettled) this.#seen.set(problemId, today);
    return today;
  }

  /** Undefined if a file was removed meanwhile. */
  async #describe(
    root: string,
    folder: string,
    files: JudgedFile[],
    settings: ProblemSettings,
  ): Promise<Version | undefined> {
    const store = storeOf(root);
    const hasRoom = this.#hasRoomFor(files.map(({ stats }) => stats.size));
    try {
      const described = await this.#digests.describe(folder, files, (content) => hasRoom && store.putFile(content));
      return { format: 1, ...settings, files: described };
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    } finally {
      this.addedBytes += store.addedBytes;
    }
  }
}
