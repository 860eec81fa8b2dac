import type { RawData, WebSocket } from 'ws';
import { z } from 'zod';
import { SignedIn } from '../auth/caller.ts';
import type { Reply } from '../router/reply.ts';
import type { RequestInit } from '../router/request.ts';
import { Loop } from '../support/loop.ts';
import type { Me } from './api/common.ts';
import type { ClientFrame, FrameId, ServerFrame } from './frames.ts';
import type { Answer } from './http.ts';
import { describeIssue } from './input.ts';
import type { Sender } from './origin.ts';
import { RECHECK_EVERY_ROUNDS, Subscription } from './subscription.ts';
import { msUntilRound, thisRound } from './views/rounds.ts';
import type { Watcher } from './views/views.ts';

// docs/limits.md lists these limits and close codes.
const LOGIN_WITHIN_MS = 10_000;
const PING_EVERY_MS = 30_000;
const MOST_SUBSCRIPTIONS = 16;
const MOST_IN_FLIGHT = 32;
const MOST_UNREAD_BYTES = 8 * 1024 * 1024;
const MOST_BAD_FRAMES = 20;
const CLOSE = { badFrames: 1008, tooMany: 1013, notLoggedIn: 4401 } as const;

const frameId = z.union([z.string().max(100), z.number()], { error: 'must be a string or a number' });
const common = { id: frameId, token: z.string().max(4096).optional() };
const path = z.string().startsWith('/').max(4096);
const FRAMES = {
  subscribe: z.strictObject({ ...common, subscribe: path }),
  unsubscribe: z.strictObject({ ...common, unsubscribe: z.literal(true) }),
  request: z.strictObject({ ...common, method: z.string().max(10), path, body: z.unknown().optional() }),
};

export function parseFrame(text: string): ClientFrame | { id: FrameId | null; error: string } {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return { id: null, error: 'The frame is not valid JSON' };
  }
  if (typeof json !== 'object' || json === null) return { id: null, error: 'The frame must be a JSON object' };
  const kind = (['subscribe', 'unsubscribe'] as const).find((field) => field in json) ?? 'request';
  const { data, error } = FRAMES[kind].safeParse(json);
  if (data) return data;
  const id = z.object({ id: frameId }).safeParse(json).data?.id ?? null;
  return { id, error: describeIssue(error) };
}

/** One WebSocket: its login, its requests and its subscriptions. */
export class Connection {
  /** Who is logged in on it, as of the latest check. */
  username: string | undefined;
  readonly #caller: Sender;
  readonly #subscriptions = new Map<FrameId, Subscription>();
  readonly #watchdog = new Loop(() => this.#checkLogin());
  readonly #openedAt = performance.now();
  /** The `Authorization` header from which `username` comes. */
  #checkedLogin: string | undefined;
  #inFlight = 0;
  #badFrames = 0;
  #isLoggingIn = false;
  /** The last round in which a subscription's own request proved the login. */
  #loginProvenInRound = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly socket: WebSocket,
    caller: Sender,
    private readonly answer: Answer,
    /** Whether that account may have one more connection. */
    private readonly admits: (username: string) => boolean,
  ) {
    this.#caller = caller;
    let hasAnswered = true;
    const pinger = setInterval(() => {
      if (hasAnswered) socket.ping();
      else socket.terminate();
      hasAnswered = false;
    }, PING_EVERY_MS);
    socket.on('pong', () => {
      hasAnswered = true;
    });
    socket.on('message', (data: RawData) => void this.#receive(data.toString()).catch(() => socket.terminate()));
    // ws has already closed it with the code that names the cause, such as 1009 for a frame that is too large.
    socket.on('error', () => {});
    socket.on('close', () => {
      clearInterval(pinger);
      for (const each of [this.#watchdog, ...this.#subscriptions.values()]) void each.stop();
    });
    this.#watchdog.wake();
  }

  #ask(request: RequestInit): Promise<Reply> {
    return this.answer({ ...this.#caller, ...request });
  }

  async #checkLogin(): Promise<number> {
    const dueInRound = this.#loginProvenInRound + RECHECK_EVERY_ROUNDS + 1;
    const asked = this.#caller.headers.authorization;
    if (asked && asked === this.#checkedLogin && thisRound() < dueInRound) return msUntilRound(dueInRound);
    const { status, body } = await this.#ask({ method: 'GET', path: '/auth/user' });
    if (asked !== this.#caller.headers.authorization) return 0;
    if (status === 200) {
      const { username } = body as Me;
      if (username !== this.username && !this.admits(username))
        this.socket.close(CLOSE.tooMany, 'This account has too many connections');
      this.username = username;
      this.#checkedLogin = asked;
    } else if (this.username === undefined) {
      // A login that has been sent gets more time: it may be queued behind those of a whole class.
      if (performance.now() - this.#openedAt > LOGIN_WITHIN_MS && !this.#isLoggingIn)
        this.socket.close(CLOSE.notLoggedIn, 'Log in within 10 seconds');
    } else if (status === 401) this.socket.close(CLOSE.notLoggedIn, 'The login has ended');
    return msUntilRound(thisRound() + RECHECK_EVERY_ROUNDS);
  }

  #useToken(token: string): void {
    if (this.#caller.headers.authorization === `Bearer ${token}`) return;
    this.#caller.headers = { ...this.#caller.headers, authorization: `Bearer ${token}` };
    this.#watchdog.wake();
  }

  async #receive(text: string): Promise<void> {
    if (this.socket.readyState !== this.socket.OPEN) return;
    const frame = parseFrame(text);
    if ('error' in frame) {
      this.#refuse(frame.id, 400, frame.error);
      if (++this.#badFrames >= MOST_BAD_FRAMES) this.socket.close(CLOSE.badFrames, 'Too many malformed frames');
      return;
    }
    const { id, token } = frame;
    if (token !== undefined) this.#useToken(token);
    if ('unsubscribe' in frame) {
      this.#unsubscribe(id);
      return this.#send({ id, status: 204 });
    }
    if (this.#inFlight >= MOST_IN_FLIGHT)
      return this.#refuse(id, 429, `At most ${MOST_IN_FLIGHT} requests may be unanswered`);
    if ('subscribe' in frame) return this.#subscribe(id, frame.subscribe);

    const isLogin = frame.path === '/auth/login' && performance.now() - this.#openedAt < LOGIN_WITHIN_MS;
    if (isLogin) this.#isLoggingIn = true;
    const reply = await this.#counted({ method: frame.method, path: frame.path, body: frame.body });
    if (isLogin) this.#isLoggingIn = false;
    if (reply instanceof SignedIn && reply.token) this.#useToken(reply.token);
    this.#send({ id, status: reply.status, body: reply.body });
    // An operator should see the effect of an action at once.
    if (frame.method.toUpperCase() !== 'GET') for (const each of this.#subscriptions.values()) each.refresh();
  }

  #counted(request: RequestInit): Promise<Reply> {
    this.#inFlight++;
    return this.#ask(request).finally(() => this.#inFlight--);
  }

  async #readFor(watcher: Watcher, path: string): Promise<Reply> {
    const round = thisRound();
    const reply = await this.#counted({ method: 'GET', path, data: { watcher } });
    // Every route that has a view needs a login.
    if (reply.status === 200 && watcher.watched) this.#loginProvenInRound = round;
    return reply;
  }

  #subscribe(id: FrameId, route: string): void {
    this.#unsubscribe(id);
    if (this.#subscriptions.size >= MOST_SUBSCRIPTIONS) {
      this.#refuse(id, 429, `At most ${MOST_SUBSCRIPTIONS} subscriptions may be open`);
      return;
    }
    const isCurrent = (): boolean => this.#subscriptions.get(id) === subscription;
    const subscription: Subscription = new Subscription(
      id,
      (watcher) => this.#readFor(watcher, route),
      (frame) => isCurrent() && this.#send(frame),
      () => isCurrent() && this.#unsubscribe(id),
    );
    this.#subscriptions.set(id, subscription);
    subscription.refresh();
  }

  #unsubscribe(id: FrameId): void {
    void this.#subscriptions.get(id)?.stop();
    this.#subscriptions.delete(id);
  }

  #refuse(id: FrameId | null, status: number, error: string): void {
    this.#send({ id, status, body: { error } });
  }

  #send(frame: ServerFrame): void {
    // A client that does not read would otherwise fill our memory.
    if (this.socket.bufferedAmount > MOST_UNREAD_BYTES) this.socket.terminate();
    else this.socket.send(JSON.stringify(frame));
  }
}
