import { Unreachable } from '../src/control/client.ts';
import { PERMISSION, type Status } from '../src/control/protocol.ts';
import { formatAge } from '../src/support/durations.ts';
import { messageOf } from '../src/support/errors.ts';
import { commandsOf } from './commands.ts';
import { Clicks } from './model/clicks.ts';
import type { Link } from './model/link.ts';
import { LoginForm } from './model/login-form.ts';
import type { Command } from './model/palette.ts';
import { Palette } from './model/palette.ts';
import type { Action, Context, Plan, Screen, TableScreen } from './model/screen.ts';
import { edit } from './model/text-field.ts';
import { continuesWord, isTypedAhead, Typing } from './model/typing.ts';
import { Navigation } from './navigation.ts';
import { siteActions } from './screens/site-actions.ts';
import { isCharacter } from './terminal/keys.ts';
import type { MouseInput } from './terminal/mouse.ts';
import type { Tone } from './text.ts';

export interface ConsoleParts {
  link: Link;
  isReadOnly: boolean;
  changed: () => void;
  quit: () => void;
  toggleMouse: () => void;
  withTerminal: Context['withTerminal'];
}

const MESSAGE_LASTS_MS = 15_000;
const SEARCH_AFTER_MS = 120;
const WHEEL_ROWS = 3;
const STALE_AFTER_MS = 6000;
const TYPED_TEXT = 'Nothing was changed: that looked like text. To filter, press / first';

/** All that the console knows, and what each key does to it. The views only read it. */
export class Console {
  readonly link: Link;
  readonly navigation: Navigation;
  readonly clicks = new Clicks();
  readonly loginForm: LoginForm;
  palette: Palette | undefined;
  status: Status | undefined;

  isSearching = false;
  asking: { plan: Required<Plan>; typed: string } | undefined;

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
    this.#context = {
      link: this.link,
      status: () => this.status,
      open: (screen) => this.navigation.open(screen),
      withTerminal: parts.withTerminal,
    };
    this.navigation = new Navigation(this.#context, parts.changed);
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
    return this.navigation.screen;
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
    const [own, everywhere] = [this.screen.actions(), siteActions(this.#context)];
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

  /** While a question, a filter or the palette is open, only the footer's keys can be clicked. */
  point(event: MouseInput): void {
    if (this.#typedAhead || this.needsLogin) return;
    if (event.kind === 'click') this.clicks.click(event.x, event.y);
    else if (this.palette) this.palette.press(event.key);
    else if (!this.isModal) for (let step = 0; step < WHEEL_ROWS; step++) this.#scroll(event.key);
    this.parts.changed();
  }

  get isModal(): boolean {
    return this.asking !== undefined || this.palette !== undefined || this.isSearching;
  }

  /** Pasted text goes into the login form, the filter or the palette, and nowhere else. */
  paste(text: string): void {
    if (this.needsLogin || this.palette || (this.isSearching && !this.asking)) this.press([...text]);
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
      else if (this.palette) this.#choose(this.palette, key, isBurst && keys.includes(':'));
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
    const { screen, navigation } = this;
    const { screens } = navigation;
    const table = 'list' in screen ? screen : undefined;
    const [viewKey, action] = [
      [...screen.viewKeys(), ...navigation.viewKeys()].find(({ keys }) => keys.includes(key)),
      this.actions().find((each) => each.key === key),
    ];
    this.#message = undefined;
    const isLetter = /^\p{L}$/u.test(key);
    if (/^[\daoOSP]$/.test(key)) this.#typing.notePartOfName(key);
    if (isLetter && this.#typing.isInWord && !action && !'jk'.includes(key)) this.#refuseText();
    else if (viewKey) viewKey.press(key);
    else if (action?.isAloneOnly && (isBurst || this.#typing.isInName)) this.#refuseText();
    else if (action?.isAloneOnly) this.#typing.actIfAlone(() => void this.#begin(action, { isBurst, isLetter }));
    else if (action) void this.#begin(action, { isBurst, isLetter });
    else if (key === 'q' && isBurst) this.#ignorePaste();
    else if (key === 'q') this.#typing.actIfAlone(this.parts.quit);
    else if (key === 'escape') this.#back(table);
    else if (key === '?') navigation.toggleHelp();
    else if (key === 'a') navigation.toggleAlerts();
    else if (key === '!') navigation.openAlert();
    else if (key === ':') this.palette = new Palette(this.#commands());
    else if (/^\d$/.test(key)) navigation.turnTo((Number(key) + 9) % 10);
    else if (key === 'tab' || key === 'backtab')
      navigation.turnTo((navigation.tab + (key === 'tab' ? 1 : screens.length - 1)) % screens.length);
    else if (key === '/') this.isSearching = table !== undefined;
    else if (key === 'enter') navigation.openDetail();
    else if (!this.#scroll(key) && isLetter) this.#refuseText();
  }

  /** False if the key is not one that moves or marks. */
  #scroll(key: string): boolean {
    const { screen } = this;
    return ('list' in screen ? screen.list : screen.panes[screen.focus])?.press(key) ?? false;
  }

  #commands(): Command[] {
    const { navigation, parts } = this;
    return commandsOf({
      navigation,
      siteActions: siteActions(this.#context),
      begin: (action, isBurst) => void this.#begin(action, { isBurst, isLetter: false }),
      say: (text) => this.#say(text, 'notice'),
      own: [
        { label: 'mouse on or off', keys: '', run: parts.toggleMouse },
        {
          label: 'side pane on or off',
          keys: '',
          run: () => Object.assign(navigation, { wantsSide: !navigation.wantsSide }),
        },
        { label: 'quit', keys: 'q', run: (isBurst) => isBurst || parts.quit() },
      ],
    });
  }

  /** `isPasted` if the colon came together with the rest, as it would in a paste. */
  #choose(palette: Palette, key: string, isPasted: boolean): void {
    if (key !== 'enter' && key !== 'escape') return void palette.press(key);
    this.palette = undefined;
    if (key === 'enter') palette.matches[palette.cursor]?.run(isPasted);
  }

  #back(table: TableScreen | undefined): void {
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
