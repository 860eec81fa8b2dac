import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { type AddressInfo, connect } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { isLoopback } from '../config/database-address.ts';
import type { Settings } from '../config/settings.ts';
import { readSettingsFile } from '../config/settings-file.ts';
import { socketAddressOf, socketFileOf } from '../config/socket-path.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import type { Logger } from '../support/log.ts';
import { Connection } from './connection.ts';
import { LARGEST_MESSAGE_BYTES } from './constants.ts';
import { type Answer, serveHttp } from './http.ts';
import { callerOf, FOREIGN_ORIGIN, hasForeignOrigin } from './origin.ts';

type ServerSettings = Pick<
  Settings,
  'state' | 'host' | 'port' | 'tlsCert' | 'tlsKey' | 'sendPasswordsUnencrypted' | 'publicUrl'
>;

interface ControlServer {
  /** Like `127.0.0.1:7420`. */
  address: string;
  close(): void;
}

/** A command that waits for a result holds one, and a browser up to six for a few seconds. */
const MOST_CONNECTIONS = 2048;
/** Holds all who connect while the daemon is busy. Past Node's 511, the kernel delays or refuses them. */
const BACKLOG = 2 * MOST_CONNECTIONS;
const MOST_FOR_ONE_ACCOUNT = 32;
const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 2000 };

function tcpServer({ host, tlsCert, tlsKey, sendPasswordsUnencrypted }: ServerSettings): Server {
  if (!tlsCert !== !tlsKey) throw new UserError('TLS needs both --tls-cert and --tls-key');
  if (tlsCert && tlsKey) {
    const pair = { cert: readSettingsFile(tlsCert), key: readSettingsFile(tlsKey) };
    try {
      return createTlsServer({ ...pair, ...TIMEOUTS, handshakeTimeout: 10_000 });
    } catch (error) {
      throw new UserError(`${tlsCert} and ${tlsKey} are not a certificate and its key in PEM: ${messageOf(error)}`);
    }
  }
  if (isLoopback(host) || sendPasswordsUnencrypted) return createServer(TIMEOUTS);
  throw new UserError(
    `On ${host}, anyone on the network could read passwords; give --tls-cert and --tls-key, or --send-passwords-unencrypted`,
  );
}

async function isServed(address: string): Promise<boolean> {
  const probe = connect(address);
  return once(probe, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => probe.destroy());
}

function upgrader(
  answer: Answer,
  publicUrl: string | undefined,
): {
  upgrade: (request: IncomingMessage, stream: Duplex, head: Buffer) => void;
  close: () => void;
} {
  const sockets = new WebSocketServer({ noServer: true, maxPayload: LARGEST_MESSAGE_BYTES });
  const connections = new Set<Connection>();
  const admits = (username: string): boolean =>
    [...connections].filter((other) => other.username === username).length < MOST_FOR_ONE_ACCOUNT;
  return {
    upgrade(request, stream, head) {
      stream.on('error', () => {});
      if (hasForeignOrigin(request, publicUrl)) {
        stream.end(`HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n${FOREIGN_ORIGIN}\n`, () => stream.destroy());
        return;
      }
      sockets.handleUpgrade(request, stream, head, (socket) => {
        const connection = new Connection(socket, callerOf(request, publicUrl), answer, admits);
        connections.add(connection);
        socket.on('close', () => connections.delete(connection));
      });
    },
    close() {
      for (const socket of sockets.clients) socket.close(1001, 'The daemon is stopping');
    },
  };
}

/** Serves `answer` over HTTP and WebSocket, on TCP and on the state folder's Unix socket. */
export async function listen(settings: ServerSettings, answer: Answer, log: Logger): Promise<ControlServer> {
  const { host, port, state, publicUrl } = settings;
  const tcp = tcpServer(settings);
  const unix = createServer(TIMEOUTS);
  const webSockets = upgrader(answer, publicUrl);
  for (const server of [tcp, unix]) {
    server.maxConnections = MOST_CONNECTIONS;
    server.on('request', (request, response) => void serveHttp(answer, request, response, publicUrl));
    server.on('upgrade', webSockets.upgrade);
  }
  await once(tcp.listen(port, host, BACKLOG), 'listening').catch((error: unknown) => {
    const why = codeOf(error) === 'EADDRINUSE' ? 'it is in use, perhaps by another wecode-daemon' : messageOf(error);
    throw new UserError(`Cannot listen on ${host}:${port}: ${why}; choose another with --port or --host`);
  });
  try {
    if (await isServed(socketAddressOf(state))) throw new Error('another daemon serves it');
    rmSync(socketFileOf(state), { force: true });
    await once(unix.listen(socketAddressOf(state), BACKLOG), 'listening');
    // Anyone on the host may connect, as on loopback; they still have to log in.
    chmodSync(socketFileOf(state), 0o666);
  } catch (error) {
    log.warn(`Not listening on ${socketFileOf(state)}: ${messageOf(error)}`);
  }
  for (const server of [tcp, unix]) server.on('error', (error) => log.warn(`The control channel: ${error.message}`));
  return {
    address: `${host}:${(tcp.address() as AddressInfo).port}`,
    close() {
      webSockets.close();
      for (const server of [tcp, unix]) if (server.listening) server.close();
    },
  };
}
