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

/**
 * What can be done to the chosen items. Where a key does not apply to them, it goes to those `faulted` that the
 * header's alerts speak of. Each request names the submission too, so a reused id cannot hit another item.
 */
export function itemActions(link: Link, chosen: ItemView[], faulted: ItemView[] = []): Action[] {
  const action = (
    key: string,
    label: string,
    help: string,
    states: ItemView['state'][],
    otherwise: string,
    plan: (items: ItemView[]) => Plan,
  ): Action => {
    const [own = [], others = []] = [chosen, key === 'u' || key === 'r' ? faulted : []].map((rows) =>
      rows.filter(({ state }) => states.includes(state)),
    );
    const items = own.length > 0 ? own : others;
    return {
      key,
      label,
      help,
      applies: items.length > 0,
      keepsToAssignment: true,
      plan: () => (items.length > 0 ? plan(items) : otherwise),
    };
  };
  const each = (verb: 'unlock' | 'force', items: ItemView[], did: string): Plan['run'] =>
    postEach(
      link,
      items.map(({ id, submission }) => request(`POST /queue/${verb}/{item}`, { item: id, submission })),
      did,
      'item',
    );
  const submissionsOf = (items: ItemView[]): number[] => items.map(({ submission }) => submission);
  return [
    action(
      'u',
      'unlock',
      'Unlock an item: throw away its run, and let it wait again',
      ['running', 'stuck', 'held'],
      'Only an item that is running, stuck or held can be unlocked',
      (items) => ({
        question: question(
          'Unlock',
          items,
          'Any run under way is thrown away, and each is judged again from the start.',
        ),
        run: each('unlock', items, 'Unlocked'),
      }),
    ),
    action(
      'f',
      'force',
      'Force an item to start now, past the limit',
      ['waiting', 'held'],
      'Only a waiting item can be forced; unlock or retry this one first',
      (items) => ({
        question: question('Force-run', items, 'Each starts now, ahead of the others and past the limit.'),
        run: each('force', items, 'Started'),
      }),
    ),
    action(
      'r',
      'retry',
      'Retry an item that was set aside',
      ['set-aside'],
      'Only a set-aside item can be retried; rejudge from the History screen',
      (items) => ({
        ...post(link, request('POST /queue/retry', { submissions: submissionsOf(items) })),
        question: chosen.includes(items[0] as ItemView)
          ? undefined
          : question('Retry', items, 'Each goes back into the queue.'),
      }),
    ),
    action(
      'd',
      'remove',
      'Remove an item from the queue, unjudged',
      ['waiting', 'running', 'held', 'stuck', 'set-aside'],
      'There is no item to remove',
      (items) => {
        const [aside, queued] = [
          items.filter(({ state }) => state === 'set-aside'),
          items.filter(({ state }) => state !== 'set-aside'),
        ];
        const body = {
          items: queued.map(({ id }) => id),
          submissions: submissionsOf(queued),
          setAside: submissionsOf(aside),
        };
        return {
          ...post(link, request('POST /queue/remove', body)),
          question: question('Remove', items, 'Each leaves the queue without being judged. z undoes it.'),
        };
      },
    ),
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
