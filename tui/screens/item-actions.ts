import type { About } from '../../src/control/api/common.ts';
import type { ItemView } from '../../src/control/api/queue.ts';
import { request } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import type { Link } from '../model/link.ts';
import { nameSome, post, postEach } from '../model/plans.ts';
import type { Action, Plan } from '../model/screen.ts';

const nameOf = ({ submission, student, problem }: About): string =>
  `submission ${submission}: ${student ?? 'a deleted user'}, ${problem ?? 'a deleted problem'}`;

function question(verb: string, items: ItemView[], effect: string): Plan['question'] {
  return {
    title: `${verb} ${countOf(items.length, 'item')}?`,
    lines: [...nameSome(items.map((item) => `Item ${item.id}, ${nameOf(item)}`)), effect],
  };
}

interface ItemAction extends Pick<Action, 'key' | 'label' | 'help'> {
  /** The states of the items that it can be done to. */
  states: ItemView['state'][];
  /** The items to act on if none of the chosen is in such a state. */
  fallback?: ItemView[];
  ifNone: string;
  plan: (items: ItemView[]) => Plan;
}

function actionOn(chosen: ItemView[], { states, fallback = [], ifNone, plan, ...binding }: ItemAction): Action {
  const fits = ({ state }: ItemView): boolean => states.includes(state);
  const items = (chosen.some(fits) ? chosen : fallback).filter(fits);
  return {
    ...binding,
    applies: items.length > 0,
    keepsToAssignment: true,
    plan: () => (items.length > 0 ? plan(items) : ifNone),
  };
}

/** Each request names the submission too, so a reused id cannot hit another item. */
function sendForEach(link: Link, verb: 'unlock' | 'force', items: ItemView[], did: string): Plan['run'] {
  const requests = items.map(({ id, submission }) => request(`POST /queue/${verb}/{item}`, { item: id, submission }));
  return postEach(link, requests, did, 'item');
}

const submissionsOf = (items: ItemView[]): number[] => items.map(({ submission }) => submission);

function planRemoval(link: Link, items: ItemView[]): Plan {
  const aside = items.filter(({ state }) => state === 'set-aside');
  const queued = items.filter(({ state }) => state !== 'set-aside');
  const body = {
    items: queued.map(({ id }) => id),
    submissions: submissionsOf(queued),
    setAside: submissionsOf(aside),
  };
  return {
    ...post(link, request('POST /queue/remove', body)),
    question: question('Remove', items, 'Each leaves the queue without being judged. z undoes it.'),
  };
}

/** What can be done to the chosen items. `faulted` are those that the header's alerts tell the operator to act on. */
export function itemActions(link: Link, chosen: ItemView[], faulted: ItemView[] = []): Action[] {
  return [
    actionOn(chosen, {
      key: 'u',
      label: 'unlock',
      help: 'Unlock an item: throw away its run, and let it wait again',
      states: ['running', 'stuck', 'held'],
      fallback: faulted,
      ifNone: 'Only an item that is running, stuck or held can be unlocked',
      plan: (items) => ({
        question: question(
          'Unlock',
          items,
          'Any run under way is thrown away, and each is judged again from the start.',
        ),
        run: sendForEach(link, 'unlock', items, 'Unlocked'),
      }),
    }),
    actionOn(chosen, {
      key: 'f',
      label: 'force',
      help: 'Force an item to start now, past the limit',
      states: ['waiting', 'held'],
      ifNone: 'Only a waiting item can be forced; unlock or retry this one first',
      plan: (items) => ({
        question: question('Force-run', items, 'Each starts now, ahead of the others and past the limit.'),
        run: sendForEach(link, 'force', items, 'Started'),
      }),
    }),
    actionOn(chosen, {
      key: 'r',
      label: 'retry',
      help: 'Retry an item that was set aside',
      states: ['set-aside'],
      fallback: faulted,
      ifNone: 'Only a set-aside item can be retried; rejudge from the History screen',
      plan(items) {
        const areChosen = items.every((item) => chosen.includes(item));
        return {
          ...post(link, request('POST /queue/retry', { submissions: submissionsOf(items) })),
          question: areChosen ? undefined : question('Retry', items, 'Each goes back into the queue.'),
        };
      },
    }),
    actionOn(chosen, {
      key: 'd',
      label: 'remove',
      help: 'Remove an item from the queue, unjudged',
      states: ['waiting', 'running', 'held', 'stuck', 'set-aside'],
      ifNone: 'There is no item to remove',
      plan: (items) => planRemoval(link, items),
    }),
  ];
}

export function rejudgeAction(link: Link, chosen: About[]): Action {
  const rows = [...new Map(chosen.map((row) => [row.submission, row])).values()];
  const lines = [...nameSome(rows.map(nameOf)), 'Scores and finals may change.'];
  const plan = (): Plan => ({
    ...post(link, request('POST /submissions/rejudge', { submissions: rows.map(({ submission }) => submission) })),
    question: { title: `Rejudge ${countOf(rows.length, 'submission')}?`, lines },
  });
  return {
    key: 'r',
    label: 'rejudge',
    help: 'Rejudge a submission that has its result',
    applies: rows.length > 0,
    keepsToAssignment: true,
    plan: () => (rows.length > 0 ? plan() : 'There is nothing to rejudge'),
  };
}
