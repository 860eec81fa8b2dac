import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { isIn, type Scope } from '../../grades/scope.ts';
import { PRACTICE_ASSIGNMENT } from '../../scoreboard/refresh.ts';
import type { Standings } from '../../scoreboard/standings.ts';
import { standingsRows } from '../../scoreboard/table.ts';
import type { AssignmentView, ScoreboardView } from '../api/assignments.ts';
import type { Page } from '../api/common.ts';
import type { OutdatedGrades } from './outdated.ts';
import { keyedById, pageOf, type Searched, type Window } from './page.ts';

/** The one with the latest submission first. */
export async function listAssignments(db: Queryable, window: Window, scope: Scope): Promise<Page<AssignmentView>> {
  const rows = await db.all<{ id: number; name: string; starts: string; ends: string; open?: number }>(
    sql`SELECT a.*, a.start_time AS starts, a.finish_time AS ends FROM assignments a WHERE a.id <> ${PRACTICE_ASSIGNMENT}
     AND ${isIn(sql`a.id`, scope.assignments)}
     ORDER BY COALESCE((SELECT MAX(s.id) FROM submissions s WHERE s.assignment_id = a.id), 0) DESC, a.id DESC`,
  );
  const assignments = rows.map(({ id, name, starts, ends, open }) => ({
    id,
    name,
    // An old Wecode may lack the column.
    isOpen: open !== 0,
    startsAt: parseWecodeTime(starts) ?? null,
    endsAt: parseWecodeTime(ends) ?? null,
  }));
  return pageOf(keyedById(assignments), window);
}

export async function viewScoreboard(
  db: Queryable,
  standings: Standings,
  outdated: OutdatedGrades,
  query: Searched,
): Promise<ScoreboardView> {
  const { assignmentId: assignment, lines, problems } = standings;
  const [header = [], ...rows] = standingsRows(standings);
  const { name = '' } =
    (await db.first<{ name: string }>(sql`SELECT name FROM assignments WHERE id = ${assignment}`)) ?? {};
  return {
    assignment,
    name,
    header,
    outdated: outdated.count,
    ...pageOf(
      rows.map((cells, index) => ({
        key: String(lines[index]?.user.id),
        cells,
        full: problems.map(({ id }) => lines[index]?.cells.get(id)?.isFull ?? false),
        outdated: problems.map(({ id }) => outdated.has(lines[index]?.user.username ?? '', id)),
      })),
      query,
      // By column number too, since the problems' names may be anything.
      ({ cells }) => ({
        username: cells[1],
        name: cells[2],
        class: cells[3],
        ...Object.fromEntries(cells.map((cell, at) => [`column${at}`, cell])),
      }),
    ),
  };
}
