import type { JobDetail, JobsPage, JobView } from '../../src/control/api/jobs.ts';
import { request } from '../../src/control/request.ts';
import { describeJobStep, describeTries, jobLines } from '../../src/control/wording.ts';
import { countOf } from '../../src/support/text.ts';
import type { Link } from '../model/link.ts';
import { Pager } from '../model/pager.ts';
import { MOST_WITH_PLAIN_YES, nameSome, post, postEach } from '../model/plans.ts';
import type { Action, Column, Context, PanesScreen, Plan, ViewKey } from '../model/screen.ts';
import { formatCount, roughAge, type Tone } from '../text.ts';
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

function jobActions(link: Link, chosen: JobView[]): Action[] {
  const action = (
    key: string,
    verb: 'retry' | 'unlock' | 'force' | 'remove',
    help: string,
    did: string,
    states: State[],
    effect?: string,
  ): Action => {
    const jobs = chosen.filter(({ state }) => states.includes(state));
    const title = `${verb[0]?.toUpperCase()}${verb.slice(1)} ${countOf(jobs.length, 'job')}?`;
    const plan: Plan = {
      run: postEach(
        link,
        jobs.map(({ connection, id }) => request(`POST /jobs/{connection}/{job}/${verb}`, { connection, job: id })),
        did,
        'job',
      ),
      question: effect
        ? { title, lines: [...nameSome(jobs.map(({ name, id }) => `${name} ${id}`)), effect] }
        : undefined,
    };
    return {
      key,
      label: verb,
      help,
      applies: jobs.length > 0,
      plan: () => (jobs.length > 0 ? plan : `That applies only to a job that is ${states.join(' or ')}`),
    };
  };
  return [
    action(
      'r',
      'retry',
      'Run a job again that has failed, has expired or is done',
      'Queued',
      ['failed', 'expired', 'done'],
      chosen.some(({ state }) => state === 'done') ? 'A job that is done does its work a second time.' : undefined,
    ),
    action(
      'u',
      'unlock',
      'Unlock a running job: stop it, and run it again',
      'Unlocked',
      ['running'],
      'Each is stopped, and runs again from the start.',
    ),
    action(
      'f',
      'force',
      'Force a job to start now, past the number of slots',
      'Started',
      ['waiting', 'delayed', 'failed', 'expired'],
      'Each starts now, past the number of slots.',
    ),
    action('d', 'remove', 'Delete a job for good', 'Deleted', STATES, 'Each is deleted. This cannot be undone.'),
  ];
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
    const counts = (this.#only ? [this.#only] : STATES).map(
      (state) => [this.list.page?.counts[state] ?? 0, state] as const,
    );
    return `${this.#only ? 'only ' : ''}${
      counts
        .filter(([count]) => count > 0 || this.#only)
        .map(([count, state]) => `${formatCount(count)} ${state}`)
        .join(', ') || '0'
    }`;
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
    const [{ link }, state] = [this.context, this.#only];
    if (this.search || this.name || state === 'running')
      return 'E empties a whole state; to remove these, mark them with Space and press d';
    const { count, listedAt } = await link.send(request('GET /jobs/removable', { state }));
    if (count === 0) return `No job is ${state ?? 'waiting or delayed'}`;
    const lines = [`${countOf(count, `${state ?? 'waiting or delayed'} job`)} will be deleted. This cannot be undone.`];
    return {
      ...post(link, request('POST /jobs/empty', { state, listedAt })),
      question: { title: 'Empty the jobs?', lines, count: count > MOST_WITH_PLAIN_YES ? count : undefined },
    };
  }
}
