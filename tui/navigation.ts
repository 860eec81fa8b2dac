import { onlyTeaches } from './model/rights.ts';
import type { Context, PanesScreen, Screen, ViewKey } from './model/screen.ts';
import { AlertsScreen, screenOfAlert } from './screens/alerts.ts';
import { AttemptsScreen } from './screens/attempts.ts';
import { AuditScreen } from './screens/audit.ts';
import { GradesScreen } from './screens/grades.ts';
import { helpScreen } from './screens/help.ts';
import { HistoryScreen } from './screens/history.ts';
import { JobClassesScreen } from './screens/job-classes.ts';
import { ProblemScreen } from './screens/problem.ts';
import { ProblemsScreen } from './screens/problems.ts';
import { QueueScreen } from './screens/queue.ts';
import { RejudgesScreen } from './screens/rejudges.ts';
import { ReportScreen } from './screens/report.ts';
import { SchedulesScreen } from './screens/schedules.ts';
import { ScoreboardScreen } from './screens/scoreboard.ts';
import { SimilarScreen } from './screens/similar.ts';
import { WorkersScreen } from './screens/workers.ts';

type Tabs = (new (context: Context) => Screen)[];

const OPERATOR_TABS: Tabs = [
  QueueScreen,
  HistoryScreen,
  WorkersScreen,
  JobClassesScreen,
  SchedulesScreen,
  ScoreboardScreen,
  AuditScreen,
  ReportScreen,
  ProblemsScreen,
  RejudgesScreen,
];
const INSTRUCTOR_TABS: Tabs = [
  AttemptsScreen,
  GradesScreen,
  ScoreboardScreen,
  ProblemsScreen,
  RejudgesScreen,
  SimilarScreen,
];
/** The side pane waits for the cursor to rest, so that a held key costs nothing more. */
const SIDE_AFTER_MS = 150;

/** Which screen is in view. Only that one, and its side pane, are subscribed. */
export class Navigation {
  screens: Screen[];
  tab = 0;
  /** The selected row's details, beside a table. */
  side: PanesScreen | undefined;
  wantsSide = true;
  /** Details and help, over the tab's own screen. */
  readonly #opened: Screen[] = [];
  #tabs = OPERATOR_TABS;
  #sideKey: string | undefined;
  #sideTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly context: Context,
    private readonly changed: () => void,
  ) {
    this.screens = this.#tabs.map((Each) => new Each(context));
  }

  /** True if the user's role has other tabs than before. It then starts again on the first. */
  followRole(): boolean {
    const tabs = onlyTeaches(this.context.link) ? INSTRUCTOR_TABS : OPERATOR_TABS;
    if (tabs === this.#tabs) return false;
    this.#tabs = tabs;
    this.startAgain(0);
    return true;
  }

  /** With new screens, so that no row, mark or filter is left from before. */
  startAgain(tab = this.tab): void {
    this.#change(() => {
      this.screens = this.#tabs.map((Each) => new Each(this.context));
      this.tab = tab;
      this.#opened.length = 0;
    });
  }

  get filter(): string {
    const trail = [this.screens[this.tab] as Screen, ...this.#opened];
    return trail.map((screen) => ('list' in screen ? screen.search : '')).findLast(Boolean) ?? '';
  }

  get screen(): Screen {
    return this.#opened.at(-1) ?? (this.screens[this.tab] as Screen);
  }

  get canGoBack(): boolean {
    return this.#opened.length > 0;
  }

  open(screen: Screen | undefined): void {
    if (screen) this.#change(() => this.#opened.push(screen));
  }

  /** In place of the opened screen, so that Esc does not return to it. */
  replace(screen: Screen): void {
    this.#change(() => this.#opened.splice(-1, 1, screen));
  }

  back(): void {
    this.#change(() => this.#opened.pop());
  }

  turnTo(tab: number): void {
    if (tab >= this.screens.length) return;
    this.#change(() => {
      this.tab = tab;
      this.#opened.length = 0;
    });
  }

  /** After the last tab comes the first. */
  turnBy(step: 1 | -1): void {
    const count = this.screens.length;
    this.turnTo((this.tab + step + count) % count);
  }

  toggleSide(): void {
    this.wantsSide = !this.wantsSide;
  }

  openDetail(): void {
    const { screen } = this;
    if (!('list' in screen)) this.open(screen.detail?.());
    else if (screen.list.selected) this.open(screen.detailOf?.(screen.list.selected));
  }

  /** Call it for each frame. */
  followSelection(hasRoom: boolean): void {
    const { screen } = this;
    const table = hasRoom && 'list' in screen ? screen : undefined;
    const row = table?.list.selected;
    if (row?.key === this.#sideKey) return;
    this.#sideKey = row?.key;
    clearTimeout(this.#sideTimer);
    this.#sideTimer = setTimeout(() => this.#setSide(row && table?.detailOf?.(row)), SIDE_AFTER_MS);
  }

  /** The keys that go elsewhere, or change how a screen is shown, on any screen where they make sense. */
  viewKeys(): ViewKey[] {
    const { screen, context } = this;
    const { username, problemId } = screen.subject?.() ?? {};
    const table = 'list' in screen && screen.columns().some(({ sort }) => sort) ? screen : undefined;
    const key = (hint: string, label: string, help: string, press: (() => void) | undefined): ViewKey => ({
      keys: [hint],
      hint,
      label,
      help,
      isBound: press !== undefined,
      press: () => press?.(),
    });
    const toStudent = username ? () => this.open(new AttemptsScreen(context, username)) : undefined;
    const toProblem = problemId ? () => this.open(new ProblemScreen(context, problemId)) : undefined;
    return [
      key('S', 'student', "List the submissions of the row's student", toStudent),
      key('P', 'problem', "Open the row's problem", toProblem),
      key('o', 'sort', 'Sort by the next column', table?.sortByNext.bind(table)),
      key('O', 'reverse the sort', 'Reverse the order', table?.reverseSort.bind(table)),
      key('C', 'copy', 'Copy the list or the pane. :save writes it to a file, a list as CSV', context.copyView),
    ];
  }

  toggleHelp(): void {
    this.#toggle(
      helpScreen({ context: this.context, from: this.screen, tabs: this.screens, viewKeys: this.viewKeys() }),
    );
  }

  toggleAlerts(): void {
    this.#toggle(new AlertsScreen(this.context));
  }

  /** Opens the first alert that has a screen of its own, or else all alerts. */
  openAlert(): void {
    const screens = this.context.alerts().map((alert) => screenOfAlert(this.context, alert));
    this.open(screens.find(Boolean) ?? new AlertsScreen(this.context));
  }

  #toggle(screen: Screen): void {
    if (this.screen.title === screen.title) this.back();
    else this.open(screen);
  }

  #setSide(detail: Screen | undefined): void {
    this.side?.hide();
    this.side = detail && 'panes' in detail ? detail : undefined;
    this.side?.show();
    this.changed();
  }

  #change(change: () => unknown): void {
    this.screen.hide();
    clearTimeout(this.#sideTimer);
    this.#sideKey = undefined;
    this.#setSide(undefined);
    change();
    this.screen.show();
  }
}
