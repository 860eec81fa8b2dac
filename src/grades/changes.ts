import type { Queryable } from '../db/database.ts';
import { hasTable } from '../db/migrate.ts';
import { manyRows } from '../db/sets.ts';
import { list, sql } from '../db/sql.ts';
import { readHandGrades } from '../scoreboard/hand-grades.ts';
import { pointsOf } from '../scoreboard/points.ts';
import { type Entry, withResults } from './final-rule.ts';
import { type Group, keyOfGroup, readGroups, type SiteKind } from './group.ts';

/** What one student's points for one problem would become. */
export interface GradeChange {
  username: string | null;
  assignment: number;
  problem: number;
  points: number;
  newPoints: number;
}

function pointsOfFinal(entries: Entry[], problemScore: number): number {
  const final = entries.findLast((entry) => entry.isFinal);
  return final ? pointsOf(final.score, final.coefficient, problemScore) : 0;
}

async function withoutHandGrades(db: Queryable, groups: Group[]): Promise<Group[]> {
  // `wecode verify` also reads sites on which this release has never run.
  if (!(await hasTable(db, 'wq_hand_grades'))) return groups;
  const assignmentIds = new Set(groups.map(({ assignmentId }) => assignmentId));
  const handGrades = await readHandGrades(db, sql`assignment_id IN (${list([...assignmentIds])})`);
  const byHand = new Set(handGrades.map(keyOfGroup));
  return groups.filter((group) => !byHand.has(keyOfGroup(group)));
}

/**
 * What these new scores, by submission, would do. The largest loss comes first. A score that changes may leave the points
 * alone, since only the final submission counts, and none does under a grade set by hand.
 */
export async function gradeChanges(db: Queryable, scores: Map<number, number>, site: SiteKind): Promise<GradeChange[]> {
  const groups = await readGroups(db, [...scores.keys()], site);
  const touched = new Set([...scores.keys()].flatMap((id) => groups.get(id) ?? []));
  const changes = (await withoutHandGrades(db, [...touched])).flatMap((group) => {
    const { userId, assignmentId, problemId, entries, problemScore } = group;
    const points = pointsOfFinal(entries, problemScore);
    const newPoints = pointsOfFinal(withResults(entries, scores, group), problemScore);
    return points === newPoints ? [] : { userId, assignment: assignmentId, problem: problemId, points, newPoints };
  });
  const userIds = new Set(changes.map(({ userId }) => userId));
  const users = await manyRows<{ id: number; username: string }>(
    db,
    ['id', 'username'],
    sql`SELECT id, username FROM users WHERE id IN (${list([...userIds])})`,
  );
  const names = new Map(users.map(({ id, username }) => [id, username]));
  return changes
    .map(({ userId, ...change }) => ({ username: names.get(userId) ?? null, ...change }))
    .sort((a, b) => a.newPoints - a.points - (b.newPoints - b.points));
}
