import type { GradesView } from '../../src/control/api/assignments.ts';
import { request } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import type { Column, Context } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { MAY_BE_WRONG, markIf } from './outdated-marks.ts';
import { PointsTable } from './points-table.ts';

type Row = GradesView['items'][number];

function pointsCell(points: number | null, most: number): [string, Tone] {
  if (points === null) return ['-', 'dim'];
  return [String(points), points >= most ? 'good' : 'bad'];
}

export class GradesScreen extends PointsTable<Row, GradesView> {
  readonly title = 'Grades';
  readonly ifEmpty = 'This assignment has no students.';

  constructor(context: Context, assignment?: number) {
    super(context, (query) => request('GET /assignments/{assignment}/grades', query), assignment);
  }

  protected usernameOf({ username }: Row): string {
    return username;
  }

  protected studentColumns(): Column<Row>[] {
    return [
      { title: 'Username', sort: 'username', cell: (row) => row.username, least: 8 },
      { title: 'Name', sort: 'name', cell: (row) => row.name, least: 10 },
      { title: 'Class', sort: 'class', cell: (row) => row.class, isExtra: true },
      { title: 'Sent', sort: 'submissions', cell: (row) => row.submissions, alignRight: true },
      {
        title: 'Pending',
        sort: 'pending',
        cell: ({ pending }) => [pending > 0 ? `${pending} pending` : '', 'notice'],
        alignRight: true,
      },
      {
        title: 'Total',
        sort: 'total',
        cell: ({ total, outdated }) => markIf(outdated.includes(true), [String(total), 'bold']),
        alignRight: true,
      },
    ];
  }

  protected problemColumns(): Column<Row>[] {
    return (this.list.page?.problems ?? []).map(({ name, score }, index) => ({
      title: name,
      sort: `points${index}`,
      cell: ({ points, outdated }) => markIf(outdated[index], pointsCell(points[index] ?? null, score)),
      alignRight: true,
      least: 4,
    }));
  }

  noteOn({ username, submissions, pending, outdated }: Row): string | null {
    if (outdated.includes(true)) return MAY_BE_WRONG;
    if (pending > 0) return `${countOf(pending, 'submission')} not judged yet, so the points may still change`;
    return submissions === 0 ? `${username} has submitted nothing` : null;
  }
}
