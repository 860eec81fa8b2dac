import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, messageOf, UserError } from '../support/errors.ts';

export type HealthStatus = 'starting' | 'ok' | 'stopping';

/** Serves `GET /health` on loopback. */
export async function listen(port: number, health: () => HealthStatus): Promise<{ port: number }> {
  const server = createServer((request, response) => {
    const isHealth = request.url?.split('?')[0] === '/health' && ['GET', 'HEAD'].includes(request.method ?? '');
    const status = health();
    response.writeHead(isHealth ? (status === 'ok' ? 200 : 503) : 404, { 'Content-Type': 'application/json' });
    response.end(JSON.stringify(isHealth ? { status } : { error: 'Not found' }));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((error: unknown) => {
    const why = codeOf(error) === 'EADDRINUSE' ? 'it is in use, perhaps by another wecode-daemon' : messageOf(error);
    throw new UserError(`Cannot listen on port ${port}: ${why}; choose another with --port`);
  });
  return { port: (server.address() as AddressInfo).port };
}
