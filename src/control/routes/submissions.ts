import { allOf } from '../../db/sql.ts';
import { NO_SCOPE, submissionsIn } from '../../grades/scope.ts';
import { rejudge, STRANDED } from '../../submissions/rejudge.ts';
import type * as api from '../api/submissions.ts';
import { describeResult, describeSubmission } from '../queries/detail.ts';
import { describeOwnTest, describeTest } from '../queries/evidence.ts';
import { listHistory } from '../queries/history.ts';
import { withCurrency } from '../queries/outdated.ts';
import { findItem } from '../queries/queue.ts';
import { listSubmissions } from '../queries/submissions.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';
import { describeQueued, selectWithin } from './rejudges.ts';

export function submissionHandlers(services: Services): Handlers<typeof api> {
  const { db, queue } = services;
  return {
    async 'GET /submissions'(query, { scope }) {
      const page = await listSubmissions(db, query, submissionsIn(scope));
      return { ...page, items: await withCurrency(services, page.items) };
    },
    'GET /submissions/stranded': (query, { scope }) =>
      listSubmissions(db, query, allOf([submissionsIn(scope), STRANDED])),
    async 'GET /history'(query, { scope }) {
      const page = await listHistory(db, query, scope);
      return { ...page, items: await withCurrency(services, page.items) };
    },
    'GET /submissions/{submission}': ({ submission }, call) => describeSubmission(services, submission, call),
    'GET /submissions/{submission}/result': ({ submission }, call) => describeResult(services, submission, call),
    'GET /submissions/{submission}/tests/{test}': ({ submission, test }, { scope }) =>
      (scope === NO_SCOPE ? describeOwnTest : describeTest)(services, submission, test),

    async 'GET /queue/items/{item}'(named, call) {
      return describeSubmission(services, (await findItem(db, named)).submissionId, call);
    },

    async 'POST /submissions/requeue'(filter, { me, scope }) {
      const { ids, leftOut } = await selectWithin(db, scope, filter, STRANDED);
      const done = describeQueued(
        await rejudge(db, ids, { subject: 'stranded submissions', actor: me.account.username }),
      );
      queue.work();
      return { ...done, message: `${done.message}${leftOut}` };
    },
  };
}
