import type { Queryable } from '../db/database.ts';
import { allOf, anyOf, list, type Sql, sql } from '../db/sql.ts';
import { BASIS_COLUMNS, BASIS_MATCHES_RESULT, type Basis } from '../grades/basis.ts';
import { WallClock } from '../schedule/wall-clock.ts';
import { groupBy } from '../support/group-by.ts';
import { type ToolchainsToday, toolchainChanges } from './toolchains.ts';
import { type Change, changesBetween, changesFor, isSamePart } from './versions/changes.ts';
import { readHistory, readLatest } from './versions/history.ts';
import { describeChange } from './versions/sentences.ts';
import { readVersion } from './versions/version.ts';

// The one comparison that says whether a result is out of date. It takes each problem's newest edition for today's
// version, so a caller who needs the answer of this very moment has `Versions` take those first.

export interface OutdatedBasis extends Basis {
  /** `toolchain` if the problem has not changed for this language. */
  cause: 'problem' | 'toolchain';
  changes: Change[];
  toolchainChanges: string[];
}

const MOST_DESCRIBED = 5;

export const keyOfBasis = ({ problemId, languageId, version, toolchain }: Basis): string =>
  `${problemId} ${languageId} ${version} ${toolchain}`;

/** The different bases of these problems' results. It reads only an index. */
export function basesOf(db: Queryable, problemIds: number[]): Promise<Basis[]> {
  return db.all(sql`SELECT DISTINCT ${BASIS_COLUMNS} FROM wq_bases b WHERE b.problem_id IN (${list(problemIds)})`);
}

export function stagedBasesOf(db: Queryable, rejudgeId: number): Promise<Basis[]> {
  return db.all(sql`SELECT ${BASIS_COLUMNS} FROM wq_staged_bases b WHERE b.rejudge_id = ${rejudgeId}`);
}

export function basesOfSubmissions(db: Queryable, ids: number[]): Promise<(Basis & { id: number })[]> {
  return db.all(
    sql`SELECT s.id, ${BASIS_COLUMNS} FROM submissions s JOIN wq_bases b ON ${BASIS_MATCHES_RESULT} WHERE s.id IN (${list(ids)})`,
  );
}

export const problemsOf = (bases: Basis[]): number[] => [...new Set(bases.map(({ problemId }) => problemId))];

/** Those of the bases that differ from today's, in a part that applies to their language. */
export async function findOutdated<Given extends Basis>(
  db: Queryable,
  bases: Given[],
  toolchains: ToolchainsToday,
): Promise<(Given & OutdatedBasis)[]> {
  const latest = await readLatest(db, problemsOf(bases));
  const outdated: (Given & OutdatedBasis)[] = [];
  for (const [, same] of groupBy(bases, ({ problemId, version }) => `${problemId} ${version}`)) {
    const { problemId, version } = same[0] as Basis;
    const todayId = latest.get(problemId)?.version ?? version;
    const then = todayId === version ? undefined : await readVersion(db, version);
    const today = todayId === version ? undefined : await readVersion(db, todayId);
    // Without the old manifest we know only that it differs, as if everything had been added since.
    const all = today ? changesBetween(then ?? { ...today, files: [], limits: [] }, today) : [];
    const byLanguage = new Map<number, Change[]>();
    for (const basis of same) {
      const changes = byLanguage.get(basis.languageId) ?? (today ? changesFor(basis.languageId, all, today) : []);
      byLanguage.set(basis.languageId, changes);
      const others = toolchainChanges(basis.toolchain, toolchains);
      const cause = changes.length > 0 ? 'problem' : 'toolchain';
      if (changes.length + others.length > 0) outdated.push({ ...basis, cause, changes, toolchainChanges: others });
    }
  }
  return outdated;
}

/** Whether a program of this basis may print something else on that test today. */
export function mayPrintOtherwise({ changes, toolchainChanges: others }: OutdatedBasis, test: number): boolean {
  const affectsRun = (change: Change): boolean => {
    if (change.part === 'input') return change.tests.includes(test);
    return change.part === 'file' && /^template\./i.test(change.name);
  };
  return others.length > 0 || changes.some(affectsRun);
}

/** A condition on `submissions s`: its present result has one of these bases. */
export function hasBasisIn(bases: Basis[]): Sql {
  // Grouped, since SQLite allows only 1,000 terms in a row.
  const byLanguage = groupBy(bases, ({ languageId, toolchain }) => `${languageId} ${toolchain}`).map(([, same]) => {
    const { languageId, toolchain } = same[0] as Basis;
    const versions = groupBy(same, ({ problemId }) => problemId).map(
      ([id, own]) => sql`b.problem_id = ${id} AND b.version IN (${list(own.map(({ version }) => version))})`,
    );
    return allOf([sql`b.language_id = ${languageId} AND b.toolchain = ${toolchain}`, anyOfMany(versions)]);
  });
  return sql`s.problem_id IN (${list(problemsOf(bases))})
    AND EXISTS (SELECT 1 FROM wq_bases b WHERE ${BASIS_MATCHES_RESULT} AND ${anyOf(byLanguage)})`;
}

function anyOfMany(conditions: Sql[]): Sql {
  const half = conditions.length >> 1;
  return half < 50
    ? anyOf(conditions)
    : anyOf([anyOfMany(conditions.slice(0, half)), anyOfMany(conditions.slice(half))]);
}

/** Like `at 10:42` for today, and else `on 2026-03-02 at 10:42`. */
export function describeMoment(ms: number, timeZone: string): string {
  const clock = new WallClock(timeZone);
  const shown = new Date(clock.shownAt(ms)).toISOString();
  const today = new Date(clock.shownAt(Date.now())).toISOString();
  const time = `at ${shown.slice(11, 16)}`;
  return shown.slice(0, 10) === today.slice(0, 10) ? time : `on ${shown.slice(0, 10)} ${time}`;
}

/** Why results of this basis are out of date, the latest change first, like `test 3's answer changed at 10:42`. */
export async function explain(db: Queryable, outdated: OutdatedBasis, timeZone: string): Promise<string[]> {
  const history = outdated.changes.length > 0 ? await readHistory(db, outdated.problemId) : [];
  const timed = outdated.changes.slice(0, MOST_DESCRIBED).map((change) => {
    const edition = history.find(({ changes }) => changes.some((each) => isSamePart(change, each)));
    return { change, at: edition?.changedAt };
  });
  const more = outdated.changes.length - timed.length;
  timed.sort((a, b) => (b.at ?? 0) - (a.at ?? 0));
  const sentences = timed.map(({ change, at }) =>
    at === undefined ? describeChange(change) : `${describeChange(change)} ${describeMoment(at, timeZone)}`,
  );
  return [...sentences, ...(more > 0 ? [`${more} more of its parts changed`] : []), ...outdated.toolchainChanges];
}
