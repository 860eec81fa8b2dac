import { Refused } from '../../src/control/client.ts';
import { request } from '../../src/control/request.ts';
import type { Alerted } from '../../src/control/wording/outdated.ts';
import { assignmentOfFilter } from '../model/filtered-assignment.ts';
import type { Action, Context, Plan } from '../model/screen.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { RejudgeScreen } from './rejudges.ts';

type Stage = (within: number | undefined) => Promise<{ id: number; message: string }>;

/** Staging changes nothing, so it needs no question. It opens the new rejudge. */
function staging(context: Context, stage: Stage, problem?: number): Plan {
  return {
    async run() {
      const { id, message } = await stage(await assignmentOfFilter(context));
      context.open(new RejudgeScreen(context, id, problem));
      return message;
    },
  };
}

function stageProblemAction(context: Context, problem: number | undefined): Action {
  const { link } = context;
  // The daemon is asked, since the alert about an edit comes a moment after the edit.
  const stage: Stage = async (within) => {
    try {
      return await link.send(request('POST /rejudges/outdated', { problem, within }));
    } catch (error) {
      const isNoneOutdated = error instanceof Refused && error.status === 404;
      if (!isNoneOutdated) throw error;
      return link.send(request('POST /rejudges', { problem, within }));
    }
  };
  return {
    key: 'r',
    label: 'rejudge',
    name: 'stage a rejudge of a problem',
    help: 'Stage a rejudge of its out-of-date results, or else of all of them',
    applies: problem !== undefined,
    keepsToAssignment: true,
    plan: () => (problem === undefined ? 'There is no problem' : staging(context, stage, problem)),
  };
}

/** `id` is undefined while no problem is selected. */
export function problemActions(context: Context, id: number | undefined, isPaused?: boolean): Action[] {
  return [stageProblemAction(context, id), pauseProblemAction(context, id, isPaused)];
}

/** `alerted` is undefined while nothing on screen is out of date. */
export function stageOutdatedAction(context: Context, alerted: Alerted | undefined): Action {
  const problem = alerted && 'problem' in alerted ? alerted.problem : undefined;
  const stage: Stage = (within) => context.link.send(request('POST /rejudges/outdated', { ...alerted, within }));
  return {
    key: 'r',
    label: 'rejudge them',
    name: 'stage a rejudge of the results that are out of date',
    help: 'Stage a rejudge of the out-of-date results. No grade changes until A',
    applies: alerted !== undefined,
    keepsToAssignment: true,
    plan: () => (alerted ? staging(context, stage, problem) : 'Nothing here is out of date'),
  };
}
