import type { ApiRequest } from '../../src/control/request.ts';
import type { Pager } from '../model/pager.ts';
import type { Action, Context, PanesScreen, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';

/** A screen that shows one live thing of the daemon's as text. */
export abstract class Panes<Body> implements PanesScreen {
  abstract readonly title: string;
  abstract readonly panes: Pager[];
  focus = 0;
  protected body: Body | undefined;
  #unwatch: (() => void) | undefined;

  constructor(
    protected readonly context: Context,
    protected source: ApiRequest<Body>,
  ) {}

  /** The text of each pane, or undefined for one that the screen fills itself. */
  protected abstract textsOf(body: Body, earlier: Body | undefined): (string | undefined)[];

  protected showBody(body: Body | undefined): void {
    const texts = body ? this.textsOf(body, this.body) : [];
    this.body = body;
    for (const [index, text] of texts.entries()) if (text !== undefined) this.panes[index]?.setText(text);
  }

  show(): void {
    this.#unwatch?.();
    this.#unwatch = this.context.link.watch(this.source, {
      onBody: (body) => this.showBody(body),
      onRefusal: ({ message }) => this.panes[0]?.setText(message),
    });
  }

  hide(): void {
    this.#unwatch?.();
  }

  heading(): Span[] {
    return [];
  }

  actions(): Action[] {
    return [];
  }

  viewKeys(): ViewKey[] {
    const { length } = this.panes;
    if (length <= 1) return [];
    const press = (key: string): void => {
      const step = ['left', 'h', 'backtab'].includes(key) ? -1 : 1;
      this.focus = (this.focus + step + length) % length;
    };
    const keys = ['tab', 'backtab', 'left', 'right', 'h', 'l'];
    return [{ keys, hint: 'Tab', label: 'next pane', help: 'Go to another pane', press }];
  }
}
