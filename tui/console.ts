import { Unreachable } from '../src/control/client.ts';
import { PERMISSION, type Status } from '../src/control/protocol.ts';
import { formatAge } from '../src/support/durations.ts';
import { messageOf } from '../src/support/errors.ts';
import type { Link } from './model/link.ts';
import { LoginForm } from './model/login-form.ts';
import { post } from './model/plans.ts';
import type { Action, Context, Plan, Screen, TableScreen } from './model/screen.ts';
import { edit } from './model/text-field.ts';
import { continuesWord, isTypedAhead, Typing } from './model/typing.ts';
import { helpScreen } from './screens/help.ts';
import { JobsScreen, SchedulesScreen } from './screens/jobs.ts';
import { QueueScreen } from './screens/queue.ts';
import { AlertsScreen, AuditScreen, HistoryScreen, ReportScreen, WorkersScreen } from './screens/records.ts';
import { ScoreboardScreen } from './screens/scoreboard.ts';
import { isCharacter } from './terminal/keys.ts';
import type { Tone } from './text.ts';

export interface ConsoleParts {
  link: Link;
  isReadOnly: boolean;
  changed: () => void;
  quit: () => void;
}

const MESSAGE_LASTS_MS = 15_000;
const SEARCH_AFTER_MS = 120;
const STALE_AFTER_MS = 6000;
const TYPED_TEXT = 'Nothing was changed: that looked like text. To filter, press / first';

/** All that the console knows, and what each key does to it. The views only read it. */
export class Console {
  readonly link: Link;
  readonly screens: Screen[];
  readonly loginForm: LoginForm;
  tab = 0;
  status: Status | undefined;

  isSearching = false;
  asking: { plan: Required<Plan>; typed: string } | undefined;
  /** Details and help, over the tab's own screen. */
  readonly #opened: Screen[] = [];
  readonly #context: Context;
  #message: { text: string; tone: Tone; at: number } | undefined;
  /** What the latest action said. */
  #outcome: { text: string; tone: Tone; at: number } | undefined;
  #clockOffset = 0;
  #statusRefusal: string | undefined;
  #searchTimer: NodeJS.Timeout | undefined;
  /** Keys typed while a question is being prepared are for that question. */
  #typedAhead: string[][] | undefined;
  readonly #typing = new Typing();

  constructor(private readonly parts: ConsoleParts) {
    this.link = parts.link;
    this.#context = { link: this.link, status: () => this.status };
    this.screens = [
      QueueScreen,
      HistoryScreen,
      WorkersScreen,
      JobsScreen,
      SchedulesScreen,
      ScoreboardScreen,
      AuditScreen,
      ReportScreen,
    ].map((Each) => new Each(this.#context) as Screen);
    this.loginForm = new LoginForm(this.link, parts.changed);
    this.link.watch<Status>('/status', {
      onBody: (status) => {
        [this.status, this.#statusRefusal, this.#clockOffset] = [status, undefined, status.now - Date.now()];
        if (process.env.TZ !== status.timeZone) process.env.TZ = status.timeZone;
      },
      onRefusal: ({ message }) => {
        this.#statusRefusal = message;
      },
    });
    this.screen.show();
  }

  get screen(): Screen {
    return this.#opened.at(-1) ?? (this.screens[this.tab] as Screen);
  }

  get canGoBack(): boolean {
    return this.#opened.length > 0;
  }

  /** Why the daemon, though connected, gives no status. Each one brings its clock, so a healthy daemon is never silent. */
  get statusError(): string | undefined {
    const silentMs = this.status ? Date.now() + this.#clockOffset - this.status.now : 0;
    return (
      this.#statusRefusal ??
      (silentMs > STALE_AFTER_MS
        ? `No news for ${formatAge(silentMs)}: the database is slow, or does not answer`
        : undefined)
    );
  }

  get isStale(): boolean {
    return this.link.state !== 'online' || this.statusError !== undefined;
  }

  /** By the daemon's clock. It stands still while the data is stale. */
  get now(): number {
    return this.isStale ? (this.status?.now ?? 0) : Date.now() + this.#clockOffset;
  }

  get needsLogin(): boolean {
    const { state, me } = this.link;
    return state === 'login' || (me !== undefined && !me.permissions.includes(PERMISSION.view));
  }

  /** Why no action is possible now. */
  get disabledBecause(): string | undefined {
    const { state, me } = this.link;
    if (this.parts.isReadOnly) return 'read-only mode';
    if (state !== 'online') return 'not connected';
    return me?.permissions.includes(PERMISSION.manage) ? undefined : 'your role may only view';
  }

  get message(): { text: string; tone: Tone } | undefined {
    return this.#message && Date.now() - this.#message.at < MESSAGE_LASTS_MS ? this.#message : undefined;
  }

  /** The screen's own first, since one of them may take over a key. */
  actions(): Action[] {
    const { link, status } = this;
    const paused = status?.paused ? 'resume' : 'pause';
    const setLimit = (change: number): Plan | string => {
      if (!status || status.limit + change < 0) return 'The limit is already 0';
      const run = (): Promise<string> => {
        // At once, so that a second press counts from here and not from the last status.
        status.limit += change;
        return post(link, '/queue/limit', { limit: status.limit }).run();
      };
      return { run };
    };
    const everywhere: Action[] = [
      { key: 'p', label: paused, applies: true, plan: () => post(link, `/queue/${paused}`) },
      { key: 'w', label: 'work', applies: true, plan: () => post(link, '/queue/work') },
      { key: '+', label: 'limit', applies: true, plan: () => setLimit(1) },
      { key: '-', label: '', applies: false, plan: () => setLimit(-1) },
    ];
    const own = this.screen.actions();
    return [...own, ...everywhere.filter(({ key }) => !own.some((action) => action.key === key))];
  }

  /** `keys` arrived together. */
  press(keys: string[]): void {
    if (keys.includes('ctrl-c')) this.parts.quit();
    else if (this.#typedAhead) this.#typedAhead.push(keys);
    else if (!this.#typing.settle(keys)) this.#refuseText();
    else if (!this.#take(keys, keys.filter(isCharacter).length > 1)) this.#ignorePaste();
    this.parts.changed();
  }

  /** Pasted text goes into the login form or the filter, and nowhere else. */
  paste(text: string): void {
    if (this.needsLogin || (this.isSearching && !this.asking)) this.press([...text]);
    else this.#ignorePaste();
  }

  #ignorePaste(): void {
    const wasAsking = this.asking !== undefined;
    this.asking = undefined;
    this.#say(wasAsking ? 'Cancelled by pasted text; nothing was changed' : 'Pasted text is ignored here', 'dim');
  }

  /** False if they turn out to be a paste. */
  #take(keys: string[], isBurst: boolean): boolean {
    for (const [index, key] of keys.entries()) {
      if (this.needsLogin) this.loginForm.press(key);
      else if (this.isSearching) this.#search(this.screen as TableScreen, key);
      else if (this.#typedAhead) this.#typedAhead.push([key]);
      else if (this.asking) {
        if (isBurst && !keys.every((each) => /^(\d|backspace|enter)$/.test(each))) return false;
        this.#answer(this.asking, key);
        if (!this.asking) break;
      } else if (isBurst && !isTypedAhead(keys.slice(index))) return false;
      else this.#command(key === '=' ? '+' : key, isBurst);
    }
    return true;
  }

  #refuseText(): void {
    this.#typing.noteStrayLetter();
    // A word that is typed slowly may have acted with its first letter, and then that is what must stay on show.
    if (this.#typing.hasJustActed) this.#message = this.#outcome;
    else this.#say(TYPED_TEXT, 'notice');
  }

  #say(text: string, tone: Tone): void {
    this.#message = { text, tone, at: Date.now() };
    this.parts.changed();
  }

  #command(key: string, isBurst: boolean): void {
    const { screen, screens } = this;
    const table = 'list' in screen ? screen : undefined;
    const [viewKey, action] = [
      screen.viewKeys().find(({ keys }) => keys.includes(key)),
      this.actions().find((each) => each.key === key),
    ];
    this.#message = undefined;
    const isLetter = /^\p{L}$/u.test(key);
    if (/^[\da]$/.test(key)) this.#typing.notePartOfName(key);
    if (isLetter && this.#typing.isInWord && !action && !'jk'.includes(key)) this.#refuseText();
    else if (viewKey) viewKey.press(key);
    else if (action) void this.#begin(action, { isBurst, isLetter });
    else if (key === 'q' && isBurst) this.#ignorePaste();
    else if (key === 'q') this.#typing.actIfAlone(this.parts.quit);
    else if (key === 'escape') this.#back(table);
    else if (key === '?' || key === 'a') this.#toggle(key === '?' ? helpScreen() : new AlertsScreen(this.#context));
    else if (/^[1-8]$/.test(key)) this.#turnTo(Number(key) - 1);
    else if (key === 'tab' || key === 'backtab')
      this.#turnTo((this.tab + (key === 'tab' ? 1 : screens.length - 1)) % screens.length);
    else if (key === '/') this.isSearching = table !== undefined;
    else if (key === 'enter') this.#open();
    else if (!('list' in screen ? screen.list : screen.panes[screen.focus])?.press(key) && isLetter) this.#refuseText();
  }

  /** Only the screen in view is subscribed. */
  #change(change: () => unknown): void {
    this.screen.hide();
    change();
    this.screen.show();
  }

  #toggle(screen: Screen): void {
    this.#change(() => (this.screen.title === screen.title ? this.#opened.pop() : this.#opened.push(screen)));
  }

  #turnTo(tab: number): void {
    this.#change(() => {
      [this.tab, this.#opened.length] = [tab, 0];
    });
  }

  #open(): void {
    const { screen } = this;
    const detail =
      'list' in screen ? screen.list.selected && screen.detailOf?.(screen.list.selected) : screen.detail?.();
    if (detail) this.#change(() => this.#opened.push(detail));
  }

  #back(table: TableScreen | undefined): void {
    if (this.canGoBack) this.#change(() => this.#opened.pop());
    else if (table?.list.marked.size) table.list.marked.clear();
    else if (table?.search) this.#search(table, 'escape');
    else this.#turnTo(0);
  }

  #search(table: TableScreen, key: string): void {
    table.search = key === 'escape' ? '' : edit(table.search, key);
    this.isSearching = !['enter', 'escape', 'down', 'up'].includes(key);
    clearTimeout(this.#searchTimer);
    if (this.isSearching) this.#searchTimer = setTimeout(() => table.show(), SEARCH_AFTER_MS);
    else table.show();
  }

  async #begin(action: Action, { isBurst, isLetter }: { isBurst: boolean; isLetter: boolean }): Promise<void> {
    const { disabledBecause } = this;
    if (disabledBecause) return this.#say(`Nothing was done: ${disabledBecause}`, 'bad');
    const typedAhead: string[][] = [];
    this.#typedAhead = typedAhead;
    const plan = await Promise.resolve(action.plan()).catch(messageOf);
    this.#typedAhead = undefined;
    if (typeof plan === 'string') this.#say(plan, 'notice');
    else if (plan.question) this.asking = { plan: { question: plan.question, run: plan.run }, typed: '' };
    else if (isBurst) this.#ignorePaste();
    else if (!isLetter && this.#typing.isInName) this.#refuseText();
    else if (!isLetter) void this.#run(plan);
    else this.#runIfAlone(plan);
    for (const keys of typedAhead) this.press(keys);
    this.parts.changed();
  }

  #answer(asking: NonNullable<Console['asking']>, key: string): void {
    const { count } = asking.plan.question;
    const isYes =
      count === undefined ? key.toLowerCase() === 'y' : asking.typed === String(count) && ['enter', 'y'].includes(key);
    if (count !== undefined && /^(\d|backspace)$/.test(key)) {
      asking.typed = edit(asking.typed, key);
      return;
    }
    this.asking = undefined;
    if (isYes) this.#runIfAlone(asking.plan);
    else if (this.#typing.hasJustActed && key !== 'n' && continuesWord(key)) this.#refuseText();
    else this.#say('Cancelled; nothing was changed', 'dim');
    if (!isYes && continuesWord(key) && key !== 'n') this.#typing.noteStrayLetter();
  }

  #runIfAlone(plan: Plan): void {
    if (this.#typing.isInName) this.#refuseText();
    else this.#typing.actIfAlone(() => void this.#run(plan));
  }

  async #run(plan: Plan): Promise<void> {
    const { screen, disabledBecause } = this;
    if (disabledBecause) return this.#say(`Nothing was done: ${disabledBecause}`, 'bad');
    const tell = (text: string, tone: Tone): void => {
      this.#say(text, tone);
      this.#outcome = this.#message;
    };
    tell('Working…', 'dim');
    try {
      tell(`✓ ${await plan.run()}`, 'good');
      if ('list' in screen && plan.question) screen.list.marked.clear();
    } catch (error) {
      tell(
        `✗ ${messageOf(error)}${error instanceof Unreachable ? '. It is not sent again: check whether it took effect' : ''}`,
        'bad',
      );
    }
  }
}
