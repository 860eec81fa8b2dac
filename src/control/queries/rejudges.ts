import { staffIds } from '../../course/people.ts';
import type { Queryable } from '../../db/database.ts';
import { manyRows } from '../../db/sets.ts';
import { allOf, list, type Sql, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { gradeChanges } from '../../grades/changes.ts';
import type { SiteKind } from '../../grades/group.ts';
import { isApplicable } from '../../grades/rejudges/apply.ts';
import type { TestChange } from '../../grades/rejudges/entries.ts';
import { WEB_GAP_MS } from '../../grades/rejudges/entries.ts';
import { isInPart, type Part } from '../../grades/rejudges/part.ts';
import type { Rejudge } from '../../grades/rejudges/progress.ts';
import { fromItemsLeft, REJUDGE_COLUMNS } from '../../grades/rejudges/progress.ts';
import { includes, isOfSubmissionIn, type Scope, submissionsIn } from '../../grades/scope.ts';
import { VERDICT } from '../../judge/types.ts';
import { HttpError } from '../../router/reply.ts';
import { conditionsOf } from '../../submissions/filter.ts';
import { groupBy } from '../../support/group-by.ts';
import type { About, Page } from '../api/common.ts';
import type { ApplyPreview, RejudgeChange, RejudgeDetail, RejudgeView } from '../api/rejudges.ts';
import type { Services } from '../services.ts';
import { whyStale } from './outdated.ts';
import type { Searched } from './page.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, ABOUT_SORTS, countRows, limitOf, orderOf, pageOf } from './page.ts';

type Tally = Pick<RejudgeView, 'done' | 'higher' | 'lower' | 'failed' | 'superseded' | 'staged' | 'stored' | 'undone'>;

const NO_RESULTS: Tally = { done: 0, higher: 0, lower: 0, failed: 0, superseded: 0, staged: 0, stored: 0, undone: 0 };

const count = (condition: Sql): Sql => sql`COUNT(CASE WHEN ${condition} THEN 1 END)`;

const isWithin = (scope: Scope): Sql => isOfSubmissionIn(sql`submission_id`, scope);

function shownState(stored: Rejudge['state'], left: number): RejudgeView['state'] {
  if (left > 0) return 'running';
  return stored === 'staged' ? 'ready' : stored;
}

async function viewRejudges(services: Services, rejudges: Rejudge[], scope: Scope): Promise<RejudgeView[]> {
  const { db } = services;
  const changed = new Map<number, number | undefined>();
  for (const rejudge of rejudges.filter(({ state }) => state === 'staged'))
    changed.set(rejudge.id, (await whyStale(services, rejudge))?.problem);
  // Read what is left before tallying results. Otherwise a rejudge could show as ready with some results missing.
  const oldest = await db.first<{ time: string | null }>(
    sql`SELECT MIN(created_at) AS time FROM queue_items WHERE type = 'rejudge'`,
  );
  const oldestQueuedAt = parseWecodeTime(oldest?.time ?? null) ?? Number.POSITIVE_INFINITY;
  const left = new Map<number, number>();
  for (const rejudge of rejudges) {
    const mayHaveItems = oldestQueuedAt <= rejudge.queuedUntil + WEB_GAP_MS;
    const mayRun = rejudge.state === 'staged' || (rejudge.state === 'applied' && mayHaveItems);
    left.set(rejudge.id, mayRun ? await countRows(db, fromItemsLeft(rejudge)) : 0);
  }
  const tallies = await db.all<Tally & { id: number }>(
    sql`SELECT rejudge_id AS id, COUNT(*) AS done, ${count(sql`state = 'failed'`)} AS failed, ${count(sql`state = 'superseded'`)} AS superseded,
      ${count(sql`state = 'staged'`)} AS staged, ${count(sql`state = 'stored'`)} AS \`stored\`, ${count(sql`state = 'undone'`)} AS undone,
      ${count(sql`after_score > before_score`)} AS higher, ${count(sql`after_score < before_score`)} AS lower
    FROM wq_rejudge_entries WHERE rejudge_id IN (${list(rejudges.map(({ id }) => id))}) AND state <> 'waiting'
    AND ${isWithin(scope)} GROUP BY rejudge_id`,
  );
  return rejudges.map(({ id, kind, state, subject, actor, queuedFrom: startedAt }) => ({
    key: String(id),
    id,
    kind,
    subject,
    actor,
    startedAt,
    left: left.get(id) ?? 0,
    changedProblem: changed.get(id) ?? null,
    ...NO_RESULTS,
    ...tallies.find((tally) => tally.id === id),
    state: shownState(state, left.get(id) ?? 0),
  }));
}

/** Newest first. */
export async function listRejudges(services: Services, query: Searched, scope: Scope): Promise<Page<RejudgeView>> {
  const isReadable =
    scope.assignments === 'all'
      ? allOf([])
      : sql`id IN (SELECT rejudge_id FROM wq_rejudge_entries WHERE ${isWithin(scope)})`;
  const all = await services.db.all<Rejudge>(
    sql`SELECT ${REJUDGE_COLUMNS} FROM wq_rejudges WHERE ${isReadable} ORDER BY id DESC`,
  );
  if (query.search || query.sort) return pageOf(await viewRejudges(services, all, scope), query);
  const { offset, limit } = query;
  return { total: all.length, offset, items: await viewRejudges(services, all.slice(offset, offset + limit), scope) };
}

interface Row extends Omit<About, 'assignmentId'>, Pick<RejudgeChange, 'assignmentId' | 'state' | 'reason'> {
  beforeStatus: string;
  beforeScore: number;
  afterStatus: string | null;
  afterScore: number | null;
  tests: string | null;
}

const fromChanged = (id: number, joins: Sql): Sql =>
  sql`FROM wq_rejudge_entries e ${joins} WHERE e.rejudge_id = ${id} AND e.is_changed = 1`;
const ABOUT = sql`LEFT JOIN submissions s ON s.id = e.submission_id ${ABOUT_JOINS}`;
const SORTS = { ...ABOUT_SORTS, before: sql`e.before_score`, after: sql`COALESCE(e.after_score, e.before_score)` };
/** Of the different ways in which a submission's tests can change. */
const MOST_TALLIED = 10_000;

async function tallyTests(db: Queryable, id: number, scope: Scope): Promise<RejudgeDetail['tests']> {
  const rows = await db.all<{ tests: string; count: number }>(
    sql`SELECT changed_tests AS tests, COUNT(*) AS count FROM wq_rejudge_entries
    WHERE rejudge_id = ${id} AND is_changed = 1 AND changed_tests IS NOT NULL AND ${isWithin(scope)}
    GROUP BY changed_tests ORDER BY count DESC LIMIT ${MOST_TALLIED}`,
  );
  const changes = rows.flatMap(({ tests, count }) =>
    (JSON.parse(tests) as TestChange[]).map((change) => ({ ...change, count })),
  );
  const passes = (own: typeof changes, side: 'before' | 'after'): number =>
    own.reduce((sum, change) => sum + (change[side] === VERDICT.accepted ? change.count : 0), 0);
  return groupBy(changes, ({ test }) => test)
    .map(([test, own]) => ({ test, gained: passes(own, 'after'), lost: passes(own, 'before') }))
    .filter(({ gained, lost }) => gained + lost > 0)
    .sort((a, b) => b.gained + b.lost - a.gained - a.lost);
}

/** The kept results are large rows, so a large rejudge goes without. */
const MOST_WITH_VERDICTS = 2000;

async function tallyVerdicts(
  db: Queryable,
  { id, done }: RejudgeView,
  scope: Scope,
): Promise<RejudgeDetail['verdicts']> {
  if (done > MOST_WITH_VERDICTS) return [];
  return db.all(
    sql`SELECT verdict, COUNT(*) AS count FROM wq_rejudge_results WHERE rejudge_id = ${id} AND is_after = 1
    AND verdict IS NOT NULL AND ${isWithin(scope)} GROUP BY verdict ORDER BY count DESC, verdict`,
  );
}

function splitChanges(changes: TestChange[]): Pick<RejudgeChange, 'tests' | 'groups'> {
  const groups = changes.flatMap(({ test, before, after, isGroup }) => (isGroup ? { group: test, before, after } : []));
  return { tests: changes.filter(({ isGroup }) => !isGroup), ...(groups.length > 0 && { groups }) };
}

async function readAssignments(
  db: Queryable,
  id: number,
  scope: Scope,
): Promise<Pick<RejudgeDetail, 'assignments' | 'otherAssignments'>> {
  const all = await db.all<RejudgeDetail['assignments'][number]>(
    sql`SELECT own.id, a.name, own.submissions FROM (SELECT s.assignment_id AS id, COUNT(*) AS submissions
      FROM wq_rejudge_entries e ${db.dialect.joinInOrder} submissions s ON s.id = e.submission_id
      WHERE e.rejudge_id = ${id} GROUP BY s.assignment_id) own
    LEFT JOIN assignments a ON a.id = own.id ORDER BY own.submissions DESC, own.id`,
  );
  const assignments = all.filter((each) => includes(scope.assignments, each.id));
  return { assignments, otherAssignments: all.length - assignments.length };
}

/** One rejudge, with a page of the submissions that it changes, the largest loss first. */
export async function describeRejudge(
  services: Services,
  rejudge: Rejudge,
  { sort, search, ...window }: Searched,
  scope: Scope,
): Promise<RejudgeDetail> {
  const { id } = rejudge;
  const { db } = services;
  const [view] = await viewRejudges(services, [rejudge], scope);
  // The names are looked up for one page only, unless they decide what is on it.
  const needsNames = sort || search || scope.assignments !== 'all';
  const matching = allOf([submissionsIn(scope), ...(await conditionsOf(db, { search }))]);
  const from = sql`${fromChanged(id, needsNames ? ABOUT : sql``)} AND ${matching}`;
  const order = sql`ORDER BY ${orderOf(sort, SORTS)} COALESCE(e.after_score - e.before_score, 0), e.submission_id`;
  const rows = await db.all<Row>(
    sql`SELECT e.submission_id AS submission, ${ABOUT_COLUMNS}, e.state, e.reason, e.changed_tests AS tests,
      e.before_status AS beforeStatus, e.before_score AS beforeScore, e.after_status AS afterStatus, e.after_score AS afterScore
    FROM (SELECT e.id ${from} ${order} ${limitOf(window)}) shown JOIN wq_rejudge_entries e ON e.id = shown.id ${ABOUT} ${order}`,
  );
  const items = rows.map(
    ({ beforeStatus, beforeScore, afterStatus, afterScore, tests, ...row }): RejudgeChange => ({
      key: String(row.submission),
      ...row,
      before: { status: beforeStatus, score: beforeScore },
      after: { status: afterStatus ?? beforeStatus, score: afterScore ?? beforeScore },
      ...splitChanges(JSON.parse(tests ?? '[]') as TestChange[]),
    }),
  );
  return {
    ...(view as RejudgeView),
    ...(await readAssignments(db, id, scope)),
    tests: await tallyTests(db, id, scope),
    verdicts: await tallyVerdicts(db, view as RejudgeView, scope),
    total: await countRows(db, from),
    offset: window.offset,
    items,
  };
}

/** Whose points would change if this part were applied now. Only a student's final submission counts. */
export async function previewApply(
  db: Queryable,
  site: SiteKind,
  rejudge: Rejudge,
  query: Searched,
  part: Part,
): Promise<ApplyPreview> {
  const { id, state } = rejudge;
  if (!(await isApplicable(db, rejudge)))
    throw new HttpError(409, `Rejudge ${id} is ${state}; the scoreboard has the points`);
  const staged = sql`FROM wq_rejudge_entries WHERE rejudge_id = ${id} AND state = 'staged'`;
  const counts = (await db.first(
    sql`SELECT ${count(sql`after_score > before_score`)} AS higher, ${count(sql`after_score < before_score`)} AS lower,
      ${count(sql`after_score = before_score`)} AS same ${staged} AND ${isInPart(part)}`,
  )) as Pick<ApplyPreview, 'higher' | 'lower' | 'same'>;
  const all = await countRows(db, sql`${staged} AND ${isInPart({ scope: part.scope })}`);
  // Without the web app an unchanged score can move a final too, if Wecode's rule chose that under an earlier release.
  const mayMoveFinal = site.hasWebApp ? sql`AND e.after_score <> e.before_score` : sql``;
  const rows = await manyRows<{ id: number; score: number }>(
    db,
    ['id', 'score'],
    sql`SELECT s.id, e.after_score AS score FROM wq_rejudge_entries e ${db.dialect.joinInOrder} submissions s ON s.id = e.submission_id
    WHERE e.rejudge_id = ${id} AND e.state = 'staged' ${mayMoveFinal} AND s.pre_score = e.before_score
    AND ${isInPart(part)} AND s.user_id NOT IN (${list(await staffIds(db))})`,
  );
  const changes = await gradeChanges(db, new Map(rows.map((row) => [row.id, row.score])), site);
  const page = pageOf(
    changes.map((change) => ({ key: `${change.username}:${change.assignment}:${change.problem}`, ...change })),
    query,
  );
  return { ...page, ...counts, leftOut: all - counts.higher - counts.lower - counts.same };
}
