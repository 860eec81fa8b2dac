import type { Reply } from '../router/reply.ts';
import { Loop } from '../support/loop.ts';
import { changesBetween, isSubscribable } from './changes.ts';
import type { FrameId, ServerFrame } from './frames.ts';

const EVERY_MS = 500;
/** After a slow query we wait this many times its duration, so that subscriptions leave the database free for judging. */
const REST_FACTOR = 5;
const LONGEST_REST_MS = 4000;

/**
 * Reads a route again and again and sends what changed. Reading the database, rather than listening to our own events,
 * is what shows the work of other daemons and of PHP; and each read is authorised anew.
 */
export function subscribe(
  id: FrameId,
  read: () => Promise<Reply>,
  send: (frame: ServerFrame) => void,
  onEnd: () => void,
): Loop {
  let shown: Parameters<typeof changesBetween>[0] | undefined;
  let failing: number | undefined;
  return new Loop(async () => {
    const began = performance.now();
    const { status, body } = await read();
    if (status === 200 && isSubscribable(body)) {
      const changes = shown && changesBetween(shown, body);
      if (!shown) send({ id, status, body });
      else if (changes) send({ id, changes });
      [shown, failing] = [body, undefined];
    } else {
      if (status !== failing)
        send(
          status === 200
            ? { id, status: 400, body: { error: 'That route cannot be subscribed to' } }
            : { id, status, body },
        );
      [shown, failing] = [undefined, status];
      // Keep polling after a 5xx or a 404: an outage ends, and a missing thing, like the first report, may yet appear.
      if (status < 500 && status !== 404) onEnd();
    }
    return Math.max(EVERY_MS, Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS));
  });
}
