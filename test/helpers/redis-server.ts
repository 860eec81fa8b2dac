import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { freePort, until } from './wait.ts';

/** A private server on loopback. With `durable`, each write is synced to `folder`. */
export async function startRedis(folder: string, { port = 0, durable = false } = {}) {
  port ||= await freePort();
  const persistence = durable ? ['--appendonly', 'yes', '--appendfsync', 'always'] : [];
  const server = spawn('redis-server', [
    '--port',
    `${port}`,
    '--bind',
    '127.0.0.1',
    '--dir',
    folder,
    '--save',
    '',
    ...persistence,
  ]);
  let log = '';
  server.stdout.on('data', (text) => {
    log += text;
  });
  await until('Redis starts', () => log.includes('Ready to accept'));
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    kill: async () => void (server.kill('SIGKILL') && (await once(server, 'exit'))),
  };
}
