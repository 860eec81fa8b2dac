import { expect, test } from 'vitest';
import type { ItemView } from '../../src/control/api/queue.ts';
import type { Context } from '../../tui/model/screen.ts';
import { AttemptsScreen } from '../../tui/screens/attempts.ts';
import { AuditScreen } from '../../tui/screens/audit.ts';
import { HistoryScreen } from '../../tui/screens/history.ts';
import { ProblemsScreen } from '../../tui/screens/problems.ts';
import { QueueScreen } from '../../tui/screens/queue.ts';
import { RejudgeScreen, RejudgesScreen } from '../../tui/screens/rejudges.ts';
import { SchedulesScreen } from '../../tui/screens/schedules.ts';
import { WorkersScreen } from '../../tui/screens/workers.ts';
import { controlled } from '../helpers/control.ts';
import { ENGINES } from '../helpers/site.ts';

test.each(ENGINES)(
  'on %s lists are filtered by field, and every column that the console sorts by can be sorted',
  async (engine) => {
    const { site, call } = await controlled(engine);
    const problemId = await site.addProblem({ name: 'Tổng 1' });
    for (const wish of [{ user: 'lan' }, { user: 'an', problemId }, { user: 'an' }, { user: 'bao', extension: 'cpp' }])
      await site.submit(wish);
    const found = async (query: string) =>
      (await call(`GET /queue?${query}`)).body.items.map(({ submission }: ItemView) => submission);
    expect(await found('search=user:an')).toEqual([2, 3]);
    expect(await found('search=user:a')).toEqual([1, 2, 3, 4]);
    expect(await found('search=user:an+problem:1')).toEqual([3]);
    expect(await found('search=problem:tong')).toEqual([2]);
    expect(await found('search=lang:c')).toEqual([1, 2, 3]);
    expect(await found("search=verdict:')+user:'")).toEqual([]);
    expect(await found('sort=-student')).toEqual([1, 4, 2, 3]);
    expect((await call('GET /queue?sort=id;DROP')).body.error).toMatch(/^sort: must be one of/);

    await call('POST /queue/limit', { limit: 2 });
    await site.drained();
    await call('POST /rejudges', { problem: 1 });
    const context = {} as Context;
    const screens = {
      '/queue': new QueueScreen(context),
      '/history': new HistoryScreen(context),
      '/workers': new WorkersScreen(context),
      '/schedules': new SchedulesScreen(context),
      '/audit': new AuditScreen(context),
      '/problems/health': new ProblemsScreen(context),
      '/rejudges': new RejudgesScreen(context),
      '/rejudges/1': new RejudgeScreen(context, 1),
      '/submissions': new AttemptsScreen(context, 'an'),
    };
    for (const [path, screen] of Object.entries(screens))
      for (const { sort } of screen.columns())
        if (sort) expect(await call(`GET ${path}?sort=-${sort}`), `${path} ${sort}`).toMatchObject({ status: 200 });
  },
);
