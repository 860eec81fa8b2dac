import type { Keyed, Page, Status } from '../../src/control/protocol.ts';
import type { Span, Tone } from '../text.ts';
import type { Link } from './link.ts';
import type { List } from './list.ts';
import type { Pager } from './pager.ts';

export interface Column<Row> {
  title: string;
  cell: (row: Row, now: number) => Span | number | null;
  alignRight?: boolean;
  /** It may be cut down to this width where room is short. */
  least?: number;
  /** It is left out where room is short. */
  isExtra?: boolean;
}

/** Something that the operator has asked for. With a `question`, it waits for a yes. */
export interface Plan {
  question?: { title: string; lines: string[] /** Must be typed, in place of a plain y. */; count?: number };
  /** Resolves with what happened, in words. */
  run: () => Promise<string>;
}

export interface Action {
  key: string;
  label: string;
  /** False if there is nothing on screen that it could be done to. */
  applies: boolean;
  /** Or the reason why there is nothing to do. */
  plan: () => Plan | string | Promise<Plan | string>;
}

/** A key that changes only what is shown. */
export interface ViewKey {
  keys: string[];
  hint: string;
  label: string;
  press: (key: string) => void;
}

interface Common {
  title: string;
  show(): void;
  hide(): void;
  actions(): Action[];
  viewKeys(): ViewKey[];
}

export interface TableScreen<Row extends Keyed = Keyed> extends Common {
  list: List<Row, Page<Row>>;
  search: string;
  columns(): Column<Row>[];
  /** After the title. */
  summary(): string;
  ifEmpty: string;
  toneOf?(row: Row): Tone | undefined;
  /** More about the selected row than its cells have room for. */
  noteOn?(row: Row): string | null;
  detailOf?(row: Row): PanesScreen;
}

export interface PanesScreen extends Common {
  panes: Pager[];
  focus: number;
  heading(): Span[];
  /** What Enter opens. */
  detail?(): Screen | undefined;
}

export type Screen = TableScreen | PanesScreen;

export interface Context {
  link: Link;
  status: () => Status | undefined;
}
