import type { Reply } from '../../router/reply.ts';
import { Coalescer } from '../../support/coalescer.ts';
import { type Source, View } from './view.ts';

/** What a subscription sends along with each of its requests, and what the route leaves in it. */
export interface Watcher {
  mayBeOld: boolean;
  /** The view that answered its last request. A route of the config file has none. */
  watched?: { view: View; reply?: Reply; leave(): void };
}

/** Shares answers by a key, which must hold everything that an answer depends on. */
export class Views {
  readonly #requests = new Coalescer<Reply>();
  readonly #watched = new Map<string, { view: View; watchers: Set<Watcher> }>();

  /** A plain request is answered as of now. */
  async read(key: string, source: Source, watcher?: Watcher): Promise<Reply> {
    if (!watcher) return this.#requests.run(key, () => source.compute({ mayBeOld: false }));
    const watched = this.#watch(key, source, watcher);
    watched.reply = await (watcher.mayBeOld ? watched.view.recent() : watched.view.exact());
    return watched.reply;
  }

  #watch(key: string, source: Source, watcher: Watcher): NonNullable<Watcher['watched']> {
    const entry = this.#watched.get(key) ?? { view: new View(source), watchers: new Set() };
    const { view, watchers } = entry;
    // The caller who made it may have left, or lost their rights.
    view.source = source;
    if (watcher.watched?.view === view) return watcher.watched;
    watcher.watched?.leave();
    this.#watched.set(key, entry);
    watchers.add(watcher);
    const leave = (): void => {
      if (watchers.delete(watcher) && watchers.size === 0) this.#watched.delete(key);
    };
    watcher.watched = { view, leave };
    return watcher.watched;
  }
}
