import type { JobClassView } from '../../src/control/api/job-classes.ts';
import type { JobView } from '../../src/control/api/jobs.ts';
import { request } from '../../src/control/request.ts';
import { formatMs } from '../../src/support/durations.ts';
import { countOf } from '../../src/support/text.ts';
import { post } from '../model/plans.ts';
import type { Action, Column, Context, Screen, ViewKey } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { capitalized, formatCount } from '../text.ts';
import { JobsScreen } from './jobs.ts';
import { Table } from './table.ts';

export class JobClassesScreen extends Table<JobClassView> {
  readonly title = 'Jobs';
  readonly ifEmpty = 'There are no jobs.';

  constructor(context: Context) {
    super(context, (query) => request('GET /job-classes', query));
  }

  override summary(): string {
    return 'by class';
  }

  columns(): Column<JobClassView>[] {
    const count = (title: string, state: JobView['state'], tone?: Tone): Column<JobClassView> => ({
      title,
      sort: state,
      alignRight: true,
      cell: (row) => [formatCount(row[state]), row[state] === 0 ? 'dim' : tone],
    });
    return [
      { title: 'Job', sort: 'name', cell: (row) => row.name, least: 12 },
      count('Failed', 'failed', 'bad'),
      count('Running', 'running', 'good'),
      count('Waiting', 'waiting'),
      count('Delayed', 'delayed'),
      { ...count('Expired', 'expired'), isExtra: true },
      count('Done', 'done'),
      { title: 'Takes', sort: 'meanMs', cell: (row) => formatMs(row.meanMs), alignRight: true },
      { title: 'Limits', cell: ({ isPaused, limits }) => (isPaused ? ['PAUSED', 'warning'] : limits), least: 6 },
    ];
  }

  noteOn({ limits }: JobClassView): string {
    return limits;
  }

  detailOf({ name }: JobClassView): Screen {
    return new JobsScreen(this.context, name);
  }

  override viewKeys(): ViewKey[] {
    return [
      {
        keys: ['L'],
        hint: 'L',
        label: 'all jobs',
        help: 'List the jobs of all classes',
        press: () => this.context.open(new JobsScreen(this.context)),
      },
    ];
  }

  override actions(): Action[] {
    const { link } = this.context;
    const { selected } = this.list;
    const toggle = selected?.isPaused ? 'resume' : 'pause';
    const onFailed = (key: string, verb: 'retry' | 'remove', help: string, effect: string): Action => ({
      key,
      label: `${verb} failed`,
      name: `${verb} a class's failed jobs`,
      help,
      applies: Boolean(selected?.failed),
      async plan() {
        if (!selected?.failed) return 'This class has no failed job';
        const { name } = selected;
        const { count, listedAt } = await link.send(request('GET /jobs/failed', { name }));
        const title = `${capitalized(verb)} ${countOf(count, 'failed job')} of ${name}?`;
        return {
          ...post(link, request(`POST /jobs/${verb}-failed`, { name, listedAt })),
          question: { title, lines: [effect] },
        };
      },
    });
    return [
      onFailed('r', 'retry', "Retry the class's failed jobs", 'Each is queued again, with all its tries.'),
      onFailed('d', 'remove', "Delete the class's failed jobs", 'Each is deleted. This cannot be undone.'),
      {
        key: 'p',
        label: `${toggle} it`,
        name: `${toggle} a class of jobs`,
        help: 'Pause or resume only this class',
        applies: selected !== undefined,
        plan: () =>
          selected
            ? post(link, request(`POST /job-classes/{name}/${toggle}`, { name: selected.name }))
            : 'There is no class',
      },
    ];
  }
}
