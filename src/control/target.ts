import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { socketFileOf } from '../config/socket-path.ts';
import { secretPath, userStateFolder } from '../config/state-folder.ts';
import { DEFAULT_PORT, SYSTEM_STATE, siteNames, stateOfNamedSite } from '../config/system-sites.ts';
import { UsageError } from '../support/errors.ts';
import { isRoot, ownerOf } from '../support/os-user.ts';

// Which daemon a client talks to, and with what token.

export type Target = { url: string } | { state: string };

export interface TargetFlags {
  url?: string;
  state?: string;
}

/** The flags with which every client chooses its daemon. */
export const TARGET_OPTIONS = {
  site: {
    type: 'string',
    requiresArg: true,
    describe: 'One of several sites on this host, as "service install --name" named it',
  },
  state: { type: 'string', requiresArg: true, describe: "The daemon's state folder" },
  url: { type: 'string', requiresArg: true, describe: "The daemon's address, like ws://127.0.0.1:7420" },
} as const;

/** The state folder that --site or --state names. */
export function chosenState({ site, state, url }: TargetFlags & { site?: string }): string | undefined {
  if (site === undefined) return state;
  if (state !== undefined || url !== undefined) throw new UsageError('Give only one of --site, --state and --url');
  return stateOfNamedSite(site);
}

function listensOnLoopback(port: number): boolean {
  const hex = port.toString(16).toUpperCase().padStart(4, '0');
  const sockets = readOrNothing(() => readFileSync('/proc/net/tcp', 'utf8')) ?? '';
  // The local address, no peer, and the state LISTEN.
  return ['0100007F', '00000000'].some((address) => sockets.includes(` ${address}:${hex} 00000000:0000 0A `));
}

export function findTarget({ url, state }: TargetFlags, env: NodeJS.ProcessEnv): Target {
  const address = url ?? (state === undefined ? env.WECODE_URL : undefined);
  if (address) {
    if (!/^(ws|http)s?:\/\//i.test(address) || !URL.canParse(address))
      throw new UsageError(`The URL must look like ws://127.0.0.1:7420, not "${address}"`);
    return { url: new URL(address).origin.replace(/^http/, 'ws') };
  }
  const named = state ?? env.WECODE_STATE;
  if (named) return { state: resolve(named) };
  const usual = [SYSTEM_STATE, userStateFolder(env)];
  const running = usual.find((folder) => existsSync(socketFileOf(folder)));
  const names = running ? [] : siteNames();
  // We never guess the site: the command might empty another class's queue.
  if (names.length > 0 && !existsSync(SYSTEM_STATE))
    throw new UsageError(`Choose a site with --site; this host has ${names.join(', ')}`);
  // A daemon under another account keeps its socket in a home folder that we cannot enter.
  const port = Number(env.WECODE_PORT || DEFAULT_PORT);
  const hasOwnSite = usual.some((folder) => existsSync(secretPath(folder, 'operator.key')));
  if (!running && !hasOwnSite && listensOnLoopback(port)) return { url: `ws://127.0.0.1:${port}` };
  return { state: running ?? usual.find((folder) => existsSync(folder)) ?? userStateFolder(env) };
}

export function describeTarget(target: Target): string {
  return 'url' in target ? target.url : socketFileOf(target.state);
}

function tokenFile(env: NodeJS.ProcessEnv): string {
  return join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'wecode-queue/tokens.json');
}

function readOrNothing<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function savedTokens(env: NodeJS.ProcessEnv): Record<string, string> {
  return { ...readOrNothing(() => JSON.parse(readFileSync(tokenFile(env), 'utf8'))) };
}

/** Tokens are saved per daemon, so that one daemon's token is never sent to another. */
export function savedToken(target: Target, env: NodeJS.ProcessEnv): string | undefined {
  return savedTokens(env)[describeTarget(target)];
}

export function saveToken(target: Target, token: string | undefined, env: NodeJS.ProcessEnv): void {
  const path = tokenFile(env);
  const draft = `${tokenFile(env)}.${process.pid}`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(draft, JSON.stringify({ ...savedTokens(env), [describeTarget(target)]: token }), { mode: 0o600 });
  renameSync(draft, path);
}

/** Root must not follow a symlink in another user's folder, or it would send any file to that user's daemon as the key. */
function readOperatorKey(state: string): string {
  const noLink = isRoot() && ownerOf(state) ? constants.O_NOFOLLOW : 0;
  const file = openSync(secretPath(state, 'operator.key'), constants.O_RDONLY | noLink);
  try {
    return readFileSync(file, 'utf8').trim();
  } finally {
    closeSync(file);
  }
}

/** The tokens to try, in order. The operator key is there only for those who may read the state folder's secrets. */
export function tokensFor(target: Target, env: NodeJS.ProcessEnv): string[] {
  if (env.WECODE_TOKEN) return [env.WECODE_TOKEN.trim()];
  const key = 'state' in target ? readOrNothing(() => readOperatorKey(target.state)) : undefined;
  return [savedToken(target, env), key].filter((token) => token !== undefined);
}

/** The name under which the operator key appears in the audit log. */
export function localUserName(env: NodeJS.ProcessEnv): string {
  return (env.SUDO_USER ?? readOrNothing(() => userInfo().username) ?? '').replace(/[^\w.-]/g, '_');
}
