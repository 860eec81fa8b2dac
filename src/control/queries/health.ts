import type { Alert } from '../../alerts/kinds.ts';
import { sql } from '../../db/sql.ts';
import { askedPartOf, type Ids, includes, isIn, type Scope } from '../../grades/scope.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { isSuspect, readHealth, testsIn } from '../../problems/health.ts';
import { pausedProblems, whoWaits } from '../../problems/paused-problems.ts';
import { HttpError } from '../../router/reply.ts';
import { Costs } from '../../submissions/costs.ts';
import { readGivenNames } from '../../submissions/search.ts';
import { groupBy } from '../../support/group-by.ts';
import type { Page } from '../api/common.ts';
import type { ProblemHealth, ProblemView } from '../api/health.ts';
import type { Services } from '../services.ts';
import { NEEDS_REJUDGE } from '../wording/health.ts';
import { alertsWithin } from './alerts.ts';
import { countOutdatedThisTerm } from './outdated.ts';
import type { Searched } from './page.ts';
import { pageOf } from './page.ts';
import { countFigures, type Figures } from './problem-figures.ts';

const NO_FIGURES = { submissions: 0, students: 0, solved: 0, latest: 0 };

function troubleOf(alerts: Alert[]): string | null {
  for (const { kind, test } of alerts) {
    if (kind === 'suspect') return `test ${test} suspect`;
    if (kind === 'limit') return 'limit suspect';
    if (kind === 'checker') return 'checker suspect';
    if (kind === 'solution') return 'solution fails';
    if (kind === 'mended' || kind === 'outdated') return NEEDS_REJUDGE;
    if (kind === 'all-fail') return 'everybody fails';
  }
  return null;
}

async function readProblems(services: Services, ids: Ids, figures: Figures, scope: Scope): Promise<ProblemView[]> {
  const { db } = services;
  const alerts = await alertsWithin(services, scope, services.alerts.list());
  const problems = await db.all<{ id: number; name: string }>(
    sql`SELECT id, name FROM problems WHERE ${isIn(sql`id`, ids)}`,
  );
  const paused = await pausedProblems(db, askedPartOf(scope));
  const costs = await Costs.read(db);
  const submitted = problems.map(({ id }) => id).filter((id) => figures.has(id));
  const outdated = await countOutdatedThisTerm(services, submitted, askedPartOf(scope));
  return problems.map(({ id, name }) => {
    const pause = paused.find((each) => each.id === id);
    return {
      key: String(id),
      ...NO_FIGURES,
      ...figures.get(id),
      id,
      name,
      costMs: costs.problemMs(id),
      isPaused: pause !== undefined,
      waiting: pause?.waiting ?? 0,
      outdated: outdated.get(id) ?? 0,
      trouble: troubleOf(alerts.filter(({ problem }) => problem === id)),
    };
  });
}

/** Those in trouble first, and then by their latest submission. */
export async function listProblemHealth(
  services: Services,
  query: Searched,
  scope: Scope,
  figures: Figures,
): Promise<Page<ProblemView>> {
  const rows = await readProblems(services, scope.problems, figures, scope);
  const given = query.search ? await readGivenNames(services.db) : [];
  const namesOf = new Map(
    groupBy(given, ({ id, assignmentId }) => (includes(scope.assignments, assignmentId) ? id : null)),
  );
  const urgency = ({ trouble, isPaused }: ProblemView): number => 2 * Number(trouble !== null) + Number(isPaused);
  return pageOf(
    rows.sort((a, b) => urgency(b) - urgency(a) || b.latest - a.latest || a.id - b.id),
    query,
    (row) => ({
      ...row,
      name: [row.name, ...(namesOf.get(row.id) ?? []).map(({ name }) => name)],
      solvedPercent: row.students === 0 ? null : Math.round((100 * row.solved) / row.students),
    }),
  );
}

const MOST_NAMED = 1000;

export async function describeHealth(services: Services, id: number, scope: Scope): Promise<ProblemHealth> {
  const asked = askedPartOf(scope);
  const { db, site } = services;
  const [problem] = await readProblems(services, [id], await countFigures(db, [id], asked.assignments), scope);
  if (!problem) throw new HttpError(404, `There is no problem ${id}`);
  const { assignmentsRoot } = await site.read(db);
  const health = await readHealth(db, assignmentsRoot, id);
  // A diagnosis is surer with every assignment's results, so only the figures keep to the chosen one.
  const { diagnoses } = health;
  const alerts = await alertsWithin(services, scope, health.alerts);
  const { results, groupsOn } = scope.within === undefined ? health : await readHealth(db, assignmentsRoot, id, asked);
  const tally = (side: 'passed' | 'failed'): Map<number, number> => {
    const counts = new Map<number, number>();
    for (const result of results) for (const test of result[side]) counts.set(test, (counts.get(test) ?? 0) + 1);
    return counts;
  };
  const passed = tally('passed');
  const failed = tally('failed');
  const present = testsIn(problemFolderOf(assignmentsRoot, id)).map(({ number }) => number);
  return {
    ...problem,
    counted: results.length,
    verdicts: groupBy(results, ({ verdict }) => verdict)
      .map(([verdict, own]) => ({ verdict, count: own.length }))
      .sort((a, b) => b.count - a.count),
    tests: present.map((number) => ({
      number,
      passed: passed.get(number) ?? 0,
      failed: failed.get(number) ?? 0,
      suspect: isSuspect(health, number),
      groups: groupsOn(number).map(({ outcome, students, languages }) => ({ outcome, students, languages })),
    })),
    diagnoses,
    findings: alerts.map(({ message }) => message),
    waitingStudents: problem.waiting > 0 ? await whoWaits(db, id, MOST_NAMED, asked) : [],
  };
}
