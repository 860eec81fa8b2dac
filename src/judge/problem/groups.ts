import { BrokenProblem, FULL_SCORE, type GroupResult, type TestResult, VERDICT } from '../types.ts';

// Test groups, and the score that follows from them. docs/problems.md has the rules.

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const AGGREGATE = {
  sum,
  min: (values: number[]): number => Math.min(...values),
  max: (values: number[]): number => Math.max(...values),
  avg: (values: number[]): number => sum(values) / values.length,
};
export const AGGREGATIONS = ['pass-fail', 'sum', 'min', 'max', 'avg'] as const;

export interface Group {
  name: string;
  /** Its own tests, by number, and its subgroups, in the order in which they are judged. */
  members: (number | Group)[];
  /** With those of its subgroups. */
  tests: number[];
  aggregation: (typeof AGGREGATIONS)[number];
  /** The most that it may score. Infinity if that is not stated. */
  points: number;
  /** For a passed test to which the validator gives no score. Undefined if it must give one. */
  acceptScore: number | undefined;
  /** For a failed test, and for the group if it is not accepted. */
  rejectScore: number;
  /** The validator may give a test more than `acceptScore`. */
  isUnbounded: boolean;
  /** Which of its members must be accepted for it to be. */
  acceptIf: 'all' | 'any' | 'always';
  stopsAtFailure: boolean;
  /** Earlier groups, of which every test must pass. */
  requires: string[];
  /** It is judged, but its parent leaves it out of the score. */
  isIgnored: boolean;
  /** Only at the top, where a lower score is better: the score that earns the full grade. */
  best?: number;
}

/** How far judging gets in a group. */
interface Visit {
  group: Group;
  reached: (number | Visit)[];
  isAccepted: boolean;
  /** The required group that was not passed. */
  unmet?: string;
}

interface ScoredVisit extends Visit {
  points: number;
}

const rounded = (points: number): number => Number(points.toFixed(4));

/** A validator prints its scores with a few decimals, and thirds do not add up exactly. */
const TOLERANCE = 1e-6;
export const exceeds = (points: number, most: number): boolean =>
  points > most + TOLERANCE * Math.max(1, Math.abs(most));

const isTest = (member: number | Group | Visit): member is number => typeof member === 'number';
const subgroupsOf = (group: Group): Group[] => group.members.filter((member) => typeof member !== 'number');
/** Each group comes after its subgroups, so the top is the last. */
export const allGroupsOf = (group: Group): Group[] => [...subgroupsOf(group).flatMap(allGroupsOf), group];
export const groupNamesOf = (top: Group, test: number): string[] =>
  allGroupsOf(top).flatMap(({ name, members }) => (members.includes(test) ? name : []));
const countedIn = ({ reached }: Pick<Visit, 'reached'>): Visit['reached'] =>
  reached.filter((member) => isTest(member) || !member.group.isIgnored);

function visitGroup(group: Group, passes: (test: number) => boolean, passedGroups: Set<string>): Visit {
  const unmet = group.requires.find((name) => !passedGroups.has(name));
  if (unmet !== undefined) return { group, reached: [], isAccepted: false, unmet };
  const isAccepted = (member: number | Visit): boolean => (isTest(member) ? passes(member) : member.isAccepted);
  const reached: Visit['reached'] = [];
  for (const member of group.members) {
    const visited = isTest(member) ? member : visitGroup(member, passes, passedGroups);
    reached.push(visited);
    if (group.stopsAtFailure && !isAccepted(visited)) break;
  }
  const hasPassed = (member: number | Visit): boolean =>
    isTest(member) ? passes(member) : passedGroups.has(member.group.name);
  if (reached.every(hasPassed)) passedGroups.add(group.name);
  const counted = countedIn({ reached });
  const accepts = { all: counted.every(isAccepted), any: counted.some(isAccepted), always: true };
  const isGroupAccepted = group.aggregation === 'pass-fail' ? counted.every(hasPassed) : accepts[group.acceptIf];
  return { group, reached, isAccepted: counted.length > 0 && isGroupAccepted };
}

function visitAll(top: Group, results: TestResult[]): Visit {
  const failed = new Set(results.filter(({ verdict }) => verdict !== VERDICT.accepted).map(({ number }) => number));
  return visitGroup(top, (test) => !failed.has(test), new Set());
}

const testsReachedIn = ({ reached }: Visit): number[] =>
  reached.flatMap((member) => (isTest(member) ? member : testsReachedIn(member)));

/** The tests that judging can still reach after these results. The others are not run. */
export const reachableTests = (top: Group, results: TestResult[]): Set<number> =>
  new Set(testsReachedIn(visitAll(top, results)));

/** What its members give at best, whatever the group itself states. */
export function attainablePoints(group: Group): number {
  if (group.aggregation === 'pass-fail') return group.points;
  const ofTest = group.isUnbounded ? Number.POSITIVE_INFINITY : (group.acceptScore ?? 0);
  const counted = group.members.filter((member) => isTest(member) || !member.isIgnored);
  return AGGREGATE[group.aggregation](counted.map((member) => (isTest(member) ? ofTest : maxPointsOf(member))));
}

export function maxPointsOf(group: Group): number {
  return group.best === undefined ? Math.min(group.points, attainablePoints(group)) : group.points;
}

function pointsOfTest(group: Group, { number, verdict, score, multiplier }: TestResult): number {
  const { name, aggregation, acceptScore, isUnbounded } = group;
  const fault = (what: string): BrokenProblem =>
    new BrokenProblem(`its output validator gave test ${number} ${what}; mend the validator or the group ${name}`);
  if (verdict !== VERDICT.accepted) return group.rejectScore;
  if (aggregation === 'pass-fail') {
    if ((score ?? multiplier) !== undefined) throw fault('a score, but its group is pass-fail');
    return 0;
  }
  if (score !== undefined) {
    if (isUnbounded) return score;
    if (score < 0 || exceeds(score, acceptScore ?? 0))
      throw fault(`the score ${score}, which is not from 0 to ${rounded(acceptScore ?? 0)}`);
    return score;
  }
  if (acceptScore === undefined || (isUnbounded && multiplier !== undefined))
    throw fault('no score.txt, which a test with no maximum needs');
  return acceptScore * (multiplier ?? 1);
}

/** Adds the points of the group and of its subgroups to `scored`. */
function scoreVisit(visit: Visit, results: Map<number, TestResult>, scored: Map<Group, ScoredVisit>): number {
  const { group } = visit;
  const values = countedIn(visit).map((member) =>
    isTest(member) ? pointsOfTest(group, results.get(member) as TestResult) : scoreVisit(member, results, scored),
  );
  let points = group.rejectScore;
  if (visit.isAccepted)
    points = group.aggregation === 'pass-fail' ? group.points : AGGREGATE[group.aggregation](values);
  if (visit.isAccepted && exceeds(points, group.points))
    throw new BrokenProblem(
      `the group ${group.name} scored ${rounded(points)}, more than its ${group.points}; mend the validator or the group`,
    );
  scored.set(group, { ...visit, points });
  return points;
}

/** Like `1-3, 7`. The numbers are in order. */
export function formatRanges(numbers: number[]): string {
  const ranges: number[][] = [];
  for (const number of numbers) {
    const last = ranges.at(-1);
    if (last?.at(-1) === number - 1) last[1] = number;
    else ranges.push([number]);
  }
  return ranges.map((range) => range.join('-')).join(', ');
}

function noteOn(group: Group, visit: Visit | undefined): string {
  if (group.isIgnored) return 'does not count';
  if (!visit) return 'not run, after an earlier failure';
  if (visit.unmet !== undefined) return `not run, since ${visit.unmet} was not passed`;
  if (visit.reached.length < group.members.length) return 'stopped at its first failure';
  return group.best === undefined ? '' : `lower is better, and ${group.best} is the best`;
}

const shownGroupsOf = (group: Group): Group[] =>
  group.isIgnored ? [group] : [...subgroupsOf(group).flatMap(shownGroupsOf), group];

/** `results` must hold every reachable test. */
export function scoreGroups(top: Group, results: TestResult[]): { score: number; groups: GroupResult[] } {
  const visit = visitAll(top, results);
  const scored = new Map<Group, ScoredVisit>();
  const points = scoreVisit(visit, new Map(results.map((result) => [result.number, result])), scored);
  const most = maxPointsOf(top);
  const share = top.best === undefined ? points / most : (most - points) / (most - top.best);
  const score = visit.isAccepted ? Math.floor(FULL_SCORE * (share + TOLERANCE / 10)) : 0;
  const groups = shownGroupsOf(top).map((group): GroupResult => {
    const maxPoints = group.isIgnored ? 0 : maxPointsOf(group);
    return {
      name: group.name,
      tests: formatRanges(group.tests),
      points: rounded(scored.get(group)?.points ?? 0),
      maxPoints: Number.isFinite(maxPoints) ? rounded(maxPoints) : null,
      note: noteOn(group, scored.get(group)),
    };
  });
  return { score: Math.min(Math.max(score, 0), FULL_SCORE), groups };
}
