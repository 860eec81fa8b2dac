import { request } from '../../src/control/request.ts';
import type { Action, Context } from '../model/screen.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { RejudgeScreen } from './rejudges.ts';

/** `id` is undefined while no problem is selected. */
export function problemActions(context: Context, id: number | undefined, isPaused?: boolean): Action[] {
  // It changes nothing, so it needs no question.
  const run = async (): Promise<string> => {
    const staged = await context.link.send(request('POST /rejudges', { problem: id }));
    context.open(new RejudgeScreen(context, staged.id, id));
    return staged.message;
  };
  return [
    {
      key: 'r',
      label: 'rejudge',
      name: 'stage a rejudge of a problem',
      help: 'Stage a rejudge of the problem. No grade changes until A',
      applies: id !== undefined,
      plan: () => (id === undefined ? 'There is no problem' : { run }),
    },
    pauseProblemAction(context, id, isPaused),
  ];
}
