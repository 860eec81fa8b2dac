import type { Keyed, Page } from '../../src/control/protocol.ts';
import { countOf } from '../../src/support/text.ts';
import { post } from '../model/plans.ts';
import type { Action, Context, Plan } from '../model/screen.ts';

/** What can be done from any screen. One with no key is found in the palette. */
export function siteActions({ link, status: read }: Context): Action[] {
  const status = read();
  const paused = status?.paused ? 'resume' : 'pause';
  const setLimit = (change: number): Plan | string => {
    if (!status || status.limit + change < 0) return 'The limit is already 0';
    const run = (): Promise<string> => {
      // At once, so that a second press counts from here and not from the last status.
      status.limit += change;
      return post(link, '/queue/limit', { limit: status.limit }).run();
    };
    return { run };
  };
  const requeue = async (): Promise<Plan | string> => {
    const { total } = await link.request<Page<Keyed>>('GET', '/submissions/stranded?limit=1');
    const question = {
      title: `Queue ${countOf(total, 'submission')}?`,
      lines: ['Each is pending, and has no item in the queue.'],
    };
    return total === 0
      ? 'Every pending submission is in the queue'
      : { ...post(link, '/submissions/requeue'), question };
  };
  const hasStranded = status?.alerts.some(({ key }) => key === 'stranded') ?? false;
  return [
    {
      key: 'p',
      label: paused,
      name: `${paused} all judging`,
      applies: true,
      plan: () => post(link, `/queue/${paused}`),
    },
    {
      key: 'w',
      label: 'work',
      name: "work: resume, and take back dead workers' items",
      applies: true,
      plan: () => post(link, '/queue/work'),
    },
    { key: '+', label: 'limit', name: 'raise the limit', applies: true, plan: () => setLimit(1) },
    { key: '-', label: 'lower the limit', applies: false, plan: () => setLimit(-1) },
    { key: 'R', label: 'requeue', name: 'requeue stranded submissions', applies: hasStranded, plan: requeue },
    { key: '', label: 'send a test alert', applies: false, plan: () => post(link, '/alerts/test') },
  ];
}
