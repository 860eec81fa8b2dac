import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { socketAddressOf } from '../../config/socket-path.ts';

// A dispatcher on the daemon's host writes to this socket, so that a new job need not wait for the next poll. No job depends on it.

const SOCKET = 'jobs.sock';

/** The latest listener takes the socket over. Returns the function that stops listening. */
export async function listenForWakes(state: string, onWake: () => void): Promise<() => void> {
  const callers = new Set<Socket>();
  const server = createServer((socket) => {
    callers.add(socket);
    socket
      .on('data', onWake)
      .on('error', () => {})
      .on('close', () => callers.delete(socket));
  });
  server.maxConnections = 256;
  rmSync(join(state, SOCKET), { force: true });
  await once(server.listen(socketAddressOf(state, SOCKET)), 'listening');
  chmodSync(join(state, SOCKET), 0o660);
  return () => {
    server.close();
    for (const socket of callers) socket.destroy();
  };
}

export class WakeSocket {
  #socket: Socket | undefined;

  constructor(private readonly state: string) {}

  wake(): void {
    if (!this.#socket?.writable)
      this.#socket = connect(socketAddressOf(this.state, SOCKET))
        .on('error', () => {})
        .unref();
    this.#socket.write('.');
  }
}
