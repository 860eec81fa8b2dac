import type { ProblemView } from '../../src/control/api/health.ts';
import { PERMISSION } from '../../src/control/constants.ts';
import { request } from '../../src/control/request.ts';
import { problemState, solvedShare } from '../../src/control/wording/health.ts';
import { formatMs } from '../../src/support/durations.ts';
import { splitFilter } from '../model/filtered-assignment.ts';
import type { Action, Column, Context, Plan, Screen, ViewKey } from '../model/screen.ts';
import { ProblemScreen, screenOfCause } from './problem.ts';
import { problemActions } from './problem-actions.ts';
import { solutionsKey } from './solutions.ts';
import { Table } from './table.ts';
import { versionsKey } from './versions.ts';

export class ProblemsScreen extends Table<ProblemView> {
  readonly keepsToAssignment = true;
  readonly title = 'Problems';
  readonly ifEmpty = 'There are no problems yet.';

  constructor(context: Context) {
    super(context, (query) => request('GET /problems/health', { ...query, ...splitFilter(context, query.search) }));
  }

  columns(): Column<ProblemView>[] {
    return [
      { title: 'Id', sort: 'id', cell: (row) => row.id, alignRight: true },
      { title: 'Problem', sort: 'name', cell: (row) => row.name, least: 10 },
      { title: 'Subm', sort: 'submissions', cell: (row) => row.submissions, alignRight: true },
      { title: 'Students', sort: 'students', cell: (row) => row.students, alignRight: true },
      { title: 'Solved', sort: 'solvedPercent', cell: solvedShare, alignRight: true },
      { title: 'Cost', sort: 'costMs', cell: (row) => formatMs(row.costMs), alignRight: true },
      {
        title: 'State',
        sort: 'trouble',
        cell: (row) => [problemState(row), row.trouble ? 'bad' : 'notice'],
        least: 14,
      },
    ];
  }

  noteOn(row: ProblemView): string {
    return problemState(row);
  }

  detailOf({ id }: ProblemView): Screen {
    return new ProblemScreen(this.context, id);
  }

  override viewKeys(): ViewKey[] {
    const id = this.list.selected?.id;
    return [versionsKey(this.context, id), solutionsKey(this.context, id)];
  }

  override actions(): Action[] {
    const { context } = this;
    const { selected } = this.list;
    const mend = async (): Promise<Plan | string> => {
      const health =
        selected && (await context.link.send(request('GET /problems/{problem}/health', { problem: selected.id })));
      const [first] = health?.diagnoses ?? [];
      if (!health || !first) return 'Nothing is suspect. Enter opens the problem, where all can be edited';
      context.open(screenOfCause(context, health.id, first.cause, first.tests[0]));
      return '';
    };
    const name = 'mend a problem: its answers, inputs, checker or limits';
    return [
      {
        key: 'm',
        needs: [PERMISSION.manage, PERMISSION.teach],
        label: 'mend',
        name,
        help: 'Mend it: open the answer, input, checker or limit that is suspect',
        applies: Boolean(selected?.trouble),
        plan: mend,
      },
      ...problemActions(context, selected?.id, selected?.isPaused),
    ];
  }
}
