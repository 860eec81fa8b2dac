import { handBack, type Switched, takeOver } from '../../adoption/takeover.ts';
import { list, sql } from '../../db/sql.ts';
import { HttpError } from '../../router/reply.ts';
import { empty, remove } from '../../submissions/empty.ts';
import { setLimit, setPaused } from '../../submissions/limit.ts';
import { restore, retrySetAside } from '../../submissions/restore.ts';
import { countOf } from '../../support/text.ts';
import type { Done } from '../api/common.ts';
import type * as api from '../api/queue.ts';
import { countWaiting, findItem, listQueue, noSuchItem, viewItems } from '../queries/queue.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const counted = (verb: string, count: number, rest = ''): Done => ({
  message: `${verb} ${countOf(count, 'item')}${rest}`,
  count,
});

export function queueHandlers(services: Services): Handlers<typeof api> {
  const { db, queue, site } = services;

  /** After a handback it takes over first, or PHP and the daemon would both judge. Returns the takeover's message, if any. */
  const resume = async (): Promise<string | undefined> => {
    const switched = (await site.read(db)).isHandedBack ? await takeOver(db, site) : undefined;
    await setPaused(db, false);
    await queue.followLimit();
    return switched?.message;
  };
  const switchOver = async (change: typeof takeOver): Promise<Switched> => {
    if (!services.settings.wecode) throw new HttpError(409, 'This site has no Wecode web app, and so no PHP workers');
    const done = await change(db, site);
    await queue.followLimit();
    return done;
  };

  return {
    'GET /queue': (query, { scope }) => listQueue(services, query, scope),
    'GET /queue/waiting': (filter, { scope }) => countWaiting(db, filter, scope),

    async 'POST /queue/work'({ force = false }) {
      const takenOver = await resume();
      const { length } = (await queue.reclaim()).reclaimed;
      queue.work({ force });
      const slots = queue.ownSlots ?? (await site.read(db)).limit;
      const ifNoSlots = slots === 0 ? ', but the limit is 0; raise it, or force a worker' : '';
      const how = force ? ', with one more worker until the queue is empty' : ifNoSlots;
      const stuck = (await viewItems(services, sql`q.processid IS NOT NULL`)).filter(({ state }) => state === 'stuck');
      const parts = [
        `Judging is on${how}`,
        length > 0 && `took back ${countOf(length, 'stuck item')}`,
        stuck.length > 0 &&
          `a PHP worker may still be at work on item ${stuck.map(({ id }) => id).join(', ')}, which only unlock frees`,
      ];
      return { message: [parts.filter(Boolean).join('; '), takenOver].filter(Boolean).join('. '), count: length };
    },

    async 'POST /queue/unlock/{item}'(named) {
      const { id } = await findItem(db, named);
      const outcome = await queue.unlock(id);
      if (outcome === 'gone') throw noSuchItem(id);
      return outcome === 'unlocked'
        ? { message: `Unlocked item ${id}; it waits again`, count: 1 }
        : { message: `Item ${id} was not locked`, count: 0 };
    },

    async 'POST /queue/force/{item}'(named) {
      const { id } = await findItem(db, named);
      const outcome = await queue.force(id);
      if (outcome === 'gone') throw noSuchItem(id);
      if (outcome === 'running')
        throw new HttpError(409, `The submission of item ${id} is already being judged; unlock it first`);
      return { message: `Started item ${id}, past the limit`, count: 1 };
    },

    'POST /queue/empty': async ({ bound, ...filter }, { scope }) =>
      counted('Removed', await empty(db, filter, bound, scope), ' from the queue'),

    async 'POST /queue/remove'({ items, submissions, setAside }) {
      const same =
        submissions &&
        (await db.all<{ id: number }>(
          sql`SELECT id FROM queue_items WHERE id IN (${list(items)}) AND submission_id IN (${list(submissions)})`,
        ));
      const count = await remove(db, same?.map(({ id }) => id) ?? items, setAside);
      await queue.renewLeases();
      return counted('Removed', count, ' from the queue');
    },

    async 'POST /queue/restore'(_, { scope }) {
      const count = await restore(db, scope);
      if (count === undefined) throw new HttpError(409, 'There is no emptying to undo');
      queue.work();
      return counted('Put', count, ' back in the queue');
    },

    async 'POST /queue/retry'({ submissions }, { scope }) {
      const count = await retrySetAside(db, submissions, scope);
      queue.work();
      return count === 0 ? { message: 'No such item is set aside', count } : counted('Queued', count, ' again');
    },

    async 'POST /queue/pause'() {
      // Pausing again would erase the record of a handback.
      if (!(await site.read(db)).isPaused) await setPaused(db, true);
      await queue.followLimit();
      return { message: 'Paused; running items finish, and no new ones start' };
    },

    async 'POST /queue/resume'() {
      const takenOver = await resume();
      queue.work();
      return { message: takenOver ?? 'Resumed' };
    },

    'POST /queue/takeover': () => switchOver(takeOver),
    'POST /queue/handback': () => switchOver(handBack),

    async 'POST /queue/limit'({ limit }) {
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
    },
  };
}
