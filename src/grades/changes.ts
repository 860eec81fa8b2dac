import type { Queryable } from '../db/database.ts';
import { pointsOf } from '../scoreboard/points.ts';
import { type Entry, withResults } from './final-rule.ts';
import { type Group, readGroups } from './group.ts';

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

/** The largest loss first. A score that changes may leave the points alone, since only the final submission counts. */
export async function gradeChanges(
  db: Queryable,
  differences: (Pick<GradeChange, 'username' | 'assignment' | 'problem'> & { submission: number })[],
  scores: Map<number, number>,
): Promise<GradeChange[]> {
  const groups = await readGroups(
    db,
    differences.map(({ submission }) => submission),
  );
  const seen = new Set<Group>();
  const changes: GradeChange[] = [];
  for (const { submission, username, assignment, problem } of differences) {
    const group = groups.get(submission);
    if (!group || seen.has(group) || !scores.has(submission)) continue;
    seen.add(group);
    const { entries, problemScore } = group;
    const points = pointsOfFinal(entries, problemScore);
    const newPoints = pointsOfFinal(withResults(entries, scores, problemScore), problemScore);
    if (points !== newPoints) changes.push({ username, assignment, problem, points, newPoints });
  }
  return changes.sort((a, b) => a.newPoints - a.points - (b.newPoints - b.points));
}
