import type { Keyed, Page } from '../../src/control/protocol.ts';
import { List } from '../model/list.ts';
import type { Action, Column, Context, TableScreen, ViewKey } from '../model/screen.ts';
import { formatCount } from '../text.ts';

/** A screen that shows one list of the daemon's. */
export abstract class Table<Row extends Keyed, Body extends Page<Row> = Page<Row>> implements TableScreen<Row> {
  abstract readonly title: string;
  abstract readonly ifEmpty: string;
  readonly list: List<Row, Body>;
  search = '';

  constructor(
    protected readonly context: Context,
    private readonly path: string,
    isNewestFirst = false,
  ) {
    this.list = new List(context.link, isNewestFirst);
  }

  abstract columns(): Column<Row>[];

  show(): void {
    this.list.show(this.path, { search: this.search });
  }

  hide(): void {
    this.list.hide();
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
