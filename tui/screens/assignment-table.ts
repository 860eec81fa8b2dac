import type { AssignmentView } from '../../src/control/api/assignments.ts';
import type { Keyed, Page } from '../../src/control/api/common.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import type { Column, Context, Screen, Subject, ViewKey } from '../model/screen.ts';
import { AttemptsScreen } from './attempts.ts';
import { type Query, Table } from './table.ts';

/** A row for each student and a column for each problem, of one assignment at a time. */
export abstract class AssignmentTable<
  Row extends Keyed,
  Body extends Page<Row> & { name: string; outdated: number },
> extends Table<Row, Body> {
  readonly keepsToAssignment = true;
  #assignments: AssignmentView[] = [];
  #firstProblem = 0;
  #unwatch: (() => void) | undefined;

  /** Without `shownId` it begins with the assignment that has the latest submission. */
  constructor(
    context: Context,
    source: (query: Query & { assignment: number }) => ApiRequest<Body>,
    protected shownId?: number,
  ) {
    super(context, (query) => source({ assignment: this.shownId ?? 0, ...query }));
  }

  protected abstract usernameOf(row: Row): string;
  /** These stay in view while the problems scroll. */
  protected abstract studentColumns(): Column<Row>[];
  protected abstract problemColumns(): Column<Row>[];

  override show(): void {
    this.#unwatch ??= this.context.link.watch(request('GET /scoreboards', { limit: LARGEST_WINDOW }), {
      onBody: ({ items }) => {
        const { within } = this.context.link;
        this.#assignments = items.filter(({ id }) => within === undefined || id === within);
        if (!this.#assignments.some(({ id }) => id === this.shownId)) this.#turnTo(0);
      },
      onRefusal: () => {},
    });
    if (this.shownId === undefined) this.list.clear();
    else super.show();
  }

  override hide(): void {
    super.hide();
    this.#unwatch?.();
    this.#unwatch = undefined;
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
    return [...this.studentColumns(), ...this.problemColumns().slice(this.#firstProblem)];
  }

  allColumns(): Column<Row>[] {
    return [...this.studentColumns(), ...this.problemColumns()];
  }

  override viewKeys(): ViewKey[] {
    const turn = (key: string): void =>
      this.#turnTo(this.#assignments.findIndex(({ id }) => id === this.shownId) + (key === ']' ? 1 : -1));
    const slide = (key: string): void => {
      const last = this.problemColumns().length - 1;
      this.#firstProblem = Math.max(0, Math.min(last, this.#firstProblem + (['right', 'l'].includes(key) ? 1 : -1)));
    };
    return [
      {
        keys: ['[', ']'],
        hint: '[ ]',
        label: 'assignment',
        help: 'Show the previous or the next assignment',
        isBound: this.context.link.within === undefined,
        press: turn,
      },
      {
        keys: ['left', 'right', 'h', 'l'],
        hint: '←→',
        label: 'problems',
        help: 'Scroll through the problems',
        press: slide,
      },
    ];
  }

  #turnTo(index: number): void {
    this.shownId = this.#assignments.at(index % this.#assignments.length)?.id;
    this.#firstProblem = 0;
    this.sort = undefined;
    this.show();
  }
}
