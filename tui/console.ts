import { PERMISSION } from '../src/control/constants.ts';
import { messageOf } from '../src/support/errors.ts';
import { assignmentChoices } from './assignments.ts';
import { commandsOf } from './commands.ts';
import { ActionFlow } from './model/action-flow.ts';
import { Clicks } from './model/clicks.ts';
import { copyView, saveView } from './model/export.ts';
import { bound, type ConsoleKey, isConsoleKey, tabOfKey } from './model/keys.ts';
import type { Link } from './model/link.ts';
import { LiveStatus } from './model/live-status.ts';
import { LoginForm } from './model/login-form.ts';
import type { Command } from './model/palette.ts';
import { Palette } from './model/palette.ts';
import { has, isStaff, mayDo, offered, onlyTeaches } from './model/rights.ts';
import type { Action, Context, Screen, TableScreen } from './model/screen.ts';
import { edit } from './model/text-field.ts';
import { isTypedAhead, Typing } from './model/typing.ts';
import { Navigation } from './navigation.ts';
import { siteActions } from './screens/site-actions.ts';
import { isCharacter } from './terminal/keys.ts';
import type { MouseInput } from './terminal/mouse.ts';

interface ConsoleParts {
  link: Link;
  isReadOnly: boolean;
  /** A line under the title. */
  hint?: string;
  changed: () => void;
  quit: () => void;
  toggleMouse: () => void;
  copy: (text: string) => void;
  withTerminal: Context['withTerminal'];
}

const SEARCH_AFTER_MS = 120;
const WHEEL_ROWS = 3;
/** Harmless commands that could also be the start of a typed name. */
const MAY_BE_IN_NAME = /^[\daoOSP]$/;

/** The console's state, and what each key does to it. The views only read it. */
export class Console {
  readonly link: Link;
  readonly navigation: Navigation;
  readonly clicks = new Clicks();
  readonly loginForm: LoginForm;
  live: LiveStatus;
  palette: Palette | undefined;
  isSearching = false;

  readonly #context: Context;
  readonly #flow: ActionFlow;
  #searchTimer: NodeJS.Timeout | undefined;
  readonly #typing = new Typing();
  readonly #consoleKeys: Record<ConsoleKey, () => void> = {
    ':': () => {
      this.palette = new Palette(this.#commands());
    },
    '/': () => {
      this.isSearching = 'list' in this.screen;
    },
    '@': () => this.#pickAssignment(),
    a: () => this.navigation.toggleAlerts(),
    '!': () => this.navigation.openAlert(),
  };

  constructor(private readonly parts: ConsoleParts) {
    this.link = parts.link;
    this.#context = {
      link: this.link,
      status: () => this.live.status,
      alerts: () => this.live.alerts,
      filter: () => this.navigation.filter,
      open: (screen) => this.navigation.open(screen),
      replace: (screen) => this.navigation.replace(screen),
      copyView: () => this.#context.tell(() => copyView(this.screen, parts.copy)),
      tell: (work) => this.#typing.actIfAlone(() => this.#tell(work())),
      choose: (prompt, actions) => {
        this.palette = new Palette(
          actions.map((action) => this.#commandOf(action)),
          prompt,
        );
      },
      withTerminal: parts.withTerminal,
    };
    this.navigation = new Navigation(this.#context, parts.changed);
    this.loginForm = new LoginForm(this.link, parts.changed);
    this.live = new LiveStatus(this.link);
    this.#flow = new ActionFlow({
      typing: this.#typing,
      screen: () => this.screen,
      whyDisabled: (action) => this.whyDisabled(action),
      hasChosenAssignment: () => this.link.within !== undefined,
      press: (keys) => this.press(keys),
      changed: parts.changed,
    });
    this.link.onOtherRights = () => this.#followRole();
    this.screen.show();
  }

  get screen(): Screen {
    return this.navigation.screen;
  }

  get needsLogin(): boolean {
    const { link } = this;
    return link.state === 'login' || (link.me !== undefined && !isStaff(link));
  }

  /** Why the action is not possible now. With none, it speaks of the actions on the queue. */
  whyDisabled(action: Pick<Action, 'needs'> = {}): string | undefined {
    const { link } = this;
    if (this.parts.isReadOnly) return 'read-only mode';
    if (link.state !== 'online') return 'not connected';
    if (mayDo(link, action)) return undefined;
    return has(link, PERMISSION.manage) ? 'your role may not do that; ask an admin' : 'your role may only view';
  }

  get message(): ActionFlow['message'] {
    return this.#flow.message;
  }

  get hint(): string {
    return this.parts.hint ?? '';
  }

  get asking(): ActionFlow['asking'] {
    return this.#flow.asking;
  }

  /** The screen's actions, then the site-wide ones whose keys the screen does not use. */
  actions(): Action[] {
    const own = bound(this.screen.actions());
    const everywhere = siteActions(this.#context).filter(({ key }) => !own.some((action) => action.key === key));
    const all = [...own, ...everywhere];
    // Whoever sees the queue may know its keys from the manual, and is told why one does nothing.
    return onlyTeaches(this.link) ? offered(this.link, all) : all;
  }

  /** `keys` arrived together. */
  press(keys: string[]): void {
    if (keys.includes('ctrl-c')) this.parts.quit();
    else if (this.#flow.typedAhead) this.#flow.typedAhead.push(keys);
    else if (!this.#typing.settle(keys)) this.#flow.refuseText();
    else if (!this.#take(keys)) this.#flow.ignorePaste();
    this.parts.changed();
  }

  /** While a question, a filter or the palette is open, only the footer's keys can be clicked. */
  point(event: MouseInput): void {
    if (this.#flow.typedAhead || this.needsLogin) return;
    if (event.kind === 'click') this.clicks.click(event.x, event.y);
    else if (this.palette) this.palette.press(event.key);
    else if (!this.isModal) for (let step = 0; step < WHEEL_ROWS; step++) this.#scroll(event.key);
    this.parts.changed();
  }

  get isModal(): boolean {
    return this.asking !== undefined || this.palette !== undefined || this.isSearching;
  }

  /** Call it for each frame. */
  followWait(): void {
    this.#flow.followWait(this.isModal);
  }

  /** Pasted text goes into the login form, the filter, the palette or a question's entry, and nowhere else. */
  paste(text: string): void {
    if (this.asking?.plan.question.entry) this.press([...text.replace(/\s+/g, ' ')]);
    else if (this.needsLogin || this.palette || (this.isSearching && !this.asking))
      this.press([...text.replaceAll('\n', '')]);
    else this.#flow.ignorePaste();
  }

  #followRole(): void {
    if (!this.navigation.followRole()) return;
    this.#watchStatusAgain();
    // Both were opened on a screen that has gone.
    this.palette = undefined;
    this.#flow.asking = undefined;
  }

  #watchStatusAgain(): void {
    this.live.stop();
    this.live = new LiveStatus(this.link);
  }

  #pickAssignment(): void {
    const choose = (id: number | undefined): void => {
      this.link.within = id;
      this.#watchStatusAgain();
      this.navigation.startAgain();
    };
    void this.#flow.prepare(
      () => assignmentChoices(this.link, choose),
      (choices) => {
        if (typeof choices === 'string') this.#flow.say(`✗ ${choices}`, 'bad');
        else this.palette = new Palette(choices, 'Assignment: ');
      },
    );
  }

  /** Handles the keys. False if they turn out to be pasted text. */
  #take(keys: string[]): boolean {
    const isBurst = keys.filter(isCharacter).length > 1;
    for (const [index, key] of keys.entries()) {
      if (this.needsLogin) this.loginForm.press(key);
      else if (this.isSearching) this.#search(this.screen as TableScreen, key);
      else if (this.palette) this.#choose(this.palette, key, isBurst && keys.includes(':'));
      else if (this.#flow.typedAhead) this.#flow.typedAhead.push([key]);
      else if (this.asking) {
        const takesText = this.asking.plan.question.entry !== undefined;
        const isNumber = keys.every((each) => /^(\d|backspace|enter)$/.test(each));
        if (isBurst && !takesText && !isNumber) return false;
        this.#flow.answer(this.asking, key);
        if (!this.asking) break;
      } else if (isBurst && !isTypedAhead(keys.slice(index))) return false;
      else this.#command(key === '=' ? '+' : key, isBurst);
    }
    return true;
  }

  #command(key: string, isBurst: boolean): void {
    const { screen, navigation } = this;
    const viewKey = bound([...screen.viewKeys(), ...navigation.viewKeys()]).find(({ keys }) => keys.includes(key));
    const action = this.actions().find((each) => each.key === key);
    this.#flow.clearMessage();
    const isLetter = /^\p{L}$/u.test(key);
    if (MAY_BE_IN_NAME.test(key)) this.#typing.notePartOfName(key);
    if (isLetter && this.#typing.isInWord && !action && !'jk'.includes(key)) this.#flow.refuseText();
    else if (viewKey) viewKey.press(key);
    else if (action?.isAloneOnly && (isBurst || this.#typing.isInName)) this.#flow.refuseText();
    else if (action?.isAloneOnly) this.#typing.actIfAlone(() => void this.#flow.begin(action, { isBurst, isLetter }));
    else if (action) void this.#flow.begin(action, { isBurst, isLetter });
    else if (key === 'q' && isBurst) this.#flow.ignorePaste();
    else if (key === 'q') this.#typing.actIfAlone(this.parts.quit);
    else if (key === 'escape') this.#back();
    else if (key === '?') navigation.toggleHelp();
    else if (isConsoleKey(key)) this.#consoleKeys[key]();
    else if (/^\d$/.test(key)) navigation.turnTo(tabOfKey(key));
    else if (key === 'tab') navigation.turnBy(1);
    else if (key === 'backtab') navigation.turnBy(-1);
    else if (key === 'enter') navigation.openDetail();
    else if (!this.#scroll(key) && isLetter) this.#flow.refuseText();
  }

  /** False if the key is not one that moves or marks. */
  #scroll(key: string): boolean {
    const { screen } = this;
    const scrolled = 'list' in screen ? screen.list : screen.panes[screen.focus];
    return scrolled?.press(key) ?? false;
  }

  #commandOf(action: Action): Command {
    const run = (isBurst: boolean): void => void this.#flow.begin(action, { isBurst, isLetter: false });
    return { label: action.name ?? action.label, keys: action.key, run };
  }

  #commands(): Command[] {
    const { navigation, parts } = this;
    return commandsOf({
      context: this.#context,
      navigation,
      ofAction: (action) => this.#commandOf(action),
      say: (text) => this.#flow.say(text, 'notice'),
      own: [
        { label: 'save the list as CSV, or the pane as text', keys: '', run: () => this.#tell(saveView(this.screen)) },
        { label: 'assignment: keep to one, or to all', keys: '@', run: () => this.#pickAssignment() },
        { label: 'mouse on or off', keys: '', run: parts.toggleMouse },
        { label: 'side pane on or off', keys: '', run: () => navigation.toggleSide() },
        { label: 'quit', keys: 'q', run: (isBurst) => isBurst || parts.quit() },
      ],
    });
  }

  #tell(outcome: Promise<string>): void {
    this.#flow.say('Working…', 'dim');
    outcome.then(
      (did) => this.#flow.say(`✓ ${did}`, 'good'),
      (error: unknown) => this.#flow.say(`✗ ${messageOf(error)}`, 'bad'),
    );
  }

  /** `isPasted` if the colon came together with the rest, as it would in a paste. */
  #choose(palette: Palette, key: string, isPasted: boolean): void {
    if (key !== 'enter' && key !== 'escape') return void palette.press(key);
    this.palette = undefined;
    if (key === 'enter') palette.matches[palette.cursor]?.run(isPasted);
  }

  #back(): void {
    const table = 'list' in this.screen ? this.screen : undefined;
    if (this.#flow.stopWaiting()) return;
    if (this.navigation.canGoBack) this.navigation.back();
    else if (table?.list.marked.size) table.list.marked.clear();
    else if (table?.search) this.#search(table, 'escape');
    else this.navigation.turnTo(0);
  }

  #search(table: TableScreen, key: string): void {
    table.search = key === 'escape' ? '' : edit(table.search, key);
    this.isSearching = !['enter', 'escape', 'down', 'up'].includes(key);
    clearTimeout(this.#searchTimer);
    if (this.isSearching) this.#searchTimer = setTimeout(() => table.show(), SEARCH_AFTER_MS);
    else table.show();
  }
}
