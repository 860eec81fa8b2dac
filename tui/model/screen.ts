import type { About, Keyed, Page } from '../../src/control/api/common.ts';
import type { AlertView, Status } from '../../src/control/api/monitoring.ts';
import type { Permission } from '../../src/control/constants.ts';
import type { Span, Tone } from '../text.ts';
import type { Link } from './link.ts';
import type { List } from './list.ts';
import type { Pager } from './pager.ts';

export interface Column<Row> {
  title: string;
  cell(row: Row, now: number): Span | number | null;
  alignRight?: boolean;
  /** The field by which the daemon sorts this column. */
  sort?: string;
  /** It may be cut down to this width where room is short. */
  least?: number;
  /** It is left out where room is short. */
  isExtra?: boolean;
}

/** Something that the operator has asked for. With a `question`, it waits for a yes. */
export interface Plan {
  question?: {
    title: string;
    lines: string[];
    /** The operator must type this number to confirm, in place of a plain y. */
    count?: number;
    /** A number that the operator may change by typing another. */
    field?: { label: string; suggested: number; unit: string };
    /** A line of text to edit, in place of a yes. Enter confirms it once `whyWrong` has nothing to say. */
    entry?: { text: string; longest: number; whyWrong: (line: string) => string | undefined };
  };
  /** Resolves with what happened, in words. It gets the number in the question's `field`, or its `entry`. */
  run: (value?: number, line?: string) => Promise<string>;
}

/** An action that cannot be planned yet. The console shows the progress, and plans it as soon as it can. */
export interface Wait {
  /** Undefined once the wait is over. */
  progress: () => string | undefined;
  plan: () => Promise<Plan | string>;
}

/** A screen lists all its bindings in every state, since the help is made from them. */
export interface Binding {
  /** For the footer. */
  label: string;
  /** For the palette, where the label would be too short. */
  name?: string;
  /** The sentence that explains it in the help. It must fit on one line there. */
  help: string;
  /** While this is false, only the help shows it, and the key means what it means elsewhere. */
  isBound?: boolean;
}

export interface Action extends Binding {
  key: string;
  /** Any one of these is enough. By default, `manage queue`. */
  needs?: Permission[];
  /** `plan` has an effect of its own, like opening an editor, so it is called only if the key is not part of a typed word. */
  isAloneOnly?: boolean;
  /** False if there is nothing on screen that it could be done to. */
  applies: boolean;
  /** It changes nothing outside the chosen assignment. Otherwise its question or its outcome says that it may. */
  keepsToAssignment?: boolean;
  /** Returns the plan, or a text that says why there is nothing to do. */
  plan: () => Plan | Wait | string | Promise<Plan | string>;
}

/** A key that changes only what is shown. */
export interface ViewKey extends Binding {
  keys: string[];
  hint: string;
  press: (key: string) => void;
}

/** Whom and what a row is about. */
export type Subject = Partial<Pick<About, 'username' | 'problemId'>>;

interface Common {
  subject?(): Subject | undefined;
  title: string;
  /** It shows nothing from outside the chosen assignment. Otherwise the header says that it may. */
  keepsToAssignment?: boolean;
  show(): void;
  hide(): void;
  actions(): Action[];
  viewKeys(): ViewKey[];
}

export interface TableScreen<Row extends Keyed = Keyed> extends Common {
  list: List<Row, Page<Row>>;
  search: string;
  /** A column's field, with a minus for descending order. */
  sort: string | undefined;
  sortBy(field: string): void;
  sortByNext(): void;
  reverseSort(): void;
  columns(): Column<Row>[];
  /** With those that are scrolled out of view. */
  allColumns?(): Column<Row>[];
  /** Lines above the rows. */
  preface?(width: number): Span[][];
  /** After the title. */
  summary(): string;
  ifEmpty: string;
  toneOf?(row: Row): Tone | undefined;
  /** More about the selected row than its cells have room for. */
  noteOn?(row: Row): string | null;
  detailOf?(row: Row): Screen;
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
  /** Without the dismissed ones. */
  alerts: () => AlertView[];
  /** The filter of the list in view, or else of the one from which this screen was opened. */
  filter: () => string;
  open: (screen: Screen) => void;
  /** Opens a screen in place of the opened one, if there is one. */
  replace: (screen: Screen) => void;
  /** Puts the screen in view on the terminal's clipboard. */
  copyView: () => void;
  /** Does work that leaves the site as it is, unless its key turns out to be part of a word, and shows the outcome. */
  tell: (work: () => Promise<string>) => void;
  /** Lets the operator choose one of the actions by name, and begins it. */
  choose: (prompt: string, actions: Action[]) => void;
  /** Lets another program have the terminal. */
  withTerminal: <Result>(work: () => Promise<Result>) => Promise<Result>;
}
