import { Unreachable } from '../../src/control/client.ts';
import { messageOf } from '../../src/support/errors.ts';
import type { Tone } from '../text.ts';
import type { Action, Plan, Screen, Wait } from './screen.ts';
import { edit } from './text-field.ts';
import { continuesWord, type Typing } from './typing.ts';

interface ActionFlowParts {
  typing: Typing;
  screen: () => Screen;
  whyDisabled: (action: Action) => string | undefined;
  hasChosenAssignment: () => boolean;
  /** Handles the keys that were held back in `typedAhead`. */
  press: (keys: string[]) => void;
  changed: () => void;
}

interface Asking {
  action: Action;
  plan: Required<Plan>;
  typed: string;
}

interface Message {
  text: string;
  tone: Tone;
  at: number;
}

const MESSAGE_LASTS_MS = 15_000;
const NOT_ONLY_CHOSEN = 'This holds for all assignments, not only for the chosen one.';
const ASKS_WHEN_READY = 'The question comes when it is ready; Esc stops';
const TYPED_TEXT = 'Nothing was changed: that looked like text. To filter, press / first';

/** Plans an action, asks the operator to confirm it, runs it, and shows the outcome on the message line. */
export class ActionFlow {
  asking: Asking | undefined;
  /** Keys typed while a question is being prepared are for that question. */
  typedAhead: string[][] | undefined;
  /** It lasts while the operator stays on that screen and begins no other action. */
  #waiting: { action: Action; wait: Wait; screen: Screen } | undefined;
  #message: Message | undefined;
  /** What the latest action said. */
  #outcome: Message | undefined;

  constructor(private readonly parts: ActionFlowParts) {}

  get message(): { text: string; tone: Tone } | undefined {
    const progress = this.#waiting?.wait.progress();
    if (progress) return { text: `${progress}. ${ASKS_WHEN_READY}`, tone: 'notice' };
    return this.#message && Date.now() - this.#message.at < MESSAGE_LASTS_MS ? this.#message : undefined;
  }

  clearMessage(): void {
    this.#message = undefined;
  }

  ignorePaste(): void {
    const wasAsking = this.asking !== undefined;
    this.asking = undefined;
    this.say(wasAsking ? 'Cancelled by pasted text; nothing was changed' : 'Pasted text is ignored here', 'dim');
  }

  refuseText(): void {
    this.parts.typing.noteStrayLetter();
    // The first letter of a slowly typed word may have run an action. Then keep showing that action's outcome.
    if (this.parts.typing.hasJustActed) this.#message = this.#outcome;
    else this.say(TYPED_TEXT, 'notice');
  }

  say(text: string, tone: Tone): void {
    this.#message = { text, tone, at: Date.now() };
    this.parts.changed();
  }

  async begin(action: Action, { isBurst, isLetter }: { isBurst: boolean; isLetter: boolean }): Promise<void> {
    this.#waiting = undefined;
    if (this.#refuse(action)) return;
    await this.prepare(action.plan, (plan) => {
      if (typeof plan === 'string') this.say(plan, 'notice');
      else if ('progress' in plan) this.#waiting = { action, wait: plan, screen: this.parts.screen() };
      else if (plan.question) this.#ask(action, { question: plan.question, run: plan.run });
      else if (isBurst) this.ignorePaste();
      else if (!isLetter && this.parts.typing.isInName) this.refuseText();
      else if (!isLetter) void this.#run(action, plan);
      else this.#runIfAlone(action, plan);
    });
  }

  /** Call it for each frame. While the operator types into something else, the question is put off. */
  followWait(isModal: boolean): void {
    if (!this.#waiting) return;
    const { action, wait, screen } = this.#waiting;
    if (screen !== this.parts.screen()) this.#waiting = undefined;
    else if (!isModal && !this.typedAhead && !wait.progress())
      void this.begin({ ...action, plan: wait.plan }, { isBurst: false, isLetter: false });
  }

  /** False if no action was waiting. */
  stopWaiting(): boolean {
    if (!this.#waiting) return false;
    this.#waiting = undefined;
    this.say('Stopped waiting; nothing was changed', 'dim');
    return true;
  }

  /** Holds keys back until what they are meant for is on screen. `show` gets the message of a failure. */
  async prepare<Result>(read: () => Result | Promise<Result>, show: (result: Result | string) => void): Promise<void> {
    const typedAhead: string[][] = [];
    this.typedAhead = typedAhead;
    const result = await Promise.resolve(read()).catch(messageOf);
    this.typedAhead = undefined;
    show(result);
    for (const keys of typedAhead) this.parts.press(keys);
    this.parts.changed();
  }

  answer(asking: Asking, key: string): void {
    const { count, field, entry } = asking.plan.question;
    if (entry) return void this.#enter(asking, entry, key);
    const takesNumber = count !== undefined || field !== undefined;
    const confirms = key.toLowerCase() === 'y' || (takesNumber && key === 'enter');
    const isYes = confirms && (count === undefined || asking.typed === String(count));
    if (takesNumber && /^(\d|backspace)$/.test(key)) {
      asking.typed = edit(asking.typed, key);
      return;
    }
    this.asking = undefined;
    const value = field && Number(asking.typed || field.suggested);
    const isStrayLetter = !isYes && key !== 'n' && continuesWord(key);
    if (isYes) this.#runIfAlone(asking.action, { ...asking.plan, run: () => asking.plan.run(value) });
    else if (isStrayLetter && this.parts.typing.hasJustActed) this.refuseText();
    else this.say('Cancelled; nothing was changed', 'dim');
    if (isStrayLetter) this.parts.typing.noteStrayLetter();
  }

  #enter(asking: Asking, { longest, whyWrong }: NonNullable<Asking['plan']['question']['entry']>, key: string): void {
    const { action, plan, typed } = asking;
    if (key === 'escape') {
      this.asking = undefined;
      this.say('Cancelled; nothing was changed', 'dim');
    } else if (key === 'enter' && whyWrong(typed) === undefined) {
      this.asking = undefined;
      void this.#run(action, { ...plan, run: () => plan.run(undefined, typed) });
    } else asking.typed = edit(typed, key, longest);
  }

  #reachesFurther({ keepsToAssignment }: Action): boolean {
    return !keepsToAssignment && this.parts.hasChosenAssignment();
  }

  #ask(action: Action, { question, run }: Required<Plan>): void {
    const lines = this.#reachesFurther(action) ? [...question.lines, NOT_ONLY_CHOSEN] : question.lines;
    if (question.entry) this.clearMessage();
    this.asking = { action, plan: { question: { ...question, lines }, run }, typed: question.entry?.text ?? '' };
  }

  /** True, after saying why, if the action is disabled. */
  #refuse(action: Action): boolean {
    const why = this.parts.whyDisabled(action);
    if (why) this.say(`Nothing was done: ${why}`, 'bad');
    return why !== undefined;
  }

  #runIfAlone(action: Action, plan: Plan): void {
    if (this.parts.typing.isInName) this.refuseText();
    else this.parts.typing.actIfAlone(() => void this.#run(action, plan));
  }

  async #run(action: Action, plan: Plan): Promise<void> {
    const screen = this.parts.screen();
    if (this.#refuse(action)) return;
    const tell = (text: string, tone: Tone): void => {
      this.say(text, tone);
      this.#outcome = this.#message;
    };
    tell('Working…', 'dim');
    try {
      const reach = this.#reachesFurther(action) && !plan.question ? 'For all assignments: ' : '';
      const outcome = await plan.run();
      tell(`✓ ${reach}${outcome}`, 'good');
      if ('list' in screen && plan.question) screen.list.marked.clear();
    } catch (error) {
      const advice = error instanceof Unreachable ? '. It is not sent again: check whether it took effect' : '';
      tell(`✗ ${messageOf(error)}${advice}`, 'bad');
    }
  }
}
