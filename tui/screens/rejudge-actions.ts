import type { RejudgeChange, RejudgeDetail, RejudgeView } from '../../src/control/api/rejudges.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { request } from '../../src/control/request.ts';
import {
  describeApplying,
  describeAssignments,
  describeProgress,
  describeWait,
} from '../../src/control/wording/rejudges.ts';
import { countOf, truncate } from '../../src/support/text.ts';
import type { Link } from '../model/link.ts';
import { nameSome, postEach } from '../model/plans.ts';
import type { Action, Plan, Wait } from '../model/screen.ts';
import { capitalized } from '../text.ts';

/** What the keys act on: some rejudges, or the marked rows of one. */
export interface Target {
  /** Newest first, which is the order in which rejudges can be undone. */
  ids: number[];
  /** As it is now. Undefined until the daemon has sent it. */
  viewOf: (id: number) => RejudgeView | undefined;
  rows?: RejudgeChange[];
}

interface Decision {
  key: string;
  verb: 'apply' | 'undo' | 'cancel';
  help: string;
  fits: (rejudge: RejudgeView) => boolean;
  /** Why it cannot be done to a rejudge that does not fit. */
  whyNot: (rejudge: RejudgeView) => string;
  rising?: true;
}

const DID = { apply: 'Applied', undo: 'Undid', cancel: 'Cancelled' };
const MOST_DESCRIBED = 2;
const LONGEST_NAMES = 140;

const isStaging = ({ kind, state }: RejudgeView): boolean => kind === 'staged' && state === 'running';
const isOutdated = ({ changedProblem }: RejudgeView): boolean => changedProblem !== null;
const stateOf = (rejudge: RejudgeView): string =>
  `Rejudge ${rejudge.id} is ${isOutdated(rejudge) ? 'out of date' : describeProgress(rejudge)}`;

const APPLY: Decision = {
  key: 'A',
  verb: 'apply',
  help: 'Apply a staged rejudge, or its marked rows. This changes the grades',
  fits: (rejudge) =>
    !isOutdated(rejudge) &&
    (isStaging(rejudge) || rejudge.state === 'ready' || (rejudge.state === 'applied' && rejudge.staged > 0)),
  whyNot(rejudge) {
    if (isOutdated(rejudge)) return 'It is out of date, so it cannot be applied. r stages it again';
    if (rejudge.kind !== 'staged') return `Rejudge ${rejudge.id} is not staged: it stores each result as it comes`;
    return `${stateOf(rejudge)}, so there is nothing to apply`;
  },
};

const DECISIONS: Decision[] = [
  APPLY,
  { ...APPLY, key: 'U', help: 'Apply it upwards only: leave out the scores that fall', rising: true },
  {
    key: 'z',
    verb: 'undo',
    help: 'Undo a rejudge, or its marked rows: put back the earlier grades',
    fits: ({ state, kind, stored, staged }) =>
      (state === 'applied' && (stored > 0 || staged === 0)) || (state === 'running' && kind !== 'staged'),
    whyNot: (rejudge) => `${stateOf(rejudge)}. Only one that has changed results can be undone`,
  },
  {
    key: 'd',
    verb: 'cancel',
    help: 'Cancel a rejudge that is running or not yet applied',
    fits: ({ state }) => state === 'ready' || state === 'running',
    whyNot: (rejudge) => `${stateOf(rejudge)}. Only one that is running or ready can be cancelled`,
  },
];

/** Undefined for a rejudge of one assignment, which needs no words. */
export function describeReach({ within }: Link, rejudge: RejudgeDetail): string | undefined {
  if (within === undefined) return describeAssignments(rejudge);
  if (rejudge.otherAssignments === 0) return undefined;
  return `It covers ${countOf(rejudge.otherAssignments, 'other assignment')} too. Apply and undo keep to the chosen one`;
}

async function effectLines(link: Link, id: number, { verb, rising }: Decision, marked?: number[]): Promise<string[]> {
  const rejudge = await link.send(request('GET /rejudges/{rejudge}', { rejudge: id, limit: 1 }));
  const reach = describeReach(link, rejudge);
  const covered = reach && !marked ? [`${truncate(reach, LONGEST_NAMES)}.`] : [];
  if (verb === 'undo') {
    const count = marked?.length ?? rejudge.stored;
    return [
      `The earlier scores, finals and result pages of up to ${countOf(count, 'submission')} come back.`,
      ...covered,
    ];
  }
  if (verb === 'cancel') {
    const effect =
      rejudge.kind === 'staged'
        ? 'Its results are dropped. It has changed nothing.'
        : 'The rest leaves the queue. The results so far stay.';
    const isShared = link.within !== undefined && rejudge.otherAssignments > 0;
    return [effect, ...(isShared ? ['It covers other assignments too, and is cancelled for them as well.'] : covered)];
  }
  const part = { rejudge: id, rising: rising && 'true', submissions: marked?.join(), limit: LARGEST_WINDOW } as const;
  return [...describeApplying(await link.send(request('GET /rejudges/{rejudge}/grades', part))), ...covered];
}

async function planOf(link: Link, decision: Decision, { ids, viewOf, rows }: Target): Promise<Plan | string> {
  const { verb, rising, fits, whyNot } = decision;
  const views = ids.flatMap((id) => viewOf(id) ?? []);
  const fitting = views.filter(fits);
  const [first] = views;
  if (!first) return 'There is no rejudge';
  if (fitting.length === 0) return whyNot(first);
  const wanted = verb === 'apply' ? 'staged' : 'stored';
  const marked = verb === 'cancel' ? undefined : rows?.filter(({ state }) => state === wanted);
  if (marked?.length === 0) return `None of the marked rows is left to ${verb}`;
  const submissions = marked?.map(({ submission }) => submission);

  const lines = nameSome(marked?.map(({ submission, student }) => `Submission ${submission}: ${student}`) ?? [], 2);
  for (const { id } of fitting.slice(0, MOST_DESCRIBED)) {
    const own = await effectLines(link, id, decision, submissions);
    lines.push(...(fitting.length > 1 ? [`Rejudge ${id}: ${own.join(' ')}`] : own));
  }
  if (fitting.length > MOST_DESCRIBED) lines.push(`And ${countOf(fitting.length - MOST_DESCRIBED, 'more rejudge')}.`);
  const unfit = views.filter((each) => !fits(each));
  if (unfit.length > 0) lines.push(truncate(`Left alone: ${unfit.map(stateOf).join('; ')}.`, LONGEST_NAMES));
  if (verb === 'apply') lines.push('z undoes it.');

  const named = `${fitting.length > 1 ? 'rejudges' : 'rejudge'} ${fitting.map(({ id }) => id).join(', ')}`;
  const part = submissions ? ` for ${countOf(submissions.length, 'marked submission')}` : '';
  const condition = rising ? ', but lower no score' : '';
  const title = `${capitalized(verb)} ${named}${part}${condition}?`;
  const requests = fitting.map(({ id: rejudge }) => {
    if (verb === 'apply') return request('POST /rejudges/{rejudge}/apply', { rejudge, submissions, rising });
    if (verb === 'undo') return request('POST /rejudges/{rejudge}/undo', { rejudge, submissions });
    return request('POST /rejudges/{rejudge}/cancel', { rejudge });
  });
  return { question: { title, lines }, run: postEach(link, requests, DID[verb], 'rejudge') };
}

/** The question about an apply can be asked only once all results are there. */
function planWhenReady(link: Link, decision: Decision, target: Target): Wait | Promise<Plan | string> {
  const progress = (): string | undefined => {
    for (const id of target.ids) {
      const view = target.viewOf(id);
      if (!view) return `Rejudge ${id} is being read`;
      if (isStaging(view) && !isOutdated(view)) return describeWait(view);
    }
    return undefined;
  };
  const plan = (): Promise<Plan | string> => planOf(link, decision, target);
  return progress() ? { progress, plan } : plan();
}

export function rejudgeActions(link: Link, target: Target): Action[] {
  const views = target.ids.flatMap((id) => target.viewOf(id) ?? []);
  return DECISIONS.map((decision): Action => {
    const { key, verb, help, fits, rising } = decision;
    return {
      key,
      label: rising ? 'only rises' : verb,
      name: rising ? 'apply only the scores that rise' : `${verb} a rejudge`,
      help,
      applies: views.some((view) => fits(view) && (!rising || (view.lower > 0 && view.state !== 'applied'))),
      // The question about a cancel says itself whether other assignments are affected.
      keepsToAssignment: true,
      plan: () => (verb === 'apply' ? planWhenReady(link, decision, target) : planOf(link, decision, target)),
    };
  });
}
