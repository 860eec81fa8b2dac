import { once } from 'node:events';
import { createConnection } from 'node:net';
import { WebSocket } from 'ws';
import { socketAddressOf } from '../config/socket-path.ts';
import { unitOfState } from '../config/system-sites.ts';
import { checkOptionNames } from '../support/arguments.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import type { Me } from './api/common.ts';
import type { Input, Output, Route } from './api/index.ts';
import { applyChanges } from './changes.ts';
import { LARGEST_MESSAGE_BYTES } from './constants.ts';
import type { ClientFrame, FrameId, ServerFrame } from './frames.ts';
import { type Answer, type ApiRequest, type BareRoute, type Exactly, request, untypedRequest } from './request.ts';
import {
  chosenState,
  describeTarget,
  findTarget,
  localUserName,
  savedToken,
  type Target,
  tokensFor,
} from './target.ts';

/** The daemon answered a request with an error status. */
export class Refused extends UserError {
  constructor(
    readonly status: number,
    readonly body: unknown,
  ) {
    const { error, reason, status: state } = (body ?? {}) as { error?: string; reason?: string; status?: string };
    const cure = state === 'starting' ? '; wait a moment and try again' : '';
    super(`${error ?? reason ?? `The daemon answered ${status}`}${cure}`);
  }
}

/** There is no daemon, or the connection to it was lost. */
export class Unreachable extends UserError {}

type Listener = (frame: ServerFrame | Unreachable) => void;

const CONNECT_WITHIN_MS = 5000;
const PING_EVERY_MS = 2000;
const MOST_UNANSWERED_PINGS = 4;
const NORMAL_CLOSURE = 1000;

/** Undefined if the text is not one of our frames, as when another service listens at the address. */
function frameOf(text: string): ServerFrame | undefined {
  try {
    const frame = JSON.parse(text) as ServerFrame;
    return 'changes' in frame || Number.isInteger(frame.status) ? frame : undefined;
  } catch {
    return undefined;
  }
}

function whyUnreachable(target: Target, error: unknown): string {
  const code = codeOf(error) ?? '';
  const address = describeTarget(target);
  if (/SELF_SIGNED|UNABLE_TO_VERIFY/.test(code))
    return `The certificate of ${address} is not trusted; name its file in NODE_EXTRA_CA_CERTS`;
  if (code !== 'ENOENT' && code !== 'ECONNREFUSED') return `Cannot reach the daemon at ${address}: ${messageOf(error)}`;
  const unit = 'state' in target ? unitOfState(target.state) : 'wecode-daemon';
  const cure = `start one with "systemctl start ${unit}" or "wecode-daemon", or name it with --site, --state or --url`;
  return `No daemon is running at ${address}; ${cure}`;
}

/** One WebSocket to a daemon. It never reconnects or sends anything twice. */
export class Client {
  /** Resolves, with the close code, when the connection is gone. */
  readonly closed: Promise<number>;
  /** Who is logged in. */
  me!: Me;
  /** The token that it logged in with, to pass to a later `connect()`. */
  token!: string;
  readonly #listeners = new Map<FrameId, Listener>();
  #lastId = 0;
  #isClosedByUs = false;

  private constructor(private readonly socket: WebSocket) {
    // A frozen daemon or a broken network does not close the socket, so only pings can detect them.
    let unanswered = 0;
    const pinger = setInterval(() => {
      if (socket.readyState === WebSocket.CONNECTING) return;
      if (++unanswered > MOST_UNANSWERED_PINGS) socket.terminate();
      else socket.ping();
    }, PING_EVERY_MS);
    socket.on('pong', () => {
      unanswered = 0;
    });
    socket.on('message', (data) => {
      const frame = frameOf(data.toString());
      if (!frame) socket.terminate();
      else if (frame.id !== null) this.#listeners.get(frame.id)?.(frame);
    });
    this.closed = new Promise((resolve) => {
      socket.on('close', (code, reason) => {
        clearInterval(pinger);
        const lost = new Unreachable(`The connection to the daemon was lost${reason.length > 0 ? `: ${reason}` : ''}`);
        for (const listener of this.#listeners.values()) listener(lost);
        resolve(this.#isClosedByUs ? NORMAL_CLOSURE : code);
      });
    });
  }

  /** Without logging in. @internal */
  static async open(target: Target): Promise<Client> {
    const options = { handshakeTimeout: CONNECT_WITHIN_MS, headers: { 'X-Operator': localUserName(process.env) } };
    try {
      const address = 'state' in target ? socketAddressOf(target.state) : '';
      const socket =
        'url' in target
          ? new WebSocket(target.url, options)
          : new WebSocket('ws://localhost', {
              ...options,
              createConnection: () => createConnection({ path: address, timeout: CONNECT_WITHIN_MS }),
            });
      // One deadline covers the whole connection attempt, since another service may keep a connection alive and never answer.
      const deadline = setTimeout(() => socket.terminate(), 2 * CONNECT_WITHIN_MS).unref();
      // 'close' follows every error.
      socket.on('error', () => {});
      // The client must listen from the start: a frame that comes with the handshake is delivered before an await returns.
      const client = new Client(socket);
      await once(socket, 'open');
      // Check that this is a daemon before sending a password or token. It answers even while starting, or with no database.
      await client.call('GET /health').catch((error: unknown) => {
        if (!(error instanceof Refused))
          throw new Error('it does not answer, or is not a wecode-daemon; check the address');
      });
      clearTimeout(deadline);
      return client;
    } catch (error) {
      throw new Unreachable(whyUnreachable(target, error));
    }
  }

  /** Calls an operation. It rejects with `Refused` for an error status, and with `Unreachable` if the connection is lost. */
  call<Of extends BareRoute>(route: Of): Promise<Output<Of>>;
  call<Of extends Route, const Given extends Input<Of>>(
    route: Of,
    input: Exactly<Of, Given>,
  ): Promise<Answer<Of, Given>>;
  async call(route: Route, input?: object): Promise<unknown> {
    return this.send(untypedRequest(route, input));
  }

  /** Calls back with the whole body now, and each time it changes. Returns the function that unsubscribes. */
  subscribe<Of extends Route & `GET ${string}`, Given extends Input<Of>>(
    route: Of,
    input: Exactly<Of, Given>,
    onBody: (body: Output<Of>) => void,
    onError: (error: Refused | Unreachable) => void,
  ): () => void {
    return this.watch(untypedRequest<Output<Of>>(route, input), onBody, onError);
  }

  /** With a `token`, the connection is logged in with it from now on. @internal */
  send<Body>({ method, path, body }: ApiRequest<Body>, token?: string): Promise<Body> {
    const id = ++this.#lastId;
    return new Promise<Body>((resolve, reject) => {
      this.#listeners.set(id, (answer) => {
        if (answer instanceof Unreachable) reject(answer);
        else if ('status' in answer && answer.status < 400) resolve(answer.body as Body);
        else if ('status' in answer) reject(new Refused(answer.status, answer.body));
      });
      if (!this.#send({ id, method, path, body, token })) reject(new Unreachable('Not connected to the daemon'));
    }).finally(() => this.#listeners.delete(id));
  }

  /** @internal */
  watch<Body>(
    { path }: ApiRequest<Body>,
    onBody: (body: Body) => void,
    onError: (error: Refused | Unreachable) => void,
  ): () => void {
    const id = ++this.#lastId;
    let body: Record<string, unknown> = {};
    this.#listeners.set(id, (frame) => {
      if (this.#isClosedByUs) return;
      if (frame instanceof Unreachable) return onError(frame);
      if ('status' in frame && frame.status !== 200) return onError(new Refused(frame.status, frame.body));
      body = 'changes' in frame ? applyChanges(body, frame.changes) : (frame.body as Record<string, unknown>);
      onBody(body as Body);
    });
    if (!this.#send({ id, subscribe: path })) onError(new Unreachable('Not connected to the daemon'));
    return () => {
      this.#listeners.delete(id);
      this.#send({ id, unsubscribe: true });
    };
  }

  /** Subscriptions end without an error. It does not wait for the daemon, which may be frozen. */
  close(): void {
    this.#isClosedByUs = true;
    this.socket.terminate();
  }

  #send(frame: ClientFrame): boolean {
    const text = JSON.stringify(frame);
    if (Buffer.byteLength(text) > LARGEST_MESSAGE_BYTES) throw new UserError('The request is larger than 1 MiB');
    if (this.socket.readyState !== WebSocket.OPEN) return false;
    this.socket.send(text);
    return true;
  }
}

/** Without `site`, `state` and `url` it finds the daemon as `wecode` does. Without a token or a password, it logs in as `wecode` does. */
export interface ConnectOptions {
  /** One of several sites on this host, by name. */
  site?: string;
  /** The daemon's state folder. */
  state?: string;
  /** Like `ws://127.0.0.1:7420`. */
  url?: string;
  token?: string;
  username?: string;
  password?: string;
}

/** With the first of the tokens that is good. */
async function logInWithToken(client: Client, [token, ...others]: string[]): Promise<{ user: Me; token?: string }> {
  try {
    return { user: await client.send(request('GET /auth/user'), token), token };
  } catch (error) {
    if (error instanceof Refused && error.status === 401 && others.length > 0) return logInWithToken(client, others);
    throw error;
  }
}

/** Connects to a daemon and logs in. */
export async function connect(options: ConnectOptions = {}): Promise<Client> {
  checkOptionNames('connect()', options, ['site', 'state', 'url', 'token', 'username', 'password']);
  const { url, token, username, password } = options;
  if ((username === undefined) !== (password === undefined))
    throw new UserError('connect() needs both a username and a password, or neither');
  const target = findTarget({ url, state: chosenState(options) }, process.env);
  const client = await Client.open(target);
  try {
    // Sending an earlier token of the account, even an expired one, avoids the throttling caused by a stranger's guesses.
    const login =
      username === undefined || password === undefined
        ? await logInWithToken(client, token === undefined ? tokensFor(target, process.env) : [token])
        : await client.send(
            request('POST /auth/login', { username, password }),
            token ?? savedToken(target, process.env),
          );
    return Object.assign(client, { me: login.user, token: login.token });
  } catch (error) {
    client.close();
    throw error;
  }
}
