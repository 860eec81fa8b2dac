import { setTimeout as delay } from 'node:timers/promises';
import type { Me } from '../../src/control/api/common.ts';
import { type Client, connect, Refused, Unreachable } from '../../src/control/client.ts';
import { type ApiRequest, keptWithin, request } from '../../src/control/request.ts';
import { saveToken, type Target } from '../../src/control/target.ts';
import { messageOf } from '../../src/support/errors.ts';

interface Watch {
  source: ApiRequest;
  watcher: Watcher<unknown>;
}

interface Watcher<Body> {
  onBody(body: Body): void;
  onRefusal(error: Refused): void;
}

const RETRY_MS = 700;

/** The console's connection to the daemon. It reconnects for ever and renews its subscriptions, but never repeats a request. */
export class Link {
  state: 'connecting' | 'online' | 'offline' | 'login' = 'connecting';
  me: Me | undefined;
  /** Why it is offline. */
  offlineReason = '';
  offlineSince = 0;
  /** Called when the user's permissions become known, and whenever they change. */
  onOtherRights: (() => void) | undefined;
  #client: Client | undefined;
  #token: string | undefined;
  #onLogin: (() => void) | undefined;
  readonly #watches = new Map<Watch, (() => void) | undefined>();

  constructor(
    private readonly target: Target,
    private readonly changed: () => void,
    /** The chosen assignment. Every request and subscription made from now on keeps to it, if its route can. */
    public within?: number,
  ) {}

  start(): void {
    this.watch(request('GET /auth/user'), { onBody: (me) => this.#onMe(me), onRefusal: () => {} });
    void this.#stayConnected();
  }

  /** Returns the function that stops watching. */
  watch<Body>(source: ApiRequest<Body>, watcher: Watcher<Body>): () => void {
    const watch = { source: keptWithin(source, this.within), watcher };
    this.#watches.set(watch, this.#subscribe(watch));
    return () => {
      this.#watches.get(watch)?.();
      this.#watches.delete(watch);
    };
  }

  send<Body>(made: ApiRequest<Body>): Promise<Body> {
    return (
      this.#client?.send(keptWithin(made, this.within)) ??
      Promise.reject(new Unreachable('Not connected to the daemon'))
    );
  }

  /** On a connection of its own, since typing a password takes longer than the daemon lets one stay anonymous. */
  async login(username: string, password: string): Promise<void> {
    const client = await connect({ ...this.target, username, password });
    const { token } = client;
    client.close();
    this.#token = token;
    try {
      saveToken(this.target, token, process.env);
    } catch {
      // With no writable home, the login lasts as long as the console.
    }
    this.#client?.close();
    this.#onLogin?.();
  }

  #onMe(me: Me): void {
    // A refusal has ended the subscriptions that the old role did not allow.
    if (this.#setMe(me)) this.#subscribeAll();
  }

  /** True if the permissions have changed. */
  #setMe(me: Me): boolean {
    const hasOtherRights = String(me.permissions) !== String(this.me?.permissions);
    this.me = me;
    if (hasOtherRights) this.onOtherRights?.();
    return hasOtherRights;
  }

  #subscribe({ source, watcher }: Watch): (() => void) | undefined {
    return this.#client?.watch(
      source,
      (body) => {
        watcher.onBody(body);
        this.changed();
      },
      (error) => {
        if (error instanceof Refused) watcher.onRefusal(error);
        this.changed();
      },
    );
  }

  #subscribeAll(): void {
    for (const [watch, stop] of this.#watches) {
      stop?.();
      this.#watches.set(watch, this.#subscribe(watch));
    }
  }

  #become(state: Link['state'], offlineReason = ''): void {
    if (state === 'offline' && this.state !== 'offline') this.offlineSince = Date.now();
    this.state = state;
    this.offlineReason = offlineReason;
    this.changed();
  }

  async #stayConnected(): Promise<never> {
    for (;;) {
      try {
        const client = await connect({ ...this.target, token: this.#token });
        this.#setMe(client.me);
        this.#client = client;
        this.#subscribeAll();
        this.#become('online');
        await client.closed;
        this.#become('offline', 'The connection to the daemon was lost');
      } catch (error) {
        if (error instanceof Refused && error.status === 401) {
          this.#become('login');
          await new Promise<void>((resolve) => {
            this.#onLogin = resolve;
          });
        } else {
          this.#become('offline', messageOf(error));
          await delay(RETRY_MS);
        }
      } finally {
        this.#client = undefined;
      }
    }
  }
}
