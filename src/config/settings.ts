import { join, resolve } from 'node:path';
import { UserError } from '../support/errors.ts';
import {
  type DatabaseAddress,
  DEFAULT_DATABASE_PORT,
  isOnThisHost,
  parseDatabaseUrl,
  parseServers,
  type ServerAddress,
} from './database-address.ts';
import { DEFAULTS } from './descriptions.ts';
import type { CheckedConfig } from './schema.ts';
import type { SiteOptions } from './site-options.ts';
import { type Flags, fromConfigFile, fromEnvironment, fromFlags } from './sources.ts';
import { privateFolder, userStateFolder } from './state-folder.ts';
import { readWecodeEnv } from './wecode-env.ts';

type Defaulted = Exclude<keyof typeof DEFAULTS, 'redisUrl'> | 'state' | 'languages' | 'toolchainFolders';

/** The settings that can be known without opening Wecode's `.env`. */
export type LocalSettings = CheckedConfig & Required<Pick<CheckedConfig, Defaulted>>;

export interface Settings extends Omit<LocalSettings, 'database'> {
  database: DatabaseAddress;
  appUrl: string;
  onWebHost: boolean;
  /** What flags and variables said, for a reload. */
  flags: SiteOptions;
}

/** Each source overrides the one before it: defaults, what is `recalled` from a daemon, the config file, the environment, flags. */
export async function loadLocalSettings(
  flags: Flags,
  env: NodeJS.ProcessEnv,
  recalled: CheckedConfig = {},
): Promise<LocalSettings> {
  const configFile = flags.config ?? (env.WECODE_CONFIG || undefined);
  return {
    ...DEFAULTS,
    state: userStateFolder(env),
    languages: {},
    toolchainFolders: [],
    ...recalled,
    ...(configFile === undefined ? {} : await fromConfigFile(String(configFile))),
    ...fromEnvironment(env),
    ...fromFlags(flags),
  };
}

/** Completes an address that may be a list. */
function withState(address: ServerAddress, state: string): ServerAddress {
  if (!address.others) return address;
  if (address.socket)
    throw new UserError(
      `${address.origin} names both a socket and several database addresses; remove one or the other`,
    );
  return { ...address, privateFolder: privateFolder(state) };
}

function siteDatabase({ database, databaseHosts, state }: LocalSettings, ofWecode?: ServerAddress): DatabaseAddress {
  const address = database ? addressFromUrl(database, 'the database setting (WECODE_DATABASE_URL)', state) : ofWecode;
  const origin = 'the databaseHosts setting (WECODE_DATABASE_HOSTS)';
  if (address && databaseHosts)
    return withState({ ...address, ...parseServers(databaseHosts, address.port, origin), socket: undefined }, state);
  if (address) return withState(address, state);
  if (databaseHosts)
    throw new UserError(`There is no login for the addresses in ${origin}; also set --wecode or WECODE_DATABASE_URL`);
  return { kind: 'file', path: join(privateFolder(state), 'wecode.sqlite') };
}

export function addressFromUrl(url: string, origin: string, state: string): ServerAddress {
  const { name, ...parts } = parseDatabaseUrl(url, origin);
  if (!name) throw new UserError(`${origin} names no database; end the URL with /name`);
  const defaults = { host: '127.0.0.1', port: DEFAULT_DATABASE_PORT, username: '', password: '' };
  return withState({ ...defaults, ...parts, kind: 'server', name, origin, url }, state);
}

/** What flags and variables say, with absolute paths. */
export function givenSettings(flags: Flags, env: NodeJS.ProcessEnv): SiteOptions {
  const config = flags.config ?? (env.WECODE_CONFIG || undefined);
  return {
    ...fromEnvironment(env),
    ...fromFlags(flags),
    ...(config === undefined ? {} : { config: resolve(String(config)) }),
  };
}

export async function loadSettings(flags: Flags, env: NodeJS.ProcessEnv, recalled?: CheckedConfig): Promise<Settings> {
  const local = await loadLocalSettings(flags, env, recalled);
  const wecode = local.wecode ? readWecodeEnv(local.wecode) : undefined;
  const database = siteDatabase(local, wecode?.database);
  return {
    ...local,
    database,
    flags: givenSettings(flags, env),
    mail: local.mail ?? wecode?.mail,
    mailFrom: local.mailFrom ?? wecode?.mailFrom,
    appUrl: (local.appUrl ?? wecode?.appUrl ?? 'http://localhost').replace(/\/+$/, ''),
    onWebHost: local.onWebHost ?? isOnThisHost(database),
  };
}
