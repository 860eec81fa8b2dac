import type { AssignmentView } from '../../src/control/api/assignments.ts';
import type { Keyed, Page } from '../../src/control/api/common.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import type { Context, ViewKey } from '../model/screen.ts';
import { type Query, Table } from './table.ts';

/** A list of one assignment at a time. */
export abstract class AssignmentTable<Row extends Keyed, Body extends Page<Row>> extends Table<Row, Body> {
  readonly keepsToAssignment = true;
  /** All that the user may read, even while one is chosen. */
  protected readable: AssignmentView[] = [];
  #unwatch: (() => void) | undefined;

  /** Without `shownId` it begins with the assignment that has the latest submission. */
  constructor(
    context: Context,
    source: (query: Query & { assignment: number }) => ApiRequest<Body>,
    protected shownId?: number,
  ) {
    super(context, (query) => source({ assignment: this.shownId ?? 0, ...query }));
  }

  /** Called when another assignment comes into view, since that has other problems. */
  protected abstract resetProblems(): void;

  override show(): void {
    this.#unwatch ??= this.context.link.watch(request('GET /scoreboards', { limit: LARGEST_WINDOW }), {
      onBody: ({ items }) => {
        this.readable = items;
        if (!this.#assignments().some(({ id }) => id === this.shownId)) this.#turnTo(0);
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

  protected assignmentKey(): ViewKey {
    return {
      keys: ['[', ']'],
      hint: '[ ]',
      label: 'assignment',
      help: 'Show the previous or the next assignment',
      isBound: this.context.link.within === undefined,
      press: (key) =>
        this.#turnTo(this.#assignments().findIndex(({ id }) => id === this.shownId) + (key === ']' ? 1 : -1)),
    };
  }

  #assignments(): AssignmentView[] {
    const { within } = this.context.link;
    return this.readable.filter(({ id }) => within === undefined || id === within);
  }

  #turnTo(index: number): void {
    const assignments = this.#assignments();
    this.shownId = assignments.at(index % assignments.length)?.id;
    this.resetProblems();
    this.sort = undefined;
    this.show();
  }
}
