import type { Queryable } from '../../db/database.ts';
import { manyRows } from '../../db/sets.ts';
import { sql } from '../../db/sql.ts';
import type { Standings } from '../../scoreboard/standings.ts';
import { groupBy } from '../../support/group-by.ts';
import { timeSlicer } from '../../support/time-slicer.ts';
import { differences, digestOf, type Grades, NO_POINTS, pointsIn, readAnnounced } from './announced.ts';

/** A student's points as they are now, and the problems that get an event. */
export interface Change extends Grades {
  problemIds: number[];
}

export interface Comparison {
  /** The rows of wq_grades_due that it answers. */
  markIds: number[];
  changes: Change[];
  /** Undefined if the assignment has been deleted. */
  digest: string | undefined;
}

interface Cell {
  userId: number;
  problemId: number;
}

function resultsSince(db: Queryable, assignmentId: number, time: number): Promise<Cell[]> {
  return db.all(
    sql`SELECT DISTINCT user_id AS userId, problem_id AS problemId FROM wq_history
    WHERE finished_at >= ${time} AND assignment_id = ${assignmentId} AND outcome IN ('judged', 'broken')`,
  );
}

/** Compares an assignment's points with those announced. Call it in a snapshot. */
export async function compareGrades(
  db: Queryable,
  assignmentId: number,
  load: (options: { isFirstReading: boolean }) => Promise<Standings | undefined>,
): Promise<Comparison | undefined> {
  const marks = await manyRows<{ id: number; userId: number | null; problemId: number }>(
    db,
    ['id', 'userId', 'problemId'],
    sql`SELECT id, user_id AS userId, problem_id AS problemId FROM wq_grades_due WHERE assignment_id = ${assignmentId}`,
  );
  if (marks.length === 0) return undefined;
  const sums = await db.first<{ heardFrom: number | null }>(
    sql`SELECT heard_from AS heardFrom FROM wq_announced_sums WHERE assignment_id = ${assignmentId}`,
  );
  const heardFrom = sums?.heardFrom ?? null;
  const isFirstReading = heardFrom !== null;
  const standings = await load({ isFirstReading });
  const announced = await readAnnounced(db, assignmentId);
  const fresh = isFirstReading ? await resultsSince(db, assignmentId, heardFrom) : [];
  const demanded = new Map(groupBy([...marks, ...fresh], ({ userId }) => userId));

  const changes: Change[] = [];
  const yieldIfDue = timeSlicer();
  for (const userId of new Set([...(standings?.students.keys() ?? []), ...announced.keys()])) {
    const line = standings?.students.get(userId)?.line;
    const old = announced.get(userId);
    const own = demanded.get(userId) ?? [];
    const points = standings ? pointsIn(line, standings.terms) : NO_POINTS;
    const before = old?.points ?? NO_POINTS;
    // A user who has been deleted is announced under the name that they had.
    const username = line?.user.username ?? old?.username;
    const isSame = points === before && username === (old?.username ?? username) && own.length === 0;
    if (!isSame && username !== undefined) {
      const changed = isFirstReading && !old ? [] : differences(before, points);
      const problemIds = [...new Set([...changed, ...own.map(({ problemId }) => problemId)])];
      changes.push({ userId, username, points, problemIds });
    }
    await yieldIfDue();
  }
  const checksums = [...(standings?.students.values() ?? [])].map(({ checksum }) => checksum);
  return { markIds: marks.map(({ id }) => id), changes, digest: standings && digestOf(standings.terms, checksums) };
}
