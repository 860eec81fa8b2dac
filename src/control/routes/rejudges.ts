import { z } from 'zod';
import type { Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import type { Switched } from '../../grades/rejudges/apply.ts';
import { applyRejudge } from '../../grades/rejudges/apply.ts';
import type { RejudgeOptions } from '../../grades/rejudges/entries.ts';
import { writeDueFiles } from '../../grades/rejudges/files-due.ts';
import type { Rejudge } from '../../grades/rejudges/progress.ts';
import { MOST_STAGED, stageRejudge } from '../../grades/rejudges/stage.ts';
import { pausedProblems } from '../../problems/paused-problems.ts';
import { HttpError } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { cancelRejudge, undoRejudge } from '../../submissions/end-rejudge.ts';
import type { Queued } from '../../submissions/rejudge.ts';
import { matchingSubmissions, rejudge, WAS_JUDGED } from '../../submissions/rejudge.ts';
import { pause } from '../../support/loop.ts';
import { countOf } from '../../support/text.ts';
import { callingReader, MANAGE, operatorOf, VIEW } from '../access.ts';
import { FILTER, idParam, ids, inputOf, LIST } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { describeRejudge, findRejudge, listGradeChanges, listRejudges } from '../queries/rejudges.ts';
import type { Services } from '../services.ts';

/** How long a reply waits for result files to be written. The rest are written in the background. */
const FILES_AWAITED_MS = 5000;

/** The submissions that a request for a rejudge names. `also` is a further condition on `submissions s`. */
async function selectionOf(
  db: Queryable,
  request: Request,
  also = sql`1 = 1`,
): Promise<{ ids: number[]; options: RejudgeOptions }> {
  const { submissions, fresh, ...filter } = inputOf(request, {
    ...FILTER,
    search: z.never().optional(),
    submissions: ids.optional(),
    fresh: z.boolean().optional(),
  });
  if (!submissions && Object.keys(filter).length === 0)
    throw new HttpError(400, 'Name a submission, problem, user or assignment to rejudge');
  const matching = await matchingSubmissions(
    db,
    filter,
    submissions ? sql`${also} AND s.id IN (${list(submissions)})` : also,
  );
  const named = submissions
    ? [`${submissions.length === 1 ? 'submission' : 'submissions'} ${submissions.join(', ')}`]
    : [];
  const subject = [...Object.entries(filter).map((entry) => entry.join(' ')), ...named].join(', ');
  return { ids: matching, options: { fresh, subject, actor: operatorOf(request).username } };
}

export function describeQueued({ queued, alreadyQueued, id }: Queued): Done & { id?: number } {
  const rest = `${id ? ` as rejudge ${id}` : ''}${alreadyQueued > 0 ? `; ${alreadyQueued} already in the queue` : ''}`;
  return { message: `Queued ${countOf(queued, 'submission')}${rest}`, count: queued, id };
}

export function addRejudgeRoutes(router: Router, services: Services): void {
  const { db, site, queue } = services;
  const rejudgeOf = (request: Request): Promise<Rejudge> => findRejudge(db, idParam(request, 'rejudge'));
  const dataFolder = async (): Promise<string> => (await site.read(db)).assignmentsRoot;
  const conclude = async (did: string, { count, superseded }: Switched): Promise<Done> => {
    await Promise.race([writeDueFiles(db, site).catch(() => {}), pause(FILES_AWAITED_MS)]);
    return {
      message: `${did} ${countOf(count, 'submission')}${superseded > 0 ? `; ${superseded} rejudged since then ${superseded === 1 ? 'was' : 'were'} left unchanged` : ''}`,
      count,
    };
  };

  router.group('/rejudges', VIEW, () => {
    router.get('/', (request) => listRejudges(services, inputOf(request, LIST)));
    router.get('/{rejudge}', async (request) =>
      describeRejudge(services, await rejudgeOf(request), inputOf(request, LIST), callingReader(request)),
    );
    router.get('/{rejudge}/grades', async (request) =>
      listGradeChanges(db, await rejudgeOf(request), inputOf(request, LIST)),
    );
  });

  router.post('/submissions/rejudge', MANAGE, async (request) => {
    const selection = await selectionOf(db, request);
    if (selection.ids.length === 0) throw new HttpError(404, 'No submission matches');
    const queued = await rejudge(db, selection.ids, selection.options);
    queue.work();
    const done = describeQueued(queued);
    const paused = (await pausedProblems(db)).filter(({ waiting }) => waiting > 0).map(({ id }) => id);
    return paused.length === 0
      ? done
      : {
          ...done,
          message: `${done.message}. Items of the paused problem ${paused.join(', ')} wait until it is resumed`,
        };
  });

  router.group('/rejudges', MANAGE, () => {
    router.post('/', async (request) => {
      const selection = await selectionOf(db, request, WAS_JUDGED);
      const count = selection.ids.length;
      if (count === 0) throw new HttpError(404, 'No judged submission matches');
      if (count > MOST_STAGED)
        throw new HttpError(400, `A staged rejudge takes at most ${MOST_STAGED} submissions, not ${count}; narrow it`);
      const id = await stageRejudge(db, await dataFolder(), selection.ids, selection.options);
      queue.work();
      const waits = (await site.read(db)).isPaused ? '. It waits while all judging is paused' : '';
      return {
        message: `Staged rejudge ${id} of ${countOf(count, 'submission')}; nothing changes until it is applied${waits}`,
        count,
        id,
      };
    });
    router.post('/{rejudge}/apply', async (request) => {
      const { id } = await rejudgeOf(request);
      inputOf(request, {});
      return conclude(`Applied rejudge ${id} to`, await applyRejudge(db, await dataFolder(), id));
    });
    router.post('/{rejudge}/undo', async (request) => {
      const chosen = await rejudgeOf(request);
      inputOf(request, {});
      return conclude(`Undid rejudge ${chosen.id} for`, await undoRejudge(db, await dataFolder(), chosen));
    });
    router.post('/{rejudge}/cancel', async (request): Promise<Done> => {
      const chosen = await rejudgeOf(request);
      inputOf(request, {});
      const stopped = await cancelRejudge(db, chosen);
      await queue.renewLeases();
      if (stopped === undefined) return { message: `Cancelled rejudge ${chosen.id}; nothing was changed` };
      return {
        message: `Stopped rejudge ${chosen.id} with ${countOf(stopped, 'submission')} to go; the results so far stay until it is undone`,
        count: stopped,
      };
    });
  });
}
