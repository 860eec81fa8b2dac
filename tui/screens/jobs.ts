import type { JobDetail, JobsPage, JobView } from '../../src/control/api/jobs.ts';
import { request } from '../../src/control/request.ts';
import { describeJobStep, describeTries, jobLines } from '../../src/control/wording/jobs.ts';
import { countOf } from '../../src/support/text.ts';
import type { Link } from '../model/link.ts';
import { Pager } from '../model/pager.ts';
import { MOST_WITH_PLAIN_YES, nameSome, post, postEach } from '../model/plans.ts';
import type { Action, Column, Context, PanesScreen, Plan, ViewKey } from '../model/screen.ts';
import { capitalized, formatCount, roughAge, type Tone } from '../text.ts';
import { Panes } from './panes.ts';
import { Table } from './table.ts';

type State = JobView['state'];

const TONES: Record<State, Tone> = {
  failed: 'alarm',
  running: 'good',
  waiting: 'dim',
  delayed: 'accent',
  expired: 'warning',
  done: 'dim',
};
const STATES = Object.keys(TONES) as State[];

interface JobAction {
  key: string;
  verb: 'retry' | 'unlock' | 'force' | 'remove';
  help: string;
  did: string;
  /** The states of the jobs that it can be done to. */
  states: State[];
  /** The last line of its question. Without one, nothing is asked. */
  effect: string | undefined;
}

function actionOn(link: Link, chosen: JobView[], { key, verb, help, did, states, effect }: JobAction): Action {
  const jobs = chosen.filter(({ state }) => states.includes(state));
  const requests = jobs.map(({ connection, id }) =>
    request(`POST /jobs/{connection}/{job}/${verb}`, { connection, job: id }),
  );
  const title = `${capitalized(verb)} ${countOf(jobs.length, 'job')}?`;
  const names = nameSome(jobs.map(({ name, id }) => `${name} ${id}`));
  const plan: Plan = {
    run: postEach(link, requests, did, 'job'),
    question: effect ? { title, lines: [...names, effect] } : undefined,
  };
  return {
    key,
    label: verb,
    help,
    applies: jobs.length > 0,
    plan: () => (jobs.length > 0 ? plan : `That applies only to a job that is ${states.join(' or ')}`),
  };
}

function jobActions(link: Link, chosen: JobView[]): Action[] {
  const isAnyDone = chosen.some(({ state }) => state === 'done');
  const actions: JobAction[] = [
    {
      key: 'r',
      verb: 'retry',
      help: 'Run a job again that has failed, has expired or is done',
      did: 'Queued',
      states: ['failed', 'expired', 'done'],
      effect: isAnyDone ? 'A job that is done does its work a second time.' : undefined,
    },
    {
      key: 'u',
      verb: 'unlock',
      help: 'Unlock a running job: stop it, and run it again',
      did: 'Unlocked',
      states: ['running'],
      effect: 'Each is stopped, and runs again from the start.',
    },
    {
      key: 'f',
      verb: 'force',
      help: 'Force a job to start now, past the number of slots',
      did: 'Started',
      states: ['waiting', 'delayed', 'failed', 'expired'],
      effect: 'Each starts now, past the number of slots.',
    },
    {
      key: 'd',
      verb: 'remove',
      help: 'Delete a job for good',
      did: 'Deleted',
      states: STATES,
      effect: 'Each is deleted. This cannot be undone.',
    },
  ];
  return actions.map((action) => actionOn(link, chosen, action));
}

export class JobScreen extends Panes<JobDetail> {
  readonly title: string;
  readonly panes = [new Pager('Job')];

  constructor(context: Context, job: Pick<JobView, 'connection' | 'id' | 'name'>) {
    super(context, request('GET /jobs/{connection}/{job}', { connection: job.connection, job: job.id }));
    this.title = `${job.name} ${job.id}`;
  }

  protected textsOf(job: JobDetail): string[] {
    return [jobLines(job).join('\n')];
  }

  override actions(): Action[] {
    return jobActions(this.context.link, this.body ? [this.body] : []);
  }
}

/** All jobs, or those of one class. */
export class JobsScreen extends Table<JobView, JobsPage> {
  readonly title: string;
  readonly ifEmpty = 'No such jobs. s shows those in another state.';
  #only: State | undefined;

  constructor(
    context: Context,
    private readonly name?: string,
  ) {
    super(context, (query) => request('GET /jobs', { ...query, state: this.#only, name }));
    this.title = name ?? 'All jobs';
  }

  override summary(): string {
    const countIn = (state: State): number => this.list.page?.counts[state] ?? 0;
    const describe = (state: State): string => `${formatCount(countIn(state))} ${state}`;
    if (this.#only) return `only ${describe(this.#only)}`;
    const present = STATES.filter((state) => countIn(state) > 0);
    return present.map(describe).join(', ') || '0';
  }

  columns(): Column<JobView>[] {
    return [
      { title: 'Id', cell: (job) => job.id, alignRight: true, least: 6 },
      { title: 'Job', sort: 'name', cell: (job) => job.name, least: 12 },
      { title: 'Connection', cell: (job) => [job.connection, 'dim'], isExtra: true },
      { title: 'State', sort: 'state', cell: ({ state }) => [state, TONES[state]] },
      { title: 'Failed', cell: describeTries, alignRight: true },
      {
        title: 'Due',
        sort: 'dueAt',
        cell: ({ dueAt }, now) => (dueAt > now ? `in ${roughAge(dueAt - now)}` : `${roughAge(now - dueAt)} ago`),
        alignRight: true,
      },
      { title: 'Arguments', cell: ({ args }) => [args.slice(1, -1), 'dim'], least: 9, isExtra: true },
      {
        title: 'Progress or error',
        cell: (job) =>
          job.error && job.state !== 'running' && job.state !== 'done' ? [job.error, 'bad'] : describeJobStep(job),
        least: 12,
      },
    ];
  }

  noteOn(job: JobView): string | null {
    return job.error ?? describeJobStep(job);
  }

  detailOf(job: JobView): PanesScreen {
    return new JobScreen(this.context, job);
  }

  override viewKeys(): ViewKey[] {
    const press = (): void => {
      this.#only = STATES[this.#only ? STATES.indexOf(this.#only) + 1 : 0];
      this.show();
    };
    return [{ keys: ['s'], hint: 's', label: 'state', help: 'Show only one state, and then the next', press }];
  }

  override actions(): Action[] {
    return [
      ...jobActions(this.context.link, this.list.chosen),
      {
        key: 'E',
        label: 'empty',
        help: 'Delete all waiting and delayed jobs, or all in the state shown',
        applies: this.list.total > 0 && !this.name,
        plan: () => this.#planEmptying(),
      },
    ];
  }

  async #planEmptying(): Promise<Plan | string> {
    const { link } = this.context;
    const state = this.#only;
    if (this.search || this.name || state === 'running')
      return 'E empties a whole state; to remove these, mark them with Space and press d';
    const { count, listedAt } = await link.send(request('GET /jobs/removable', { state }));
    const which = state ?? 'waiting or delayed';
    if (count === 0) return `No job is ${which}`;
    const jobs = countOf(count, `${which} job`);
    const lines = [`${jobs} will be deleted. This cannot be undone.`];
    return {
      ...post(link, request('POST /jobs/empty', { state, listedAt })),
      question: { title: 'Empty the jobs?', lines, count: count > MOST_WITH_PLAIN_YES ? count : undefined },
    };
  }
}
