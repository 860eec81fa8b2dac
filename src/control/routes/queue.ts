import { z } from 'zod';
import { handBack, takeOver } from '../../adoption/takeover.ts';
import { MOST_WORKERS } from '../../config/schema.ts';
import { list, sql } from '../../db/sql.ts';
import { HttpError } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { empty, remove } from '../../submissions/empty.ts';
import { setLimit, setPaused } from '../../submissions/limit.ts';
import { restore, retrySetAside } from '../../submissions/restore.ts';
import { countOf } from '../../support/text.ts';
import { callingReader, MANAGE, MANAGE_UNSEEN, VIEW } from '../access.ts';
import { ITEM_FILTER, idParam, ids, inputOf, LIST, time, wholeNumber } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { describeSubmission } from '../queries/detail.ts';
import { countWaiting, listQueue, viewItems } from '../queries/queue.ts';
import type { Services } from '../services.ts';

const counted = (verb: string, count: number, rest = ''): Done => ({
  message: `${verb} ${countOf(count, 'item')}${rest}`,
  count,
});
const noSuchItem = (id: number): HttpError => new HttpError(404, `There is no item ${id}; it may have just finished`);

export function addQueueRoutes(router: Router, services: Services): void {
  const { db, queue, site } = services;

  /** The caller may name the item's submission too, in case the web page's Empty has reused the id. */
  const itemOf = async (request: Request): Promise<{ id: number; submissionId: number }> => {
    const [id, { submission }] = [idParam(request, 'item'), inputOf(request, { submission: wholeNumber().optional() })];
    const item = await db.first<{ submissionId: number }>(
      sql`SELECT submission_id AS submissionId FROM queue_items WHERE id = ${id}`,
    );
    if (item && (submission ?? item.submissionId) === item.submissionId) return { id, ...item };
    const meant =
      submission === undefined &&
      (await db.first<{ id: number }>(sql`SELECT id FROM queue_items WHERE submission_id = ${id}`));
    throw meant ? new HttpError(404, `There is no item ${id}; submission ${id} is item ${meant.id}`) : noSuchItem(id);
  };

  /** After a handback it takes over first, or PHP and the daemon would both judge. Returns the takeover's message, if any. */
  const resume = async (): Promise<string | undefined> => {
    const switched = (await site.read(db)).isHandedBack ? await takeOver(db, site) : undefined;
    await setPaused(db, false);
    await queue.followLimit();
    return switched?.message;
  };

  router.group('/queue', VIEW, () => {
    router.get('/', (request) => listQueue(services, inputOf(request, { ...ITEM_FILTER, ...LIST })));
    router.get('/waiting', (request) => countWaiting(db, inputOf(request, ITEM_FILTER)));
    router.get('/items/{item}', async (request) =>
      describeSubmission(services, (await itemOf(request)).submissionId, callingReader(request)),
    );
  });

  router.post('/queue/work', MANAGE_UNSEEN, async (request): Promise<Done> => {
    const { force = false } = inputOf(request, { force: z.boolean().optional() });
    const takenOver = await resume();
    const { length } = (await queue.reclaim()).reclaimed;
    queue.work({ force });
    const slots = queue.ownSlots ?? (await site.read(db)).limit;
    const how = force
      ? ', with one more worker until the queue is empty'
      : slots === 0
        ? ', but the limit is 0; raise it, or force a worker'
        : '';
    const stuck = (await viewItems(services, sql`q.processid IS NOT NULL`)).filter(({ state }) => state === 'stuck');
    const parts = [
      `Judging is on${how}`,
      length > 0 && `took back ${countOf(length, 'stuck item')}`,
      stuck.length > 0 &&
        `a PHP worker may still be at work on item ${stuck.map(({ id }) => id).join(', ')}, which only unlock frees`,
    ];
    return { message: [parts.filter(Boolean).join('; '), takenOver].filter(Boolean).join('. '), count: length };
  });

  router.group('/queue', MANAGE, () => {
    router.post('/unlock/{item}', async (request): Promise<Done> => {
      const { id } = await itemOf(request);
      const outcome = await queue.unlock(id);
      if (outcome === 'gone') throw noSuchItem(id);
      return outcome === 'unlocked'
        ? { message: `Unlocked item ${id}; it waits again`, count: 1 }
        : { message: `Item ${id} was not locked`, count: 0 };
    });
    router.post('/force/{item}', async (request): Promise<Done> => {
      const { id } = await itemOf(request);
      const outcome = await queue.force(id);
      if (outcome === 'gone') throw noSuchItem(id);
      if (outcome === 'running')
        throw new HttpError(409, `The submission of item ${id} is already being judged; unlock it first`);
      return { message: `Started item ${id}, past the limit`, count: 1 };
    });
    router.post('/empty', async (request) => {
      // A blank search, as from a script's unset variable, would match every item.
      const words = z.string().trim().min(1, 'must not be blank').max(100);
      const bounds = z.strictObject({ newestItem: wholeNumber(), listedAt: time });
      const { bound, ...filter } = inputOf(request, {
        ...ITEM_FILTER,
        search: words.optional(),
        bound: bounds.optional(),
      });
      return counted('Removed', await empty(db, filter, bound), ' from the queue');
    });
    router.post('/remove', async (request) => {
      const { items, submissions, setAside } = inputOf(request, {
        items: ids.default([]),
        submissions: ids.optional(),
        setAside: ids.default([]),
      });
      const same =
        submissions &&
        (await db.all<{ id: number }>(
          sql`SELECT id FROM queue_items WHERE id IN (${list(items)}) AND submission_id IN (${list(submissions)})`,
        ));
      const count = await remove(db, same?.map(({ id }) => id) ?? items, setAside);
      await queue.renewLeases();
      return counted('Removed', count, ' from the queue');
    });
    router.post('/restore', async (request) => {
      inputOf(request, {});
      const count = await restore(db);
      if (count === undefined) throw new HttpError(409, 'There is no emptying to undo');
      queue.work();
      return counted('Put', count, ' back in the queue');
    });
    router.post('/retry', async (request) => {
      const count = await retrySetAside(db, inputOf(request, { submissions: ids.optional() }).submissions);
      queue.work();
      return count === 0 ? { message: 'No such item is set aside', count } : counted('Queued', count, ' again');
    });
    router.post('/pause', async (request): Promise<Done> => {
      inputOf(request, {});
      // Pausing again would erase the record of a handback.
      if (!(await site.read(db)).isPaused) await setPaused(db, true);
      await queue.followLimit();
      return { message: 'Paused; running items finish, and no new ones start' };
    });
    router.post('/resume', async (request): Promise<Done> => {
      inputOf(request, {});
      const takenOver = await resume();
      queue.work();
      return { message: takenOver ?? 'Resumed' };
    });
    for (const [path, switchOver] of [
      ['/takeover', takeOver],
      ['/handback', handBack],
    ] as const) {
      router.post(path, async (request): Promise<Done> => {
        inputOf(request, {});
        if (!services.settings.wecode)
          throw new HttpError(409, 'This site has no Wecode web app, and so no PHP workers');
        const done = await switchOver(db, site);
        await queue.followLimit();
        return done;
      });
    }

    router.post('/limit', async (request): Promise<Done> => {
      const { limit } = inputOf(request, { limit: wholeNumber(0, MOST_WORKERS) });
      // A daemon with its own slots ignores Wecode's limit, and raising that would only wake PHP's workers.
      if (queue.ownSlots !== undefined) {
        queue.setOwnSlots(limit);
        return {
          message: `This daemon has ${countOf(limit, 'slot')} until it restarts; its --workers sets that for good`,
        };
      }
      await setLimit(db, site, limit);
      await queue.followLimit();
      return { message: `The limit is now ${limit}` };
    });
  });
}
