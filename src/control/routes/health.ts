import type * as api from '../api/health.ts';
import { PERMISSION } from '../constants.ts';
import { describeHealth, listProblemHealth } from '../queries/health.ts';
import { countFigures, figuresReader } from '../queries/problem-figures.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

export function healthHandlers(services: Services): Handlers<typeof api> {
  const readFigures = figuresReader(services.db);

  return {
    async 'GET /problems/health'(query, { scope, mayBeOld }) {
      const figures =
        scope.within === undefined
          ? readFigures({ mayBeOld })
          : countFigures(services.db, scope.problems, [scope.within]);
      return listProblemHealth(services, query, scope, await figures);
    },

    async 'GET /problems/{problem}/health'({ problem }, { me, scope }) {
      const health = await describeHealth(services, problem, scope);
      return me.has(PERMISSION.view) ? health : { ...health, waitingStudents: [] };
    },
  };
}
