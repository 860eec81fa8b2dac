import { staffIds } from '../../course/people.ts';
import type { Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import type { Scope } from '../../grades/scope.ts';
import { BUILTIN_CONNECTION } from '../../jobs/stores/connections.ts';
import { HttpError } from '../../router/reply.ts';
import { type Findings, LONGEST_SOURCE, STRONG } from '../../similarity/findings.ts';
import { isPair, type PairIds, readAuthors, readPairs, readParts, type StoredPair } from '../../similarity/pairs.ts';
import { findSources, readSource } from '../../similarity/sources.ts';
import { addedKey, type Comparison, isReadable, isSimilarByNature, readComparisons } from '../../similarity/store.ts';
import type { ComparedProblem, PairDetail, PairView, SimilarView } from '../api/similar.ts';
import CompareAssignment from '../compare-job.ts';
import type { Services } from '../services.ts';
import { countRows } from './page.ts';

export interface Which {
  assignment: number;
  with?: number[];
  problem?: number;
}

type Request = Pick<SimilarView, 'state' | 'progress' | 'error'>;
export type WholeView = Omit<SimilarView, 'total' | 'offset'>;

const SMALLEST_GROUP = 3;
const DOUBTS: Record<NonNullable<Findings['doubt']>, string> = {
  'too short': 'Too short to tell: students who work alone may write the same',
  'too alike': 'Too alike to tell: much of the class wrote nearly the same program',
  'too few': 'Too few to tell: it takes more programs to know what is rare',
};

export async function namedAssignment(db: Queryable, id: number): Promise<{ id: number; name: string }> {
  const row = await db.first<{ id: number; name: string }>(sql`SELECT id, name FROM assignments WHERE id = ${id}`);
  if (!row) throw new HttpError(404, `There is no assignment ${id}`);
  return row;
}

/** Those of `added` that have nothing to be compared with, as when a problem was uploaded anew for another term. */
export async function unrelatedTo(db: Queryable, assignment: number, added: number[]): Promise<number[]> {
  const related = await db.all<{ id: number }>(
    sql`SELECT DISTINCT assignment_id AS id FROM submissions WHERE assignment_id IN (${list(added)})
    AND problem_id IN (SELECT problem_id FROM submissions WHERE assignment_id = ${assignment})`,
  );
  return added.filter((id) => !related.some((row) => row.id === id));
}

/** The one that was asked for last comes first. */
async function comparisonsOf(db: Queryable, { assignment, with: added }: Which, scope: Scope): Promise<Comparison[]> {
  const only = added ? sql`AND added = ${addedKey(assignment, added)}` : sql``;
  const all = await readComparisons(db, sql`assignment_id = ${assignment} ${only}`);
  return all.filter((comparison) => isReadable(comparison, scope));
}

/** Undefined once its job is done or gone. The job alone knows, so nothing stays "running" after a crash. */
export async function openRequestOf({ jobs }: Services, { id, jobId }: Comparison): Promise<Request | undefined> {
  const job = jobId === null ? undefined : await (await jobs.current.connections.store(BUILTIN_CONNECTION)).find(jobId);
  // After a restore another job may have got the id.
  if (job?.name !== CompareAssignment.name || job.args !== `[${id}]` || job.state === 'done') return undefined;
  if (job.state === 'failed') return { state: 'failed', progress: null, error: job.error };
  const progress = job.state === 'running' ? (job.report.progress?.percent ?? 0) / 100 : null;
  return { state: 'running', progress, error: null };
}

function pairView({ problem, ...pair }: StoredPair): PairView {
  const [lower, higher] = pair.authors;
  return {
    key: pair.submissions.join('-'),
    ...pair,
    isStrong: pair.similarity >= STRONG,
    problemId: problem.id,
    problem: problem.name,
    doubt: problem.doubt ? DOUBTS[problem.doubt] : null,
    first: (higher.submittedAt < lower.submittedAt ? higher : lower).submission,
  };
}

async function problemViews(db: Queryable, { problems }: Comparison, pairs: PairView[]): Promise<ComparedProblem[]> {
  const authors = await readAuthors(
    db,
    problems.flatMap(({ groups }) => groups.flat()),
  );
  return problems.map(({ doubt, groups, ...problem }) => ({
    ...problem,
    strongPairs: pairs.filter(({ problemId, isStrong }) => isStrong && problemId === problem.id).length,
    doubt: doubt ? DOUBTS[doubt] : null,
    groups: groups
      .map((group) =>
        group
          .flatMap((id) => authors.get(id) ?? [])
          .sort((a, b) => a.submittedAt - b.submittedAt || a.submission - b.submission),
      )
      .filter((group) => group.length >= SMALLEST_GROUP),
  }));
}

async function resultView(
  db: Queryable,
  comparison: Comparison | undefined,
  problem: number | undefined,
): Promise<Pick<WholeView, 'madeAt' | 'with' | 'submittedSince' | 'problems' | 'items'>> {
  if (!comparison) return { madeAt: null, with: [], submittedSince: 0, problems: [], items: [] };
  const { assignment, added, madeAt, lastSubmission } = comparison;
  const isWanted = (id: number): boolean => problem === undefined || id === problem;
  // Otherwise the hundreds of equal programs of one easy problem would bury the pairs that matter.
  const isSuspicious = (pair: StoredPair): number =>
    Number(pair.similarity >= STRONG && !isSimilarByNature(pair.problem));
  const pairs = (await readPairs(db, comparison)).sort((a, b) => isSuspicious(b) - isSuspicious(a)).map(pairView);
  return {
    madeAt,
    with: await db.all(sql`SELECT id, name FROM assignments WHERE id IN (${list(added)}) ORDER BY id`),
    submittedSince: await countRows(
      db,
      sql`FROM submissions WHERE assignment_id = ${assignment} AND id > ${lastSubmission}
      AND user_id NOT IN (${list(await staffIds(db))})`,
    ),
    problems: (await problemViews(db, comparison, pairs)).filter(({ id }) => isWanted(id)),
    items: pairs.filter(({ problemId }) => isWanted(problemId)),
  };
}

export async function viewSimilar(services: Services, which: Which, scope: Scope): Promise<WholeView> {
  const { db, site } = services;
  const { name } = await namedAssignment(db, which.assignment);
  const { timeZone } = await site.read(db);
  // The job is read before the result, so that "ready" never comes with the result from before it.
  const [latest] = await comparisonsOf(db, which, scope);
  const request = latest && (await openRequestOf(services, latest));
  return db.snapshot(async (tx) => {
    const made = (await comparisonsOf(tx, which, scope)).find(({ madeAt }) => madeAt !== null);
    return {
      assignment: which.assignment,
      name,
      timeZone,
      ...(request ?? { state: made ? 'ready' : 'none', progress: null, error: null }),
      ...(await resultView(tx, made, which.problem)),
    };
  });
}

/** From the latest comparison that has it, of those that the caller may read. */
export function findPair(
  { db }: Services,
  which: Which & { pair: string },
  scope: Scope,
): Promise<PairView & Pick<PairDetail, 'parts'>> {
  const ids = which.pair
    .split('-')
    .map(Number)
    .sort((a, b) => a - b) as PairIds;
  return db.snapshot(async (tx) => {
    for (const comparison of await comparisonsOf(tx, which, scope)) {
      const [pair] = await readPairs(tx, comparison, isPair(ids));
      if (pair) return { ...pairView(pair), parts: await readParts(tx, comparison, ids) };
    }
    const { assignment, pair } = which;
    throw new HttpError(
      404,
      `Assignment ${assignment} has no pair ${pair}, or its programs share too little to be kept; "wecode similar ${assignment}" lists the pairs`,
    );
  });
}

function linesOf(text: string | undefined): string[] | null {
  const compared = text?.slice(0, LONGEST_SOURCE).replace(/(\r\n|\r|\n)$/, '');
  return compared?.split(/\r\n|\r|\n/) ?? null;
}

export async function viewPair(services: Services, which: Which & { pair: string }, scope: Scope): Promise<PairDetail> {
  const { db, site } = services;
  const pair = await findPair(services, which, scope);
  const { assignmentsRoot, timeZone } = await site.read(db);
  const files = await findSources(db, assignmentsRoot, sql`s.id IN (${list(pair.submissions)})`);
  const [lower, higher] = await Promise.all(
    pair.submissions.map((id) => readSource(files.find((file) => file.id === id)?.path)),
  );
  const isCut = (text = ''): boolean => text.length > LONGEST_SOURCE;
  return { ...pair, timeZone, sources: [linesOf(lower), linesOf(higher)], isCut: [isCut(lower), isCut(higher)] };
}
