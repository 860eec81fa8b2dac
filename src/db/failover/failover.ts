import { connect, type Socket } from 'node:net';
import { type Connection, type ConnectionConfig, createConnection } from 'mariadb';
import { describeServer, type Server, type ServerAddress, serversOf } from '../../config/database-address.ts';
import { databaseMessage, ERRNO, errnoOf } from '../errors.ts';
import { chooseServer, describeProbe, type Probe, withOthersRefused } from './choose-server.ts';
import { recallIdentity, rememberIdentity } from './known-database.ts';
import { type Identity, isSameDatabase, probeServer } from './probe-server.ts';

const CHECK_EVERY_MS = 1000;
/** With the time between checks, well short of a lease. */
const SILENT_AFTER_MS = 3000;
const SILENCE_STEP_MS = 250;
const WRONG_SETTINGS: unknown[] = [ERRNO.accessDenied, ERRNO.databaseDenied, ERRNO.unknownDatabase];

/** Fails the driver's statements with `reason`. As an 'error' event it would reach a TLS socket that nobody listens to any more. */
function abort(socket: Socket, reason: string): void {
  socket.emit('end', new Error(reason));
  socket.destroy();
}

/** Makes all connections to one server of a list, and moves them to another when that one stops taking writes. */
export class Failover {
  /** Undefined until the first connection. */
  inUse: Server | undefined;
  #onMove: (message: string) => void = () => {};
  #identity: Identity | undefined;
  /** How to log in, as the pool last said. */
  #config: ConnectionConfig = {};
  #checking: Promise<void> | undefined;
  #checkedAt = Number.NEGATIVE_INFINITY;
  readonly #poolSockets = new Set<Socket>();
  readonly #probeSockets = new Set<Socket>();
  readonly #timer = setInterval(() => {
    // The driver removes all listeners from a socket that fails, so no event tells us.
    for (const socket of this.#poolSockets) if (socket.destroyed) this.#poolSockets.delete(socket);
    if (this.#poolSockets.size > 0) this.#check().catch(() => {});
  }, CHECK_EVERY_MS).unref();

  constructor(private readonly address: ServerAddress) {}

  async connect(config: ConnectionConfig): Promise<Connection> {
    this.#config = config;
    if (performance.now() - this.#checkedAt > 2 * CHECK_EVERY_MS) await this.#check();
    const server = this.inUse as Server;
    try {
      return await this.#open(server, this.#poolSockets).connecting;
    } catch (error) {
      await this.#check();
      if (this.inUse === server) throw error;
      return this.connect(config);
    }
  }

  /** Lets later moves, and later processes, tell the replicas of this database from other servers. */
  remember(mark: string | undefined): void {
    this.#identity = { ...(this.#identity as Identity), mark };
    rememberIdentity(this.address, this.#identity);
  }

  /** `onMove` gets a sentence for the log. */
  follow(onMove: (message: string) => void): void {
    this.#onMove = onMove;
  }

  /** How each address is doing now. */
  async survey(): Promise<Probe[]> {
    return withOthersRefused(await this.#probeAll(serversOf(this.address)), this.#identity);
  }

  close(): void {
    clearInterval(this.#timer);
    for (const socket of this.#probeSockets) abort(socket, 'closed');
  }

  /** On a socket of our own, since the driver cannot give up a statement to a silent server. */
  #open(server: Server, sockets: Set<Socket>): { socket: Socket; connecting: Promise<Connection> } {
    const socket = connect(server.port, server.host);
    sockets.add(socket);
    socket.on('error', () => {});
    return { socket, connecting: createConnection({ ...this.#config, ...server, stream: () => socket }) };
  }

  async #probe(server: Server): Promise<Probe> {
    const { socket, connecting } = this.#open(server, this.#probeSockets);
    // In steps, so that a pause of our own process does not count as the server's silence.
    let waitedMs = 0;
    const timer = setInterval(() => {
      waitedMs += SILENCE_STEP_MS;
      if (waitedMs >= SILENT_AFTER_MS) abort(socket, `silent for ${SILENT_AFTER_MS / 1000} s`);
    }, SILENCE_STEP_MS);
    try {
      const connection = await connecting;
      connection.on('error', () => {});
      const health = await probeServer(connection);
      await connection.end();
      return { server, ...health };
    } catch (error) {
      return { server, error, fault: `cannot be used (${databaseMessage(error)})` };
    } finally {
      clearInterval(timer);
      this.#probeSockets.delete(socket);
      socket.destroy();
    }
  }

  #probeAll(servers: Server[]): Promise<Probe[]> {
    return Promise.all(servers.map((server) => this.#probe(server)));
  }

  /** Throws if no server takes writes. */
  #check(): Promise<void> {
    this.#checking ??= this.#moveIfNeeded().finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  async #moveIfNeeded(): Promise<void> {
    const old = this.inUse;
    const [present] = withOthersRefused(await this.#probeAll(old ? [old] : []), this.#identity);
    if (!present || present.fault) {
      const others = serversOf(this.address).filter((each) => !old || describeServer(each) !== describeServer(old));
      this.#moveToOneOf(await this.#probeAll(others), present);
    }
    this.#checkedAt = performance.now();
  }

  #moveToOneOf(found: Probe[], present: Probe | undefined): void {
    const probes = withOthersRefused(found, this.#identity ?? this.#recall(found));
    const chosen = chooseServer(probes);
    if (!chosen) {
      // A server that still answers is still good for reading.
      if (present?.identity && isSameDatabase(present.identity, this.#identity as Identity)) return;
      const all = present ? [present, ...probes] : probes;
      const refusals = all.filter(({ error }) => WRONG_SETTINGS.includes(errnoOf(error)));
      if (refusals.length > 0 && !all.some(({ identity }) => identity)) throw refusals[0]?.error;
      throw new Error(`no address accepts writes: ${all.map(describeProbe).join(', and ')}`);
    }
    this.inUse = chosen.server;
    this.#identity = { ...chosen.identity, mark: chosen.identity.mark ?? this.#identity?.mark };
    if (!present) return;
    // What was under way fails as if the connection were lost, which every caller is ready for.
    for (const socket of this.#poolSockets) abort(socket, describeProbe(present));
    this.#onMove(`Now using the database at ${describeServer(chosen.server)}, since ${describeProbe(present)}`);
  }

  /** The database that was in use before this process. If every server answers and none has it, it has been replaced. */
  #recall(probes: Probe[]): Identity | undefined {
    const known = recallIdentity(this.address);
    return known && probes.some(({ identity }) => !identity || isSameDatabase(known, identity)) ? known : undefined;
  }
}
