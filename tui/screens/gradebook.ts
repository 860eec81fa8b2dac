import type { Gradebook } from '../../src/control/api/grades.ts';
import { request } from '../../src/control/request.ts';
import type { Column, Context, Screen, ViewKey } from '../model/screen.ts';
import { AttemptsScreen } from './attempts.ts';
import { withLegend } from './outdated-marks.ts';
import { SlidingColumns } from './sliding-columns.ts';
import { Table } from './table.ts';

type Row = Gradebook['items'][number];

const STUDENT_COLUMNS: Column<Row>[] = [
  { title: 'Username', sort: 'username', cell: (row) => row.username, least: 8 },
  { title: 'Name', sort: 'name', cell: (row) => row.name, least: 10 },
  { title: 'Class', sort: 'class', cell: (row) => row.class, isExtra: true },
  { title: 'Total', sort: 'total', cell: ({ total }) => [String(total), 'bold'], alignRight: true },
];

/** A row for each student and a column for each assignment. */
export class GradebookScreen extends Table<Row, Gradebook> {
  readonly title = 'Gradebook';
  readonly ifEmpty = 'No assignment has a student.';
  readonly #assignments = new SlidingColumns<Row>('assignments', () =>
    (this.list.page?.assignments ?? []).map(({ name, outdated }, index) => ({
      title: outdated > 0 ? `*${name}` : name,
      sort: `points${index}`,
      cell: ({ points }) => points[index] ?? ['-', 'dim'],
      alignRight: true,
      least: 6,
    })),
  );

  constructor(context: Context) {
    super(context, (query) => request('GET /gradebook', query));
  }

  override summary(): string {
    return withLegend(
      super.summary(),
      this.list.page?.assignments.some(({ outdated }) => outdated > 0),
    );
  }

  columns(): Column<Row>[] {
    return [...STUDENT_COLUMNS, ...this.#assignments.inView()];
  }

  allColumns(): Column<Row>[] {
    return [...STUDENT_COLUMNS, ...this.#assignments.all()];
  }

  detailOf({ username }: Row): Screen {
    return new AttemptsScreen(this.context, username);
  }

  override viewKeys(): ViewKey[] {
    return [this.#assignments.viewKey()];
  }
}
