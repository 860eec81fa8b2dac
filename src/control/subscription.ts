import type { Reply } from '../router/reply.ts';
import { Loop } from '../support/loop.ts';
import { type Body, changesBetween, isSubscribable } from './changes.ts';
import type { Changes, FrameId, ServerFrame } from './frames.ts';
import { msUntilRound, thisRound } from './views/rounds.ts';
import type { Watcher } from './views/views.ts';

/** A login, a role and a scope are checked this often, even while there is nothing to send. */
export const RECHECK_EVERY_ROUNDS = 4;
/** After a slow read that no view paces, we wait this many times its duration. */
const REST_FACTOR = 5;
const LONGEST_REST_MS = 4000;

/** The subscribers of one view go from the same body to the same next one. */
const latestChanges = new WeakMap<Body, { after: WeakRef<Body>; changes: Changes | undefined }>();

function sharedChanges(before: Body, after: Body): Changes | undefined {
  if (before === after) return undefined;
  const known = latestChanges.get(before);
  if (known?.after.deref() === after) return known.changes;
  const changes = changesBetween(before, after);
  latestChanges.set(before, { after: new WeakRef(after), changes });
  return changes;
}

/**
 * Sends what changes in a route's answer. Whatever it sends comes from a request of its own, which passes the config
 * file's hooks and is authorised anew. Between those it only looks whether the view that answered has changed.
 */
export class Subscription {
  readonly #watcher: Watcher = { mayBeOld: false };
  readonly #loop = new Loop(() => this.#step());
  #shown: Body | undefined;
  #failing: number | undefined;
  #mustBeExact = true;
  #recheckInRound = 0;

  constructor(
    private readonly id: FrameId,
    private readonly read: (watcher: Watcher) => Promise<Reply>,
    private readonly send: (frame: ServerFrame) => void,
    private readonly onEnd: () => void,
  ) {}

  /** Reads the route as of now. The first call starts the subscription. */
  refresh(): void {
    this.#mustBeExact = true;
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    await this.#loop.stop();
    this.#watcher.watched?.leave();
  }

  async #step(): Promise<number> {
    const began = performance.now();
    if (await this.#isDue()) {
      this.#watcher.mayBeOld = !this.#mustBeExact;
      this.#mustBeExact = false;
      this.#recheckInRound = thisRound() + RECHECK_EVERY_ROUNDS;
      this.#show(await this.read(this.#watcher));
    }
    const isPaced = this.#watcher.watched && this.#shown;
    const restMs = isPaced ? 0 : Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS);
    return Math.max(restMs, msUntilRound(thisRound() + 1));
  }

  async #isDue(): Promise<boolean> {
    const { watched } = this.#watcher;
    if (!watched || !this.#shown || this.#mustBeExact || thisRound() >= this.#recheckInRound) return true;
    // The request then meets the same failure, and words it.
    return watched.view.recent().then(
      (reply) => reply !== watched.reply,
      () => true,
    );
  }

  #show({ status, body }: Reply): void {
    const { id } = this;
    if (status === 200 && isSubscribable(body)) {
      const changes = this.#shown && sharedChanges(this.#shown, body);
      if (!this.#shown) this.send({ id, status, body });
      else if (changes) this.send({ id, changes });
      this.#shown = body;
      this.#failing = undefined;
      return;
    }
    const refusal =
      status === 200 ? { status: 400, body: { error: 'That route cannot be subscribed to' } } : { status, body };
    if (status !== this.#failing) this.send({ id, ...refusal });
    this.#shown = undefined;
    this.#failing = status;
    // Keep polling after a 5xx or a 404: an outage ends, and a missing thing, like the first report, may yet appear.
    if (status < 500 && status !== 404) this.onEnd();
  }
}
