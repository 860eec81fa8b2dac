import type { Page } from '../../src/control/protocol/common.ts';
import { LARGEST_WINDOW } from '../../src/control/protocol/common.ts';
import type { ListedAlert } from '../../src/control/protocol/queue.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import { post } from '../model/plans.ts';
import type { Action, Context, Plan, Screen } from '../model/screen.ts';
import { AnswerScreen } from './answer.ts';
import { Panes } from './panes.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { ProblemScreen } from './problems.ts';

/** Where an alert about a problem is dealt with. */
export function screenOfAlert(context: Context, key: string): Screen | undefined {
  const [kind = '', problem, test] = key.split(':');
  if (!ALERTS_WITH_SCREEN.includes(kind) || !Number(problem)) return undefined;
  return test ? new AnswerScreen(context, Number(problem), Number(test)) : new ProblemScreen(context, Number(problem));
}

export const ALERTS_WITH_SCREEN = ['suspect', 'mended', 'all-fail', 'problem', 'problem-paused'];

export class AlertsScreen extends Panes<Page<ListedAlert>> {
  readonly title = 'Alerts';
  readonly panes = [new Pager('Alerts', { toneOf: (line) => (line.startsWith('(dismissed)') ? 'dim' : undefined) })];

  constructor(context: Context) {
    super(context, `/alerts?limit=${LARGEST_WINDOW}`);
  }

  protected textsOf({ items }: Page<ListedAlert>, earlier: Page<ListedAlert> | undefined): string[] {
    const pager = this.panes[0] as Pager;
    const selected = earlier?.items[pager.chosen ?? 0]?.key;
    pager.offer(
      0,
      items.length,
      Math.max(
        0,
        items.findIndex(({ key }) => key === selected),
      ),
    );
    const lines = items.map(({ message, isDismissed }) => `${isDismissed ? '(dismissed) ' : ''}${printable(message)}`);
    return [lines.join('\n') || 'Nothing needs attention.'];
  }

  get #selected(): ListedAlert | undefined {
    return this.body?.items[this.panes[0]?.chosen ?? -1];
  }

  detail(): Screen | undefined {
    return this.#selected && screenOfAlert(this.context, this.#selected.key);
  }

  override actions(): Action[] {
    const alert = this.#selected;
    const isShown = alert?.isDismissed === false;
    const plan = (): Plan | string =>
      isShown ? post(this.context.link, '/alerts/dismiss', { key: alert.key }) : 'There is no alert to dismiss';
    const [kind = '', problem] = alert?.key.split(':') ?? [];
    const isPaused = this.body?.items.some(({ key }) => key === `problem-paused:${problem}`);
    return [
      { key: 'd', label: 'dismiss', applies: isShown, plan },
      ...(ALERTS_WITH_SCREEN.includes(kind) ? [pauseProblemAction(this.context, Number(problem), isPaused)] : []),
    ];
  }
}
