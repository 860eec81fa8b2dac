import { once } from 'node:events';
import { connect } from 'node:net';
import { WebSocket } from 'ws';
import { socketAddressOf } from '../config/socket-path.ts';
import { unitOfState } from '../config/system-sites.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import { applyChanges } from './changes.ts';
import type { ClientFrame, FrameId, ServerFrame } from './frames.ts';
import { LARGEST_MESSAGE_BYTES, type Me } from './protocol/common.ts';
import { describeTarget, localUserName, type Target } from './target.ts';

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

export function withQuery(path: string, query: Record<string, string | number | undefined>): string {
  const given = Object.entries(query).flatMap(([name, value]): [string, string][] =>
    value === undefined || value === '' ? [] : [[name, String(value)]],
  );
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** Undefined if the text is not one of our frames, as when another service listens at the address. */
function frameOf(text: string): ServerFrame | undefined {
  try {
    const frame = JSON.parse(text) as ServerFrame;
    return 'changes' in frame || Number.isInteger(frame.status) ? frame : undefined;
  } catch {
    return undefined;
  }
}

/** One WebSocket to a daemon. It never reconnects or sends anything twice. */
export class ControlClient {
  /** Resolves, with the close code, when the connection is gone. */
  readonly closed: Promise<number>;
  readonly #listeners = new Map<FrameId, Listener>();
  #lastId = 0;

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
        resolve(code);
      });
    });
  }

  static async connect(target: Target): Promise<ControlClient> {
    const options = { handshakeTimeout: CONNECT_WITHIN_MS, headers: { 'X-Operator': localUserName(process.env) } };
    try {
      const address = 'state' in target ? socketAddressOf(target.state) : '';
      const socket =
        'url' in target
          ? new WebSocket(target.url, options)
          : new WebSocket('ws://localhost', {
              ...options,
              createConnection: () => connect({ path: address, timeout: CONNECT_WITHIN_MS }),
            });
      // One deadline covers the whole connection attempt, since another service may keep a connection alive and never answer.
      const deadline = setTimeout(() => socket.terminate(), 2 * CONNECT_WITHIN_MS).unref();
      // 'close' follows every error.
      socket.on('error', () => {});
      // The client must listen from the start: a frame that comes with the handshake is delivered before an await returns.
      const client = new ControlClient(socket);
      await once(socket, 'open');
      // Check that this is a daemon before sending a password or token. It answers even while starting, or with no database.
      await client.request('GET', '/health').catch((error: unknown) => {
        if (!(error instanceof Refused))
          throw new Error('it does not answer, or is not a wecode-daemon; check the address');
      });
      clearTimeout(deadline);
      return client;
    } catch (error) {
      if (/SELF_SIGNED|UNABLE_TO_VERIFY/.test(codeOf(error) ?? ''))
        throw new Unreachable(
          `The certificate of ${describeTarget(target)} is not trusted; name its file in NODE_EXTRA_CA_CERTS`,
        );
      if (!['ENOENT', 'ECONNREFUSED'].includes(codeOf(error) ?? ''))
        throw new Unreachable(`Cannot reach the daemon at ${describeTarget(target)}: ${messageOf(error)}`);
      throw new Unreachable(
        `No daemon is running at ${describeTarget(target)}; start one with "systemctl start ${'state' in target ? unitOfState(target.state) : 'wecode-daemon'}" or "wecode-daemon", or name it with --site, --state or --url`,
      );
    }
  }

  /** Logs the connection in with the first of the tokens that is good. */
  async identify(tokens: string[]): Promise<Me> {
    const [token, ...others] = tokens;
    return this.#exchange<Me>({ method: 'GET', path: '/auth/user', token }).catch((error: unknown) => {
      if (error instanceof Refused && error.status === 401 && others.length > 0) return this.identify(others);
      throw error;
    });
  }

  /** Sending an earlier token of the account, even an expired one, avoids the throttling caused by a stranger's guesses. */
  login(username: string, password: string, earlierToken: string | undefined): Promise<{ user: Me; token: string }> {
    return this.#exchange({ method: 'POST', path: '/auth/login', body: { username, password }, token: earlierToken });
  }

  request<Body>(method: string, path: string, body?: unknown): Promise<Body> {
    return this.#exchange({ method, path, body });
  }

  /** Calls back with the whole body each time it changes. Returns the function that unsubscribes. */
  subscribe<Body>(
    path: string,
    onBody: (body: Body) => void,
    onError: (error: Refused | Unreachable) => void,
  ): () => void {
    const id = ++this.#lastId;
    let body: Record<string, unknown> = {};
    this.#listeners.set(id, (frame) => {
      if (frame instanceof Unreachable) return onError(frame);
      if ('status' in frame && frame.status !== 200) return onError(new Refused(frame.status, frame.body));
      body = 'changes' in frame ? applyChanges(body, frame.changes) : (frame.body as Record<string, unknown>);
      onBody(body as Body);
    });
    this.#send({ id, subscribe: path });
    return () => {
      this.#listeners.delete(id);
      this.#send({ id, unsubscribe: true });
    };
  }

  close(): void {
    this.socket.terminate();
  }

  #exchange<Body>(frame: { method: string; path: string; body?: unknown; token?: string }): Promise<Body> {
    const id = ++this.#lastId;
    return new Promise<Body>((resolve, reject) => {
      this.#listeners.set(id, (answer) => {
        if (answer instanceof Unreachable) reject(answer);
        else if ('status' in answer && answer.status < 400) resolve(answer.body as Body);
        else if ('status' in answer) reject(new Refused(answer.status, answer.body));
      });
      if (!this.#send({ id, ...frame })) reject(new Unreachable('Not connected to the daemon'));
    }).finally(() => this.#listeners.delete(id));
  }

  #send(frame: ClientFrame): boolean {
    const text = JSON.stringify(frame);
    if (Buffer.byteLength(text) > LARGEST_MESSAGE_BYTES) throw new UserError('The request is larger than 1 MiB');
    if (this.socket.readyState !== WebSocket.OPEN) return false;
    this.socket.send(text);
    return true;
  }
}
