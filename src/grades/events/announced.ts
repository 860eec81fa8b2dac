import { createHash } from 'node:crypto';
import type { Queryable } from '../../db/database.ts';
import { manyRows } from '../../db/sets.ts';
import { sql } from '../../db/sql.ts';
import type { Line, Terms } from '../../scoreboard/standings.ts';

// A grade is whatever the scoreboard shows in a cell. So a new way to earn points needs no code here.

/** One student's points in one assignment. */
export interface Grades {
  userId: number;
  username: string;
  /** A JSON object, by problem id. Equal points give equal texts. A problem without a result is left out. */
  points: string;
}

export const NO_POINTS = '{}';

export function pointsIn(line: Line | undefined, { problems }: Terms): string {
  const points: Record<number, number> = {};
  for (const [problemId, cell] of line?.cells ?? []) points[problemId] = cell.points;
  // A final to a problem that was taken out of the assignment keeps its cell, though the board does not show it.
  const shownIds = problems.map(({ id }) => id).sort((a, b) => a - b);
  return JSON.stringify(points, shownIds);
}

/** The ids of the problems whose points differ. */
export function differences(before: string, after: string): number[] {
  if (before === after) return [];
  const old = JSON.parse(before) as Record<string, number>;
  const fresh = JSON.parse(after) as Record<string, number>;
  return Object.keys({ ...old, ...fresh })
    .filter((id) => old[id] !== fresh[id])
    .map(Number);
}

/** By user id. */
export async function readAnnounced(
  db: Queryable,
  assignmentId: number,
  userId?: number,
): Promise<Map<number, Grades>> {
  const ofUser = userId === undefined ? sql`` : sql`AND user_id = ${userId}`;
  const rows = await manyRows<Grades>(
    db,
    ['userId', 'username', 'points'],
    sql`SELECT user_id AS userId, username, points FROM wq_announced_grades
    WHERE assignment_id = ${assignmentId} ${ofUser}`,
  );
  return new Map(rows.map((row) => [row.userId, row]));
}

/** The same for as long as an assignment's points are. `checksums` are its students', in the order of their ids. */
export function digestOf(terms: Terms, checksums: Iterable<string>): string {
  return createHash('sha256')
    .update(JSON.stringify([terms, ...checksums]))
    .digest('hex');
}
