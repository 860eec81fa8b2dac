import type { ScheduleView } from '../../src/control/api/job-classes.ts';
import { request } from '../../src/control/request.ts';
import { formatTime } from '../../src/control/wording/figures.ts';
import { formatAge } from '../../src/support/durations.ts';
import { post } from '../model/plans.ts';
import type { Action, Column, Context, Plan } from '../model/screen.ts';
import { shortTime } from './short-time.ts';
import { Table } from './table.ts';

export class SchedulesScreen extends Table<ScheduleView> {
  readonly title = 'Schedules';
  readonly ifEmpty = 'No job has a schedule.';

  constructor(context: Context) {
    super(context, (query) => request('GET /schedules', query));
  }

  columns(): Column<ScheduleView>[] {
    return [
      { title: 'Job', sort: 'name', cell: (row) => row.name, least: 12 },
      { title: 'When', cell: (row) => row.words, least: 16 },
      { title: 'Zone', cell: (row) => [row.timeZone ?? '', 'dim'], isExtra: true },
      { title: 'Last run', cell: ({ lastRunAt }, now) => (lastRunAt ? shortTime(lastRunAt, now) : ['never', 'dim']) },
      {
        title: 'Next run',
        sort: 'nextAt',
        cell: ({ paused, nextAt }, now) => (paused ? ['PAUSED', 'warning'] : shortTime(nextAt, now)),
      },
      { title: 'In', cell: ({ nextAt }, now) => (nextAt ? formatAge(nextAt - now) : ''), alignRight: true },
    ];
  }

  noteOn({ cron, timeZone, connection, nextAt }: ScheduleView): string {
    return `${cron} in ${timeZone}, on ${connection}${nextAt ? `; next at ${formatTime(nextAt)}` : ''}`;
  }

  override actions(): Action[] {
    const { link } = this.context;
    const { selected } = this.list;
    const toggle = selected?.paused ? 'resume' : 'pause';
    const question = {
      title: 'Force-run 1 schedule?',
      lines: [`${selected?.name} is queued now. Its next run stays as it is.`],
    };
    const action = (key: string, label: string, help: string, plan: (name: string) => Plan): Action => ({
      key,
      label,
      help,
      applies: selected !== undefined,
      plan: () => (selected ? plan(selected.name) : 'There is no schedule'),
    });
    return [
      action('f', 'run now', 'Run it now. Its next run stays as it is', (name) => ({
        ...post(link, request('POST /schedules/{name}/run', { name })),
        question,
      })),
      action('p', `${toggle} schedule`, 'Pause or resume only this schedule', (name) =>
        post(link, request(`POST /schedules/{name}/${toggle}`, { name })),
      ),
    ];
  }
}
