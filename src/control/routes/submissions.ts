import { z } from 'zod';
import { idList } from '../../db/database.ts';
import { HttpError } from '../../router/reply.ts';
import type { Router } from '../../router/router.ts';
import { matchingSubmissions, rejudge, STRANDED } from '../../submissions/rejudge.ts';
import { countOf } from '../../support/text.ts';
import { callingReader, LOGGED_IN, MANAGE, VIEW } from '../access.ts';
import { FILTER, idParam, ids, inputOf, WINDOW } from '../input.ts';
import type { Done } from '../protocol.ts';
import type { Services } from '../services.ts';
import { describeResult, describeSubmission } from '../views/detail.ts';
import { describeTest } from '../views/evidence.ts';
import { listSubmissions } from '../views/submissions.ts';

export function addSubmissionRoutes(router: Router, services: Services): void {
  const { db, queue } = services;
  const queueAgain = async (submissionIds: number[], fresh = false): Promise<Done> => {
    const { queued, alreadyQueued } = await rejudge(db, submissionIds, { fresh });
    queue.work();
    return {
      message: `Queued ${countOf(queued, 'submission')}${alreadyQueued > 0 ? `; ${alreadyQueued} already in the queue` : ''}`,
      count: queued,
    };
  };

  router.group('/submissions', VIEW, () => {
    router.get('/', (request) => listSubmissions(db, inputOf(request, { ...FILTER, ...WINDOW })));
    router.get('/stranded', (request) => listSubmissions(db, inputOf(request, { ...FILTER, ...WINDOW }), STRANDED));
    router.get('/{submission}/tests/{test}', (request) =>
      describeTest(services, idParam(request, 'submission'), idParam(request, 'test'), callingReader(request)),
    );
    router.get('/{submission}', (request) =>
      describeSubmission(services, idParam(request, 'submission'), callingReader(request)),
    );
  });
  router.get('/submissions/{submission}/result', LOGGED_IN, (request) =>
    describeResult(services, idParam(request, 'submission'), callingReader(request)),
  );

  router.group('/submissions', MANAGE, () => {
    router.post('/requeue', async (request) =>
      queueAgain(await matchingSubmissions(db, inputOf(request, FILTER), STRANDED)),
    );
    router.post('/rejudge', async (request) => {
      const { submissions, fresh, ...filter } = inputOf(request, {
        ...FILTER,
        search: z.never().optional(),
        submissions: ids.optional(),
        fresh: z.boolean().optional(),
      });
      if (!submissions && Object.keys(filter).length === 0)
        throw new HttpError(400, 'Name a submission, problem, user or assignment to rejudge');
      const matching = await matchingSubmissions(db, filter, submissions && `s.id IN (${idList(submissions)})`);
      if (matching.length === 0) throw new HttpError(404, 'No submission matches');
      return queueAgain(matching, fresh);
    });
  });
}
