import type { Page } from '../../src/control/api/common.ts';
import type { AlertView, ListedAlert } from '../../src/control/api/monitoring.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { request } from '../../src/control/request.ts';
import { alertedBy } from '../../src/control/wording/outdated.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import { post } from '../model/plans.ts';
import type { Action, Context, Plan, Screen } from '../model/screen.ts';
import { OutdatedScreen } from './outdated.ts';
import { Panes } from './panes.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { screenOfCause } from './problem.ts';
import { stageOutdatedAction } from './problem-actions.ts';

export const hasOwnScreen = (alert: AlertView): boolean =>
  alert.problem !== undefined || alertedBy(alert) !== undefined;

/** Where an alert about a problem, or about results that are out of date, is dealt with. */
export function screenOfAlert(context: Context, alert: AlertView): Screen | undefined {
  const { kind, problem, test } = alert;
  const alerted = alertedBy(alert);
  if (alerted) return new OutdatedScreen(context, alerted);
  if (problem === undefined) return undefined;
  // If everybody fails on a test, it is by the time limit.
  return screenOfCause(context, problem, kind === 'all-fail' && test !== undefined ? 'limit' : kind, test);
}

export class AlertsScreen extends Panes<Page<ListedAlert>> {
  readonly keepsToAssignment = true;
  readonly title = 'Alerts';
  readonly panes = [new Pager('Alerts', { toneOf: (line) => (line.startsWith('(dismissed)') ? 'dim' : undefined) })];

  constructor(context: Context) {
    super(context, request('GET /alerts', { limit: LARGEST_WINDOW }));
  }

  protected textsOf({ items }: Page<ListedAlert>, earlier: Page<ListedAlert> | undefined): string[] {
    const pager = this.panes[0] as Pager;
    const selected = earlier?.items[pager.chosen ?? 0]?.key;
    const chosen = items.findIndex(({ key }) => key === selected);
    pager.offer(0, items.length, chosen);
    const lines = items.map(({ message, isDismissed }) => `${isDismissed ? '(dismissed) ' : ''}${printable(message)}`);
    return [lines.join('\n') || 'Nothing needs attention.'];
  }

  get #selected(): ListedAlert | undefined {
    return this.body?.items[this.panes[0]?.chosen ?? -1];
  }

  detail(): Screen | undefined {
    return this.#selected && screenOfAlert(this.context, this.#selected);
  }

  override actions(): Action[] {
    const alert = this.#selected;
    const isShown = alert?.isDismissed === false;
    const plan = (): Plan | string =>
      isShown
        ? post(this.context.link, request('POST /alerts/dismiss', { key: alert.key }))
        : 'There is no alert to dismiss';
    const problem = alert?.problem;
    const isPaused = this.body?.items.some((each) => each.kind === 'problem-paused' && each.problem === problem);
    return [
      stageOutdatedAction(this.context, alert && alertedBy(alert)),
      {
        key: 'd',
        label: 'dismiss',
        help: 'Dismiss the alert for everybody, until its cause has ended',
        applies: isShown,
        plan,
      },
      {
        ...pauseProblemAction(this.context, problem, isPaused),
        help: "Pause or resume the alert's problem, or all judging if it has none",
        isBound: problem !== undefined,
      },
    ];
  }
}
