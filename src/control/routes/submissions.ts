import type { Router } from '../../router/router.ts';
import { matchingSubmissions, rejudge, STRANDED } from '../../submissions/rejudge.ts';
import { callingReader, LOGGED_IN, MANAGE, operatorOf, VIEW } from '../access.ts';
import { FILTER, idParam, inputOf, LIST, WINDOW } from '../input.ts';
import { describeResult, describeSubmission } from '../queries/detail.ts';
import { describeTest } from '../queries/evidence.ts';
import { listSubmissions } from '../queries/submissions.ts';
import type { Services } from '../services.ts';
import { describeQueued } from './rejudges.ts';

export function addSubmissionRoutes(router: Router, services: Services): void {
  const { db, queue } = services;

  router.group('/submissions', VIEW, () => {
    router.get('/', (request) => listSubmissions(db, inputOf(request, { ...FILTER, ...LIST })));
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

  router.post('/submissions/requeue', MANAGE, async (request) => {
    const stranded = await matchingSubmissions(db, inputOf(request, FILTER), STRANDED);
    const queued = await rejudge(db, stranded, {
      subject: 'stranded submissions',
      actor: operatorOf(request).username,
    });
    queue.work();
    return describeQueued(queued);
  });
}
