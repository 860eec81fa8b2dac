import type { Queryable } from '../db/database.ts';
import { manyRows } from '../db/sets.ts';
import { list, sql } from '../db/sql.ts';
import { pointsOf } from '../scoreboard/points.ts';
import { type Entry, withResults } from './final-rule.ts';
import { readGroups } from './group.ts';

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

/**
 * What these new scores, by submission, would do. The largest loss comes first. A score that changes may leave the points
 * alone, since only the final submission counts.
 */
export async function gradeChanges(db: Queryable, scores: Map<number, number>): Promise<GradeChange[]> {
  const groups = await readGroups(db, [...scores.keys()]);
  const touched = new Set([...scores.keys()].flatMap((id) => groups.get(id) ?? []));
  const changes = [...touched].flatMap(({ userId, assignmentId, problemId, entries, problemScore }) => {
    const points = pointsOfFinal(entries, problemScore);
    const newPoints = pointsOfFinal(withResults(entries, scores, problemScore), problemScore);
    return points === newPoints ? [] : { userId, assignment: assignmentId, problem: problemId, points, newPoints };
  });
  const users = await manyRows<{ id: number; username: string }>(
    db,
    ['id', 'username'],
    sql`SELECT id, username FROM users WHERE id IN (${list([...new Set(changes.map(({ userId }) => userId))])})`,
  );
  const names = new Map(users.map(({ id, username }) => [id, username]));
  return changes
    .map(({ userId, ...change }) => ({ username: names.get(userId) ?? null, ...change }))
    .sort((a, b) => a.newPoints - a.points - (b.newPoints - b.points));
}
