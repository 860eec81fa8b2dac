import { z } from 'zod';
import { truncate } from '../../support/text.ts';
import { BrokenProblem } from '../types.ts';
import {
  AGGREGATIONS,
  allGroupsOf,
  attainablePoints,
  exceeds,
  formatRanges,
  type Group,
  maxPointsOf,
} from './groups.ts';
import { GROUPS, type Test } from './problem.ts';
import { decimal, listOf, mapOf, notNegative, oneOf, readYaml, text, yesOrNo } from './yaml-file.ts';

// groups.yaml, which an instructor types and a package is converted to.

const MOST_GROUPS = 200;
const LONGEST_NAME = 200;
export const DEEPEST_GROUP = 10;
const TOP = 'Total';

/** A group as the file has it. */
export interface GroupEntry {
  name?: string;
  tests?: string[];
  groups?: GroupEntry[];
  points?: number;
  aggregation?: Group['aggregation'];
  requires?: string[];
  ignored?: boolean;
  on_reject?: 'break' | 'continue';
  accept_if?: Group['acceptIf'];
  accept_score?: number;
  reject_score?: number;
  unbounded?: boolean;
  best?: number;
}

function entrySchema(depth: number): z.ZodType<GroupEntry> {
  const deeper =
    depth < DEEPEST_GROUP ? entrySchema(depth + 1) : z.never(`is too deep; nest at most ${DEEPEST_GROUP} groups`);
  return mapOf({
    groups: z.array(deeper, 'is not a list; begin each group with "- name:"').optional(),
    name: text.trim().max(LONGEST_NAME, `is too long; use at most ${LONGEST_NAME} characters`).optional(),
    tests: listOf(/\s*[,;]\s*|(?<=\d)\s+(?=\d)/).optional(),
    points: notNegative.optional(),
    aggregation: oneOf(AGGREGATIONS).optional(),
    requires: listOf(/\s*,\s*/).optional(),
    ignored: yesOrNo.optional(),
    on_reject: oneOf(['break', 'continue']).optional(),
    accept_if: oneOf(['all', 'any', 'always']).optional(),
    accept_score: decimal.optional(),
    reject_score: decimal.optional(),
    unbounded: yesOrNo.optional(),
    best: decimal.optional(),
  });
}
const fileSchema = entrySchema(0);

const mistake = (name: string, what: string): BrokenProblem =>
  new BrokenProblem(name === TOP ? `${GROUPS} ${what}` : `in ${GROUPS}, the group ${name} ${what}`);
const inOrder = (numbers: number[]): number[] => [...new Set(numbers)].sort((a, b) => a - b);

/** `range` is like `3`, `3-7` or `3-`, which runs to the last test. */
function testsInRange(range: string, name: string, existing: number[]): number[] {
  const [, from, dash, to] = /^(\d+)\s*(?:([-–]|\.\.)\s*(\d+)?)?$/.exec(range) ?? [];
  if (!from) throw mistake(name, `has the tests "${truncate(range, 40)}"; write their numbers, like 1-3, 7`);
  const first = Number(from);
  const last = dash ? Number(to ?? existing.at(-1)) : first;
  const missing = [first, last].find((number) => !existing.includes(number));
  if (missing !== undefined)
    throw mistake(
      name,
      `names test ${missing}, which does not exist; add in/input${missing}.txt, or correct the group`,
    );
  if (last < first) throw mistake(name, `has the tests ${range}; put the lower number first`);
  return existing.filter((number) => number >= first && number <= last);
}

function groupOf(entry: GroupEntry, name: string, existing: number[]): Group {
  const own = inOrder((entry.tests ?? []).flatMap((range) => testsInRange(range, name, existing)));
  const subgroups = (entry.groups ?? []).map((subgroup, index) => {
    if (!subgroup.name) throw mistake(name, `has a group with no name, its item ${index + 1}; give it one`);
    if (subgroup.best !== undefined) throw mistake(subgroup.name, 'has "best"; move that to the top of the file');
    return groupOf(subgroup, subgroup.name, existing);
  });
  const { points, unbounded = false, ignored = false } = entry;
  const aggregation = entry.aggregation ?? (subgroups.length > 0 ? 'sum' : 'pass-fail');
  if (own.length === 0 && subgroups.every(({ isIgnored }) => isIgnored))
    throw mistake(name, 'has no tests that count; list some, like "tests: 1-3"');
  const hasTestScores = entry.accept_score !== undefined || unbounded;
  const sharesPoints = own.length > 0 && !hasTestScores;
  if (points === undefined && !ignored && (sharesPoints || aggregation === 'pass-fail'))
    throw mistake(name, 'has no points; add a line like "points: 30"');
  if (sharesPoints && subgroups.length > 0 && aggregation !== 'pass-fail')
    throw mistake(name, 'has both tests and groups; put those tests into a group');
  const shares = aggregation === 'sum' ? own.length : 1;
  const firstTestOf = (member: number | Group): number =>
    typeof member === 'number' ? member : (member.tests[0] ?? 0);
  return {
    name,
    members: own.length === 0 ? subgroups : [...own, ...subgroups].sort((a, b) => firstTestOf(a) - firstTestOf(b)),
    tests: inOrder([...own, ...subgroups.flatMap(({ tests }) => tests)]),
    aggregation,
    points: points ?? Number.POSITIVE_INFINITY,
    acceptScore: sharesPoints ? (points ?? 0) / shares : entry.accept_score,
    rejectScore: entry.reject_score ?? 0,
    isUnbounded: unbounded,
    acceptIf: entry.accept_if ?? 'always',
    stopsAtFailure: entry.on_reject === 'break',
    requires: entry.requires ?? [],
    isIgnored: ignored,
    best: entry.best,
  };
}

/** A group may require only those that are judged before it begins. */
function checkNames(group: Group, earlier: Set<string>): void {
  const unknown = group.requires.find((name) => !earlier.has(name));
  if (unknown !== undefined)
    throw mistake(group.name, `requires "${unknown}", which is not an earlier group; correct the name or the order`);
  for (const member of group.members) if (typeof member !== 'number') checkNames(member, earlier);
  if (earlier.has(group.name)) throw new BrokenProblem(`${GROUPS} has two groups named ${group.name}; rename one`);
  earlier.add(group.name);
}

function checkPoints(top: Group): void {
  for (const group of allGroupsOf(top)) {
    const attainable = attainablePoints(group);
    const isKnown = !group.isIgnored && !allGroupsOf(group).some(({ isUnbounded }) => isUnbounded);
    if (isKnown && exceeds(attainable, group.points))
      throw mistake(group.name, `may score ${group.points}, but its parts give ${attainable}; make them agree`);
  }
  const most = maxPointsOf(top);
  if (!Number.isFinite(most)) throw mistake(TOP, 'states no highest score, so no grade follows from it; add "points"');
  if (most <= (top.best ?? 0)) throw mistake(TOP, 'has no points to earn; give a group some');
}

/** The group that holds all the others. `file` is the path or the content of the problem's groups.yaml. */
export function readGroups(file: string | Buffer, { tests }: { tests: Pick<Test, 'number'>[] }): Group {
  const existing = tests.map(({ number }) => number);
  const entry = readYaml(file, GROUPS, fileSchema);
  const top = groupOf(entry, entry.name || TOP, existing);
  if (allGroupsOf(top).length > MOST_GROUPS + 1) throw mistake(TOP, `has too many groups; keep at most ${MOST_GROUPS}`);
  checkNames(top, new Set());
  const grouped = new Set(top.tests);
  const loose = existing.filter((number) => !grouped.has(number));
  if (loose.length > 0)
    throw mistake(TOP, `leaves out the tests ${truncate(formatRanges(loose), 100)}; put each test into a group`);
  checkPoints(top);
  return top;
}
