import type { GradesView } from '../../src/control/api/assignments.ts';
import { request } from '../../src/control/request.ts';
import { describeByHand } from '../../src/control/wording/results.ts';
import { countOf } from '../../src/support/text.ts';
import type { Action, Column, Context, ViewKey } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { GradebookScreen } from './gradebook.ts';
import { handGradeActions } from './hand-grade-actions.ts';
import { MAY_BE_WRONG, markIf } from './outdated-marks.ts';
import { PointsTable } from './points-table.ts';

type Row = GradesView['items'][number];

function pointsCell({ points: all, byHand }: Row, index: number, most: number): [string, Tone] {
  const points = all[index] ?? null;
  if (points === null) return ['-', 'dim'];
  if (byHand[index]) return [String(points), 'notice'];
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
      cell: (row) => markIf(row.outdated[index], pointsCell(row, index, score)),
      alignRight: true,
      least: 4,
    }));
  }

  noteOn({ username, submissions, pending, outdated, byHand }: Row): string | null {
    const problems = this.list.page?.problems ?? [];
    const setByHand = byHand.flatMap((grade, at) => (grade ? `${problems[at]?.name}: ${describeByHand(grade)}` : []));
    if (setByHand.length > 0) return setByHand.join(' · ');
    if (outdated.includes(true)) return MAY_BE_WRONG;
    if (pending > 0) return `${countOf(pending, 'submission')} not judged yet, so the points may still change`;
    return submissions === 0 ? `${username} has submitted nothing` : null;
  }

  override actions(): Action[] {
    return handGradeActions(this.context, this.list.page, this.list.selected);
  }

  override viewKeys(): ViewKey[] {
    const gradebook: ViewKey = {
      keys: ['v'],
      hint: 'v',
      label: 'gradebook',
      help: "View every student's points in all assignments",
      press: () => this.context.open(new GradebookScreen(this.context)),
    };
    return [...super.viewKeys(), gradebook];
  }
}
