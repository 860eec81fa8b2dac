import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { socketAddressOf } from '../config/socket-path.ts';

// A dispatcher on the daemon's host rings, so that a new job need not wait for the next poll. No job depends on it.

const BELL = 'jobs.sock';

/** The latest listener takes the socket over. Returns the function that stops listening. */
export async function listenForRings(state: string, onRing: () => void): Promise<() => void> {
  const callers = new Set<Socket>();
  const server = createServer((socket) => {
    callers.add(socket);
    socket
      .on('data', onRing)
      .on('error', () => {})
      .on('close', () => callers.delete(socket));
  });
  server.maxConnections = 256;
  rmSync(join(state, BELL), { force: true });
  await once(server.listen(socketAddressOf(state, BELL)), 'listening');
  chmodSync(join(state, BELL), 0o660);
  return () => {
    server.close();
    for (const socket of callers) socket.destroy();
  };
}

export class Doorbell {
  #socket: Socket | undefined;

  constructor(private readonly state: string) {}

  ring(): void {
    if (!this.#socket?.writable)
      this.#socket = connect(socketAddressOf(this.state, BELL))
        .on('error', () => {})
        .unref();
    this.#socket.write('.');
  }
}
