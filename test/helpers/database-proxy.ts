import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Stands between a daemon and the test's MariaDB or Redis, as a network that can fail. */
export class DatabaseProxy {
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer((client) => this.#join(client));
  /** What the client sends still arrives. */
  dropsAnswers = false;
  #isSilent = false;
  #nextCut: { words: string; when: 'before' | 'after' } | undefined;

  /** A port of loopback, or a Unix socket. */
  constructor(private readonly database: number | string) {}

  /** On a Unix socket, or else on a free port of loopback. */
  async listen(path?: string) {
    await once(path ? this.#server.listen(path) : this.#server.listen(0, '127.0.0.1'), 'listening');
    return this;
  }

  get port() {
    return (this.#server.address() as AddressInfo).port;
  }

  /** Like a pulled cable: nothing passes, and neither end is told. What was sent meanwhile arrives afterwards. */
  setSilent(isSilent: boolean) {
    this.#isSilent = isSilent;
    for (const socket of this.#sockets) socket[isSilent ? 'pause' : 'resume']();
  }

  /** As after a failover: they stay open and say nothing, while new ones work. */
  silenceOpenConnections() {
    for (const socket of this.#sockets) socket.pause();
  }

  cutAll() {
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Cuts the connection of the next statement with these words: before the server has it, or after it has and before it answers. */
  cutAt(words: string, when: 'before' | 'after') {
    this.#nextCut = { words, when };
  }

  close() {
    this.cutAll();
    this.#server.close();
  }

  #join(client: Socket) {
    const server = typeof this.database === 'string' ? connect(this.database) : connect(this.database, '127.0.0.1');
    let losesAnswer = false;
    client.on('data', (bytes) => {
      const cut = this.#nextCut && bytes.includes(this.#nextCut.words) ? this.#nextCut.when : undefined;
      if (cut) this.#nextCut = undefined;
      losesAnswer ||= cut === 'after';
      if (cut === 'before') client.destroy();
      else server.write(bytes);
    });
    server.on('data', (bytes) => (losesAnswer ? client.destroy() : this.dropsAnswers || client.write(bytes)));
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ] as const) {
      this.#sockets.add(socket.setNoDelay());
      if (this.#isSilent) socket.pause();
      socket
        .on('error', () => {})
        .on('close', () => {
          this.#sockets.delete(socket);
          other.destroy();
        });
    }
  }
}
