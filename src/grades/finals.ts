import type { Queryable } from '../db/database.ts';
import { insertAll, manyRows } from '../db/sets.ts';
import { list, sql } from '../db/sql.ts';
import { groupBy } from '../support/group-by.ts';
import { type Entry, finalByRule, finalIdsOf, followsRule, withResults } from './final-rule.ts';
import { type Group, type GroupKey, type Groups, keyOfGroup, setFinals } from './group.ts';

// After a rejudge, the final depends on how the group stood before it and on the new scores, never on their order.
// A final that the rule gives can always be worked out again. One that a student chose may, halfway through a rejudge,
// look as if the rule gave it. So we store how such a group stood at first, and use that until something else changes it.

/** The id, score and final flag of each judged submission of a group. */
export type Standing = [number, number, boolean][];

export interface KeptStandings extends GroupKey {
  rejudgeId: number;
  /** Both are a `Standing` in JSON. */
  before: string;
  after: string;
}

export interface NewScore {
  id: number;
  score: number;
  rejudgeId?: number;
}

const standingOf = (entries: Entry[]): string =>
  JSON.stringify(entries.filter(({ isJudged }) => isJudged).map(({ id, score, isFinal }) => [id, score, isFinal]));

function asItStood(entries: Entry[], standing: string): Entry[] {
  const old = new Map((JSON.parse(standing) as Standing).map(([id, score, isFinal]) => [id, { score, isFinal }]));
  return entries.map((entry) => ({ ...entry, ...old.get(entry.id) }));
}

async function readStandings(db: Queryable, groups: Groups, scores: NewScore[]): Promise<Map<string, KeptStandings>> {
  const rejudgeIds = new Set(scores.flatMap(({ rejudgeId }) => rejudgeId ?? []));
  if (rejudgeIds.size === 0) return new Map();
  const userIds = new Set(scores.flatMap(({ id }) => groups.get(id)?.userId ?? []));
  const rows = await manyRows<KeptStandings>(
    db,
    ['rejudgeId', 'userId', 'assignmentId', 'problemId', 'before', 'after'],
    sql`SELECT rejudge_id AS rejudgeId, user_id AS userId, assignment_id AS assignmentId, problem_id AS problemId,
      standing_before AS \`before\`, standing_after AS \`after\` FROM wq_rejudge_finals
    WHERE rejudge_id IN (${list([...rejudgeIds])}) AND user_id IN (${list([...userIds])})`,
  );
  return new Map(rows.map((row) => [`${row.rejudgeId} ${keyOfGroup(row)}`, row]));
}

export function keepStandings(db: Queryable, all: KeptStandings[], insert = sql`REPLACE`): Promise<void> {
  return insertAll(
    db,
    sql`${insert} INTO wq_rejudge_finals (rejudge_id, user_id, assignment_id, problem_id, standing_before, standing_after)`,
    all.map((each) => [each.rejudgeId, each.userId, each.assignmentId, each.problemId, each.before, each.after]),
  );
}

/** Moves the finals of the locked groups that get these scores. */
export async function moveFinals(db: Queryable, groups: Groups, scores: NewScore[], isUndo: boolean): Promise<void> {
  const kept = await readStandings(db, groups, scores);
  const toKeep: KeptStandings[] = [];
  const finalsOf = (group: Group, own: NewScore[]): number[] => {
    let { entries } = group;
    for (const [rejudgeId, step] of groupBy(own, (each) => each.rejudgeId)) {
      const known = kept.get(`${rejudgeId} ${keyOfGroup(group)}`);
      const origin = known && known.after === standingOf(entries) ? asItStood(entries, known.before) : entries;
      entries = withResults(entries, new Map(step.map(({ id, score }) => [id, score])), group, origin);
      // Even where there was no final, or several.
      if (isUndo && entries.every(({ score }, at) => score === origin[at]?.score)) entries = origin;
      // An undo keeps it too, since the rest of the rejudge may be undone or applied later.
      if (rejudgeId !== undefined && !followsRule(origin, group))
        toKeep.push({ ...group, rejudgeId, before: standingOf(origin), after: standingOf(entries) });
    }
    return finalIdsOf(entries);
  };
  const touched = groupBy(scores, ({ id }) => groups.get(id) ?? null);
  await setFinals(
    db,
    touched.map(([group, own]) => ({ group, finalIds: finalsOf(group, own) })),
  );
  await keepStandings(db, toKeep);
}

/** Gives these locked groups the finals of the rule, after a change that is no result, like a new deadline. */
export async function chooseFinals(db: Queryable, groups: Group[]): Promise<void> {
  await setFinals(
    db,
    groups.map((group) => {
      const final = finalByRule(group.entries, group);
      return { group, finalIds: final ? [final.id] : [] };
    }),
  );
  // An undo must not bring back a final from before that change.
  for (const { userId, assignmentId, problemId } of groups)
    await db.defer(
      sql`DELETE FROM wq_rejudge_finals WHERE user_id = ${userId} AND assignment_id = ${assignmentId} AND problem_id = ${problemId}`,
    );
}
