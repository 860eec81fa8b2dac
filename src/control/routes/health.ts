import type * as api from '../api/health.ts';
import { PERMISSION } from '../constants.ts';
import { describeHealth, listProblemHealth } from '../queries/health.ts';
import { figuresReader } from '../queries/problem-figures.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

export function healthHandlers(services: Services): Handlers<typeof api> {
  const readFigures = figuresReader(services.db);

  return {
    'GET /problems/health': async (query, { scope, mayBeOld }) =>
      listProblemHealth(services, query, scope, await readFigures({ mayBeOld })),

    async 'GET /problems/{problem}/health'({ problem }, { me }) {
      const health = await describeHealth(services, problem);
      return me.has(PERMISSION.view) ? health : { ...health, waitingStudents: [] };
    },
  };
}
