import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { isIn, type Scope } from '../../grades/scope.ts';
import { PRACTICE_ASSIGNMENT } from '../../scoreboard/refresh.ts';
import type { Standings } from '../../scoreboard/standings.ts';
import { cellsOf, headerOf, PENALTY_COLUMN } from '../../scoreboard/table.ts';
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
  const { terms, lines, problems } = standings;
  const assignment = terms.assignmentId;
  const { name = '' } =
    (await db.first<{ name: string }>(sql`SELECT name FROM assignments WHERE id = ${assignment}`)) ?? {};
  const ranked = lines.map((line, index) => ({ key: String(line.user.id), line, rank: index + 1 }));
  // By column number too, since the problems' names may be anything.
  const page = pageOf(ranked, query, ({ line, rank }) => {
    const cells = cellsOf(standings, line, rank);
    const fields: Record<string, unknown> = { username: cells[1], name: cells[2], class: cells[3] };
    for (const [at, cell] of cells.entries()) fields[`column${at}`] = cell;
    // As a text, 2h would come before 50m.
    fields[`column${PENALTY_COLUMN}`] = line.penaltySeconds;
    return fields;
  });
  // Only the rows of the window get their cells.
  const items = page.items.map(({ key, line, rank }) => ({
    key,
    cells: cellsOf(standings, line, rank),
    full: problems.map(({ id }) => line.cells.get(id)?.isFull ?? false),
    outdated: problems.map(({ id }) => outdated.has(line.user.username, id)),
  }));
  return { assignment, name, header: headerOf(standings), outdated: outdated.count, ...page, items };
}
