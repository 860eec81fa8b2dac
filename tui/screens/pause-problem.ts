import { request } from '../../src/control/request.ts';
import { post } from '../model/plans.ts';
import type { Action, Context } from '../model/screen.ts';
import { hasAlert } from './has-alert.ts';

/** On a screen about one problem, `p` means that problem. `id` is undefined while none is selected. */
export function pauseProblemAction(
  context: Context,
  id: number | undefined,
  isPaused = hasAlert(context, 'problem-paused', id),
): Action {
  const toggle = isPaused ? 'resume' : 'pause';
  return {
    key: 'p',
    label: `${toggle} it`,
    name: `${toggle} a problem`,
    help: 'Pause or resume the judging of only this problem',
    applies: id !== undefined,
    plan: () =>
      id === undefined
        ? 'There is no problem'
        : post(context.link, request(`POST /problems/{problem}/${toggle}`, { problem: id })),
  };
}
