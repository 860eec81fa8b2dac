import type { Done } from '../../src/control/protocol.ts';
import { post } from '../model/plans.ts';
import type { Action, Context, Plan } from '../model/screen.ts';
import { RejudgeScreen } from './rejudges.ts';

/** `problem` is undefined while none is selected. */
export function problemActions(context: Context, problem: { id: number; isPaused: boolean } | undefined): Action[] {
  const { link } = context;
  const toggle = problem?.isPaused ? 'resume' : 'pause';
  const action = (key: string, label: string, name: string, plan: (id: number) => Plan): Action => ({
    ...{ key, label, name, applies: problem !== undefined },
    plan: () => (problem ? plan(problem.id) : 'There is no problem'),
  });
  // It changes nothing, so it needs no question.
  const stage = (id: number): Plan => ({
    async run() {
      const staged = await link.request<Done & { id: number }>('POST', '/rejudges', { problem: id });
      context.open(new RejudgeScreen(context, staged.id));
      return staged.message;
    },
  });
  return [
    action('r', 'rejudge', 'stage a rejudge of a problem', stage),
    action('p', `${toggle} it`, `${toggle} a problem`, (id) => post(link, `/problems/${id}/${toggle}`)),
  ];
}
