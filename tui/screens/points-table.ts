import type { Keyed, Page } from '../../src/control/api/common.ts';
import { countOf } from '../../src/support/text.ts';
import type { Column, Screen, Subject, ViewKey } from '../model/screen.ts';
import { AssignmentTable } from './assignment-table.ts';
import { AttemptsScreen } from './attempts.ts';
import { SimilarScreen } from './similar.ts';
import { SlidingColumns } from './sliding-columns.ts';

/** A row for each student and a column for each problem. */
export abstract class PointsTable<
  Row extends Keyed,
  Body extends Page<Row> & { name: string; outdated: number },
> extends AssignmentTable<Row, Body> {
  readonly #problems = new SlidingColumns('problems', () => this.problemColumns());

  protected abstract usernameOf(row: Row): string;
  /** These stay in view while the problems scroll. */
  protected abstract studentColumns(): Column<Row>[];
  protected abstract problemColumns(): Column<Row>[];

  protected resetProblems(): void {
    this.#problems.reset();
  }

  override subject(): Subject {
    const { selected } = this.list;
    return { username: selected && this.usernameOf(selected) };
  }

  override summary(): string {
    const { page } = this.list;
    if (!page) return 'no assignment';
    return page.outdated > 0 ? `${page.name}  (* ${countOf(page.outdated, 'result')} out of date)` : page.name;
  }

  detailOf(row: Row): Screen {
    return new AttemptsScreen(this.context, this.usernameOf(row));
  }

  columns(): Column<Row>[] {
    return [...this.studentColumns(), ...this.#problems.inView()];
  }

  allColumns(): Column<Row>[] {
    return [...this.studentColumns(), ...this.problemColumns()];
  }

  override viewKeys(): ViewKey[] {
    return [
      this.assignmentKey(),
      {
        keys: ['s'],
        hint: 's',
        label: 'similar',
        name: 'similar programs of this assignment',
        help: "List the assignment's similar programs",
        isBound: this.shownId !== undefined,
        press: () => this.context.open(new SimilarScreen(this.context, this.shownId)),
      },
      this.#problems.viewKey(),
    ];
  }
}
