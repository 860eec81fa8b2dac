import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { secretPath } from '../../src/config/state-folder.ts';
import { runWecode } from './cli.ts';
import { Daemon } from './daemon.ts';
import { folderWith } from './files.ts';
import { InProcessDaemon, type InProcessOptions } from './in-process-daemon.ts';
import { type Engine, Site } from './site.ts';
import { until } from './wait.ts';

export const PASSWORD = 'mật khẩu 123';
/** As PHP's password_hash() made it. */
export const PHP_HASH = '$2y$10$bXzdmNZAMFdlxWvFt0bcCe1HSxDnoWBm1.hihzQeJ31/gCdoL.uuW';
/** Of the same password at bcrypt's lowest cost, which is 64 times as quick to check. */
export const QUICK_HASH = '$2y$04$eR8a7HjOUlGaJ6/uALkZ7ejXFVwuv3fm9h2GuWiLhKKcbmNhrxS7u';
export const WECODE_ROLES = ['admin', 'head_instructor', 'instructor', 'student'];

export async function addStaff(site: Site, password = QUICK_HASH) {
  for (const [index, role] of WECODE_ROLES.entries()) await site.user(role, { password, role_id: index + 1 });
}

export interface ControlOptions extends InProcessOptions {
  limit?: number;
  /** For a test that signals the daemon, or starts it in a way of its own. */
  asProcess?: boolean;
}

/** A site with one account for each role, named after it, and a daemon. Nothing is judged at the default limit of 0. */
export async function controlled(on: Engine | Site, { limit = 0, asProcess = false, ...options }: ControlOptions = {}) {
  const site = typeof on === 'string' ? await Site.create(on) : on;
  await addStaff(site);
  await site.set({ concurent_queue_process: limit });
  const daemon = await (asProcess ? Daemon : InProcessDaemon).start(site, options);
  const key = readFileSync(secretPath(options.state ?? site.state, 'operator.key'), 'utf8').trim();
  const url = `http://127.0.0.1:${daemon.port}`;
  const home = folderWith();

  async function call(route: string, body?: unknown, token: string | null = key) {
    const [method, path] = route.split(' ');
    const response = await fetch(url + path, {
      method,
      body: JSON.stringify(body),
      headers: token ? { Authorization: `Bearer ${token}` } : {},
    });
    const text = await response.text();
    return {
      status: response.status,
      text,
      body: response.headers.get('content-type')?.includes('json') && text ? JSON.parse(text) : text,
    };
  }
  const login = async (username: string): Promise<string> =>
    (await call('POST /auth/login', { username, password: PASSWORD }, null)).body.token;
  const wecode = (args: string | string[], { input = '', env = {} } = {}) =>
    runWecode(typeof args === 'string' ? args.split(' ') : args, {
      input,
      env: { WECODE_STATE: site.state, XDG_CONFIG_HOME: home, ...env },
    });

  async function socket(token: string | null = key, headers = {}) {
    const ws = new WebSocket(url, { headers: { ...(token && { Authorization: `Bearer ${token}` }), ...headers } });
    onTestFinished(() => ws.terminate());
    const frames: ReturnType<typeof JSON.parse>[] = [];
    ws.on('message', (data) => frames.push(JSON.parse(`${data}`))).on('error', () => {});
    const closed = new Promise<number>((resolve) => ws.on('close', resolve));
    await once(ws, 'open');
    const next = () => until('a frame arrives', () => frames.shift());
    const send = (frame: unknown) => ws.send(typeof frame === 'string' ? frame : JSON.stringify(frame));
    const ask = (frame: unknown) => {
      send(frame);
      return next();
    };
    return { ws, frames, closed, next, send, ask };
  }
  return { site, daemon, key, url, home, call, login, wecode, socket };
}
