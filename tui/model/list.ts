import type { Keyed, Page } from '../../src/control/api/common.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import type { ApiRequest } from '../../src/control/request.ts';
import { UserError } from '../../src/support/errors.ts';
import { clamp } from './clamp.ts';
import type { Link } from './link.ts';

export type Window = { offset: number; limit: number };

/** Rows kept on each side of those on screen, so that scrolling need not wait for the daemon. */
const MARGIN = 80;
const MOST_READ = 200_000;

/** How far a key moves a position, or undefined for a key that does not. */
export function stepOf(key: string, pageRows: number): number | undefined {
  const line = 1;
  const page = Math.max(1, pageRows - 1);
  const all = Number.MAX_SAFE_INTEGER / 2;
  return {
    down: line,
    j: line,
    up: -line,
    k: -line,
    pagedown: page,
    'ctrl-d': page,
    pageup: -page,
    'ctrl-u': -page,
    G: all,
    end: all,
    g: -all,
    home: -all,
  }[key];
}

/** A live list of any length, of which only a window is ever held. */
export class List<Row extends Keyed, Body extends Page<Row> = Page<Row>> {
  page: Body | undefined;
  error: string | undefined;
  cursor = 0;
  top = 0;
  readonly marked = new Map<string, Row>();
  #height = 20;
  #selectedKey: string | undefined;
  #source: ((window: Window) => ApiRequest<Body>) | undefined;
  /** Tells whether another list is asked for. */
  #firstPath: string | undefined;
  #window = { offset: 0, limit: 0 };
  #unwatch: (() => void) | undefined;

  /** In a list with the newest first, a cursor on the first row stays there. */
  constructor(
    private readonly link: Link,
    private readonly isNewestFirst = false,
  ) {}

  get total(): number {
    return this.page?.total ?? 0;
  }

  get selected(): Row | undefined {
    return this.rowAt(this.cursor);
  }

  /** What an action applies to. */
  get chosen(): Row[] {
    if (this.marked.size === 0) return this.selected ? [this.selected] : [];
    const current = new Map(this.page?.items.map((row) => [row.key, row]));
    return [...this.marked].map(([key, row]) => current.get(key) ?? row);
  }

  /** The whole list. Rows that come or go meanwhile move the others, so each is taken once by its key. */
  async readAll(): Promise<Row[]> {
    if (!this.#source || !this.page) throw new UserError('There is no list here yet');
    if (this.total > MOST_READ) throw new UserError(`The list has over ${MOST_READ} rows; press / to filter it`);
    const source = this.#source;
    const rows = new Map<string, Row>();
    for (let offset = 0, total = 1; offset < total; offset += LARGEST_WINDOW) {
      const page = await this.link.send(source({ offset, limit: LARGEST_WINDOW }));
      for (const row of page.items) rows.set(row.key, row);
      total = page.total;
    }
    return [...rows.values()];
  }

  rowAt(index: number): Row | undefined {
    return this.page?.items[index - this.page.offset];
  }

  show(source: (window: Window) => ApiRequest<Body>): void {
    const { path } = source({ offset: 0, limit: 1 });
    if (this.#source && this.#firstPath !== path) {
      this.cursor = 0;
      this.top = 0;
      this.#selectedKey = undefined;
      this.marked.clear();
    }
    this.#source = source;
    this.#firstPath = path;
    this.#watch();
  }

  hide(): void {
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  /** For when there is no longer anything to ask for. */
  clear(): void {
    this.hide();
    this.page = undefined;
    this.error = undefined;
  }

  resize(height: number): void {
    if (height === this.#height) return;
    this.#height = height;
    this.#moveTo(this.cursor);
  }

  /** False if the key is not one that moves or marks. */
  press(key: string): boolean {
    const { selected } = this;
    if (key === ' ' && selected && !this.marked.delete(selected.key)) this.marked.set(selected.key, selected);
    const step = key === ' ' ? 1 : stepOf(key, this.#height);
    if (step !== undefined) this.#moveTo(this.cursor + step);
    return step !== undefined;
  }

  select(index: number): void {
    this.#moveTo(index);
  }

  /** Moves the cursor while another screen is in view, and so the list must fetch any row that it does not hold. */
  async step(by: number): Promise<Row | undefined> {
    this.#moveTo(this.cursor + by);
    if (!this.selected && this.#source) this.#follow(await this.link.send(this.#source(this.#windowInView())));
    return this.selected;
  }

  #windowInView(): Window {
    return { offset: Math.max(0, this.top - MARGIN), limit: Math.min(this.#height, 800) + 2 * MARGIN };
  }

  #moveTo(index: number): void {
    this.cursor = clamp(index, 0, this.total - 1);
    const topWithCursor = clamp(this.top, this.cursor - this.#height + 1, this.cursor);
    this.top = clamp(topWithCursor, 0, this.total - this.#height);
    this.#selectedKey = this.isNewestFirst && this.cursor === 0 ? undefined : this.selected?.key;
    const { offset, limit } = this.#window;
    const isNearStart = offset > 0 && this.top - offset < MARGIN / 2;
    const isNearEnd = offset + limit - this.top - this.#height < MARGIN / 2;
    if (this.#unwatch && (isNearStart || isNearEnd)) this.#watch();
  }

  #watch(): void {
    this.hide();
    if (!this.#source) return;
    this.#window = this.#windowInView();
    this.#unwatch = this.link.watch(this.#source(this.#window), {
      onBody: (page) => this.#follow(page),
      onRefusal: ({ message, status }) => {
        this.error = message;
        // Rows stay through an outage, but not once they are refused.
        if (status < 500) this.page = undefined;
      },
    });
  }

  /** The cursor stays with its item, and the item on its line of the screen unless the list's start is in view. */
  #follow(page: Body): void {
    const isWhole = page.items.length >= page.total;
    if (isWhole)
      for (const key of this.marked.keys()) if (!page.items.some((row) => row.key === key)) this.marked.delete(key);
    this.page = page;
    this.error = undefined;
    const found = page.items.findIndex(({ key }) => key === this.#selectedKey);
    const index = found === -1 ? this.cursor : page.offset + found;
    if (this.top > 0) this.top += index - this.cursor;
    this.#moveTo(index);
  }
}
