import type { Queryable } from '../db/database.ts';
import { pointsOf } from '../scoreboard/points.ts';
import { type Entry, withResult } from './final-rule.ts';
import { type Group, readGroup } from './group.ts';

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

/** The group after its submissions have got these scores, in the order in which the queue would store them. */
function afterRejudge({ entries, problemScore }: Group, scores: Map<number, number>): Entry[] {
  const rejudged = entries.filter(({ id }) => scores.has(id)).sort((a, b) => a.id - b.id);
  return rejudged.reduce(
    (group, { id, isJudged }) =>
      withResult(group, { id, score: scores.get(id) ?? 0, isRejudge: isJudged }, problemScore),
    entries,
  );
}

/** The largest loss first. A score that changes may leave the points alone, since only the final submission counts. */
export async function gradeChanges(
  db: Queryable,
  differences: (Pick<GradeChange, 'username' | 'assignment' | 'problem'> & { submission: number })[],
  scores: Map<number, number>,
): Promise<GradeChange[]> {
  const groups = new Map(
    differences.map((each) => [JSON.stringify([each.username, each.assignment, each.problem]), each]),
  );
  const changes: GradeChange[] = [];
  for (const { submission, username, assignment, problem } of groups.values()) {
    const group = await readGroup(db, submission);
    if (!group) continue;
    const [points = 0, newPoints = 0] = [group.entries, afterRejudge(group, scores)].map((entries) =>
      pointsOfFinal(entries, group.problemScore),
    );
    if (points !== newPoints) changes.push({ username, assignment, problem, points, newPoints });
  }
  return changes.sort((a, b) => a.newPoints - a.points - (b.newPoints - b.points));
}
