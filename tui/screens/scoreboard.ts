import type { AssignmentView, ScoreboardView } from '../../src/control/api/assignments.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { request } from '../../src/control/request.ts';
import type { Column, Context, Subject, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { Table } from './table.ts';

type Line = ScoreboardView['items'][number];

/** Rank, username, name, class, total, accepted, solved and penalty come before the problems. */
const FIXED: Omit<Column<Line>, 'title' | 'cell'>[] = [
  { alignRight: true },
  { least: 8 },
  { least: 10 },
  { isExtra: true },
  { alignRight: true },
  { alignRight: true, isExtra: true },
  { alignRight: true, isExtra: true },
  { alignRight: true },
];
const TOTAL = 4;

export class ScoreboardScreen extends Table<Line, ScoreboardView> {
  readonly title = 'Scoreboard';
  readonly ifEmpty = 'Nobody has a result yet.';
  #assignments: AssignmentView[] = [];
  #shownId: number | undefined;
  #firstProblem = 0;
  #unwatch: (() => void) | undefined;

  constructor(context: Context) {
    super(context, (query) => request('GET /scoreboards/{assignment}', { assignment: this.#shownId ?? 0, ...query }));
  }

  override show(): void {
    this.#unwatch ??= this.context.link.watch(request('GET /scoreboards', { limit: LARGEST_WINDOW }), {
      onBody: ({ items }) => {
        this.#assignments = items;
        if (!items.some(({ id }) => id === this.#shownId)) this.#turnTo(0);
      },
      onRefusal: () => {},
    });
    if (this.#shownId !== undefined) super.show();
  }

  override hide(): void {
    super.hide();
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  override subject(): Subject {
    return { username: this.list.selected?.cells[1] };
  }

  override summary(): string {
    return this.list.page?.name ?? 'no assignment';
  }

  columns(): Column<Line>[] {
    const cellOf = (line: Line, index: number): Span => {
      const text = line.cells[index] ?? '';
      if (index < FIXED.length) return [text, index === TOTAL ? 'bold' : undefined];
      return [text, text === '-' ? 'dim' : line.full[index - FIXED.length] ? 'good' : 'bad'];
    };
    const all = (this.list.page?.header ?? []).map(
      (title, index): Column<Line> => ({
        title,
        cell: (line) => cellOf(line, index),
        sort: `column${index}`,
        ...(FIXED[index] ?? { alignRight: true, least: 4 }),
      }),
    );
    return all.toSpliced(FIXED.length, this.#firstProblem);
  }

  override viewKeys(): ViewKey[] {
    const turn = (key: string): void =>
      this.#turnTo(this.#assignments.findIndex(({ id }) => id === this.#shownId) + (key === ']' ? 1 : -1));
    const slide = (key: string): void => {
      const last = (this.list.page?.header.length ?? 0) - FIXED.length - 1;
      this.#firstProblem = Math.max(0, Math.min(last, this.#firstProblem + (['right', 'l'].includes(key) ? 1 : -1)));
    };
    return [
      {
        keys: ['[', ']'],
        hint: '[ ]',
        label: 'assignment',
        help: 'Show the previous or the next assignment',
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
    this.#shownId = this.#assignments.at(index % this.#assignments.length)?.id;
    [this.#firstProblem, this.sort] = [0, undefined];
    this.show();
  }
}
