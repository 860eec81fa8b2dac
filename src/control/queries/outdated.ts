import { allOf, type Sql, sql } from '../../db/sql.ts';
import type { Basis } from '../../grades/basis.ts';
import type { Rejudge } from '../../grades/rejudges/progress.ts';
import { type Scope, submissionsIn } from '../../grades/scope.ts';
import {
  basesOf,
  basesOfSubmissions,
  explain,
  findOutdated,
  hasBasisIn,
  keyOfBasis,
  type OutdatedBasis,
  problemsOf,
  stagedBasesOf,
} from '../../problems/outdated.ts';
import { outdatedThisTerm, unknownThisTerm } from '../../problems/this-term.ts';
import { readLatest } from '../../problems/versions/history.ts';
import { conditionsOf, type Filter } from '../../submissions/filter.ts';
import { countOf } from '../../support/text.ts';
import { timeSlicer } from '../../support/time-slicer.ts';
import type { Page } from '../api/common.ts';
import type { Currency } from '../api/submissions.ts';
import type { OutdatedView } from '../api/versions.ts';
import type { Services } from '../services.ts';
import { describeOutdatedCount } from '../wording/outdated.ts';
import { countRows, type Searched } from './page.ts';
import { listSubmissions } from './submissions.ts';

async function takeVersions({ db, site, versions }: Services, problemIds: number[]): Promise<void> {
  if (problemIds.length > 0) await versions.takeAll((await site.read(db)).assignmentsRoot, problemIds, timeSlicer());
}

/** Exact at this moment. */
export async function outdatedNow<Given extends Basis>(
  services: Services,
  bases: Given[],
): Promise<(Given & OutdatedBasis)[]> {
  if (bases.length === 0) return [];
  await takeVersions(services, problemsOf(bases));
  return findOutdated(services.db, bases, await services.toolchains());
}

interface Narrowing {
  term?: 'current';
  toolchain?: string;
  /** As of the daemon's last look, which reads no file. */
  mayBeOld?: boolean;
}

/** Narrows a condition on `submissions s` to the results that are out of date at this moment. */
export async function onlyOutdated(
  services: Services,
  condition: Sql,
  { term, toolchain, mayBeOld }: Narrowing = {},
): Promise<Sql> {
  const { db } = services;
  // An index gives a problem's bases far sooner than the submissions give theirs. An exact answer reads the problems' files,
  // so it first leaves out those that the condition does not meet.
  const met = mayBeOld ? allOf([]) : sql`id IN (SELECT s.problem_id FROM submissions s WHERE ${condition})`;
  const problems = await db.all<{ id: number }>(sql`SELECT id FROM problems WHERE ${met}`);
  const all = await basesOf(
    db,
    problems.map(({ id }) => id),
  );
  const bases = toolchain === undefined ? all : all.filter((basis) => basis.toolchain.startsWith(`${toolchain} `));
  const outdated = mayBeOld
    ? await findOutdated(db, bases, await services.toolchains({ mayBeOld }))
    : await outdatedNow(services, bases);
  const wanted = outdated.filter(({ cause }) => toolchain === undefined || cause === 'toolchain');
  return allOf([condition, term ? outdatedThisTerm(wanted) : hasBasisIn(wanted)]);
}

export interface OutdatedGrades {
  /** Of submissions. */
  count: number;
  /** Any of the student's results counts, since a rejudge may make another one final. */
  has: (username: string, problemId: number) => boolean;
}

export async function outdatedGrades(
  services: Services,
  assignment: number,
  narrowing?: Narrowing,
): Promise<OutdatedGrades> {
  const outdated = await onlyOutdated(services, sql`s.assignment_id = ${assignment}`, narrowing);
  const rows = await services.db.all<{ username: string | null; problemId: number; count: number }>(
    sql`SELECT u.username, s.problem_id AS problemId, COUNT(*) AS count FROM submissions s LEFT JOIN users u ON u.id = s.user_id
    WHERE ${outdated} GROUP BY u.username, s.problem_id`,
  );
  const cells = new Set(rows.map(({ username, problemId }) => `${problemId} ${username}`));
  return {
    count: rows.reduce((sum, { count }) => sum + count, 0),
    has: (username, problemId) => cells.has(`${problemId} ${username}`),
  };
}

type Standing = Pick<OutdatedView, 'cause' | 'changes'>;

/** By submission: null for a current result, and nothing for one whose version is unknown. */
async function standingsOf(services: Services, ids: number[]): Promise<Map<number, Standing | null>> {
  const { db, site } = services;
  const rows = await basesOfSubmissions(db, ids);
  const bases = new Map(rows.map(({ id: _, ...basis }) => [keyOfBasis(basis), basis]));
  const standings = new Map<string, Standing>();
  const { timeZone } = await site.read(db);
  for (const basis of await findOutdated(db, [...bases.values()], await services.toolchains({ mayBeOld: true })))
    standings.set(keyOfBasis(basis), { cause: basis.cause, changes: await explain(db, basis, timeZone) });
  return new Map(rows.map((row) => [row.id, standings.get(keyOfBasis(row)) ?? null]));
}

/** Adds whether each result is current, as of the daemon's last look at its problem. */
export async function withCurrency<Row extends { submission: number }>(
  services: Services,
  rows: Row[],
): Promise<(Row & Currency & Partial<Standing>)[]> {
  const standings = await standingsOf(
    services,
    rows.map(({ submission }) => submission),
  );
  return rows.map((row) => {
    const standing = standings.get(row.submission);
    if (standing) return { ...row, currency: 'outdated', ...standing };
    return { ...row, currency: standing === null ? 'current' : 'unknown', changes: [] };
  });
}

export async function listOutdated(
  services: Services,
  { term, toolchain, ...query }: Filter & Searched & Narrowing,
  also: Sql,
): Promise<Page<OutdatedView>> {
  const { offset, limit, sort } = query;
  const matching = allOf([also, ...(await conditionsOf(services.db, query))]);
  const outdated = await onlyOutdated(services, matching, { term, toolchain });
  const page = await listSubmissions(services.db, { offset, limit, sort }, outdated);
  // One that was rejudged a moment ago has no cause.
  const items = (await withCurrency(services, page.items)).flatMap(({ cause, ...row }) =>
    cause ? { ...row, cause } : [],
  );
  return { ...page, items };
}

/** What an edit of a problem means for grades, and the command that corrects them. */
export async function effectOfEdit(
  services: Services,
  problem: number,
  scope: Scope,
): Promise<{ count: number; advice: string }> {
  const own = sql`s.problem_id = ${problem} AND ${submissionsIn(scope)}`;
  const count = await countRows(services.db, sql`FROM submissions s WHERE ${await onlyOutdated(services, own)}`);
  const unknown = await countRows(services.db, sql`FROM submissions s WHERE ${own} AND ${unknownThisTerm()}`);
  const outdated = describeOutdatedCount(count);
  const after = (flags: string): string => `grades change only after "wecode rejudge ${flags} --stage" is applied`;
  if (unknown === 0)
    return { count, advice: count === 0 ? outdated : `${outdated}; ${after(`--outdated --problem ${problem}`)}` };
  const others = `${countOf(unknown, 'result')} of unknown version may be`;
  return { count, advice: `${outdated}, ${count === 0 ? 'but' : 'and'} ${others}; ${after(`--problem ${problem}`)}` };
}

/** A problem whose new results in a staged rejudge are out of date already, and why. */
export async function whyStale(
  services: Services,
  rejudge: Rejudge,
): Promise<{ problem: number; why: string } | undefined> {
  const { db, site } = services;
  const [outdated] = await outdatedNow(services, await stagedBasesOf(db, rejudge.id));
  if (outdated) {
    const [why = ''] = await explain(db, outdated, (await site.read(db)).timeZone);
    return { problem: outdated.problemId, why };
  }
  // Release 0.2.0 kept no basis, and only named the problems. For its rejudges the time of the last edit must do.
  const named = Object.keys(JSON.parse(rejudge.versions ?? '{}') as object).map(Number);
  await takeVersions(services, named);
  const edited = [...(await readLatest(db, named)).values()].find(({ changedAt }) => changedAt > rejudge.queuedUntil);
  return edited && { problem: edited.problemId, why: 'it has been edited' };
}

/** By problem, as of the daemon's last look. It reads no file, and no submission unless something is out of date. */
export async function countOutdatedThisTerm(
  services: Services,
  problemIds: number[],
  scope: Scope,
): Promise<Map<number, number>> {
  const { db } = services;
  const bases = await findOutdated(db, await basesOf(db, problemIds), await services.toolchains({ mayBeOld: true }));
  if (bases.length === 0) return new Map();
  const rows = await db.all<{ id: number; count: number }>(
    sql`SELECT s.problem_id AS id, COUNT(*) AS count FROM submissions s 
    WHERE ${submissionsIn(scope)} AND ${outdatedThisTerm(bases)} GROUP BY s.problem_id`,
  );
  return new Map(rows.map(({ id, count }) => [id, count]));
}
