import { request } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import { post } from '../model/plans.ts';
import type { Action, Context, Plan } from '../model/screen.ts';
import { hasAlert } from './has-alert.ts';

const TAKE_OVER = {
  title: 'Take judging over from PHP?',
  lines: ["Judging was handed back to Wecode's PHP workers. They will stop, and the daemon will judge again."],
};

/** What can be done from any screen. One with no key is found in the palette. */
export function siteActions(context: Context): Action[] {
  const { link } = context;
  const status = context.status();
  const paused = status?.paused ? 'resume' : 'pause';
  const setLimit = (change: number): Plan | string => {
    if (!status || status.limit + change < 0) return 'The limit is already 0';
    const run = (): Promise<string> => {
      // At once, so that a second press counts from here and not from the last status.
      status.limit += change;
      return post(link, request('POST /queue/limit', { limit: status.limit })).run();
    };
    return { run };
  };
  const requeue = async (): Promise<Plan | string> => {
    const { total } = await link.send(request('GET /submissions/stranded', { limit: 1 }));
    const question = {
      title: `Queue ${countOf(total, 'submission')}?`,
      lines: ['Each is pending, and has no item in the queue.'],
    };
    return total === 0
      ? 'No submission of your classes is stranded'
      : { ...post(link, request('POST /submissions/requeue')), question };
  };
  // After a handback, resuming is a takeover.
  const resume = (route: 'POST /queue/resume' | 'POST /queue/work'): Plan => ({
    ...post(link, request(route)),
    ...(hasAlert(context, 'handed-back') && { question: TAKE_OVER }),
  });
  return [
    {
      key: 'p',
      label: link.within === undefined ? paused : `${paused} all`,
      name: `${paused} all judging`,
      help: 'Pause or resume all judging',
      applies: true,
      plan: () => (status?.paused ? resume('POST /queue/resume') : post(link, request('POST /queue/pause'))),
    },
    {
      key: 'w',
      label: 'work',
      name: "work: resume, and take back dead workers' items",
      help: 'Work: resume, and take back the items of dead workers',
      applies: true,
      plan: () => resume('POST /queue/work'),
    },
    {
      key: '+',
      label: 'limit',
      name: 'raise the limit',
      help: 'Raise the limit: how many are judged at once (also =)',
      applies: true,
      plan: () => setLimit(1),
    },
    { key: '-', label: 'lower the limit', help: 'Lower the limit', applies: false, plan: () => setLimit(-1) },
    {
      key: 'R',
      label: 'requeue',
      name: 'requeue stranded submissions',
      help: 'Requeue submissions that are pending but not in the queue',
      applies: hasAlert(context, 'stranded'),
      keepsToAssignment: true,
      plan: requeue,
    },
    {
      key: '',
      label: 'send a test alert',
      help: 'Send a test alert to the webhook and by mail',
      applies: false,
      plan: () => post(link, request('POST /alerts/test')),
    },
  ];
}
