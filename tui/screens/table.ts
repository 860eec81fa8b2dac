import type { Keyed, Page } from '../../src/control/api/common.ts';
import type { ApiRequest } from '../../src/control/request.ts';
import { List, type Window } from '../model/list.ts';
import type { Action, Column, Context, Subject, TableScreen, ViewKey } from '../model/screen.ts';
import { formatCount } from '../text.ts';

export type Query = Window & { search: string; sort: string | undefined };

/** A screen that shows one list of the daemon's. */
export abstract class Table<Row extends Keyed, Body extends Page<Row> = Page<Row>> implements TableScreen<Row> {
  abstract readonly title: string;
  abstract readonly ifEmpty: string;
  readonly list: List<Row, Body>;
  search = '';
  sort: string | undefined;

  constructor(
    protected readonly context: Context,
    private readonly source: (query: Query) => ApiRequest<Body>,
    isNewestFirst = false,
  ) {
    this.list = new List(context.link, isNewestFirst);
  }

  abstract columns(): Column<Row>[];

  show(): void {
    this.list.show((window) => this.source({ search: this.search, sort: this.sort, ...window }));
  }

  hide(): void {
    this.list.hide();
  }

  /** Ascending, then descending, and then the list's own order again. */
  sortBy(field: string): void {
    if (this.sort === field) this.#setSort(`-${field}`);
    else if (this.sort === `-${field}`) this.#setSort(undefined);
    else this.#setSort(field);
  }

  sortByNext(): void {
    const fields = this.columns().flatMap(({ sort }) => sort ?? []);
    const current = this.sort?.replace(/^-/, '') ?? '';
    this.#setSort(fields[fields.indexOf(current) + 1]);
  }

  reverseSort(): void {
    const sort = this.sort ?? this.columns().find((column) => column.sort)?.sort;
    this.#setSort(sort?.startsWith('-') ? sort.slice(1) : `-${sort}`);
  }

  #setSort(sort: string | undefined): void {
    this.sort = sort;
    this.show();
  }

  subject(): Subject | undefined {
    return this.list.selected as Subject | undefined;
  }

  summary(): string {
    return formatCount(this.list.total);
  }

  actions(): Action[] {
    return [];
  }

  viewKeys(): ViewKey[] {
    return [];
  }
}
