import { isUtf8 } from 'node:buffer';
import { dirname, resolve } from 'node:path';
import { isOptions, nearestName } from '../support/arguments.ts';
import { messageOf, UsageError, UserError } from '../support/errors.ts';
import { VARIABLES } from './descriptions.ts';
import { type CheckedConfig, configSchema } from './schema.ts';
import { readSettingsFile } from './settings-file.ts';
import { importConfig } from './user-code.ts';

type Key = keyof CheckedConfig;
export type Flags = Partial<Record<Key | 'config', unknown>>;

const SETTINGS = Object.keys(configSchema.shape);
const PATH_KEYS = [
  'wecode',
  'state',
  'assignmentsRoot',
  'testerPath',
  'tlsCert',
  'tlsKey',
  'jobs',
  'backupFolder',
] as const;

/** Checks the settings of one source. `nameOf` spells a setting as that source does. */
function check(values: object, nameOf: (key: string) => string, folder: string, Refusal = UserError): CheckedConfig {
  const given = Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));
  const { data, error } = configSchema.safeParse(given, { reportInput: true });
  if (data) {
    for (const key of PATH_KEYS) if (data[key]) data[key] = resolve(folder, data[key]);
    for (const connection of Object.values(data.queue?.connections ?? {}))
      connection.path &&= resolve(folder, connection.path);
    return data;
  }
  const [issue] = error.issues;
  if (issue?.code === 'unrecognized_keys') {
    const name = nameOf([...issue.path, issue.keys[0]].join('.'));
    const nearest = issue.path.length === 0 && nearestName(issue.keys[0] ?? '', SETTINGS);
    throw new UserError(`${name} is not a setting; ${nearest ? `write "${nearest}"` : 'docs/reference.md lists them'}`);
  }
  const isPlain = ['string', 'number'].includes(typeof issue?.input);
  const mayHoldPassword = /url|^mail/i.test(String(issue?.path.at(-1)));
  const found = isPlain && !mayHoldPassword ? `, not "${issue?.input}"` : '';
  throw new Refusal(`${nameOf(issue?.path.join('.') ?? '')} ${issue?.message}${found}`);
}

export function fromFlags(flags: Flags): CheckedConfig {
  const values = Object.fromEntries(Object.keys(VARIABLES).map((key) => [key, flags[key as Key]]));
  return check(values, (key) => `--${key}`, '.', UsageError);
}

export function fromEnvironment(env: NodeJS.ProcessEnv): CheckedConfig {
  const values = Object.fromEntries(Object.entries(VARIABLES).map(([key, name]) => [key, env[name] || undefined]));
  // "sync" is Laravel's value, and comes from a shell or a unit that has loaded Wecode's .env.
  if (values.queueConnection === 'sync') values.queueConnection = undefined;
  return check(values, (key) => VARIABLES[key] ?? key, '.');
}

export async function fromConfigFile(file: string): Promise<CheckedConfig> {
  const path = resolve(file);
  const bytes = readSettingsFile(path);
  if (bytes.includes(0)) throw new UserError(`${path} is saved as UTF-16; save it as UTF-8`);
  if (!isUtf8(bytes)) throw new UserError(`${path} is saved in a legacy code page; save it as UTF-8`);
  const exported = await importConfig(path, bytes.toString()).catch((error: unknown) => {
    throw new UserError(`${path} does not load as an ES module: ${messageOf(error)}`);
  });
  const settings = exported.default;
  if (!isOptions(settings))
    throw new UserError(`${path} must export its settings, like: export default { workers: 4 }`);
  // We ignore a named export, so the daemon's own routes would run without the guards that it adds.
  if ('routes' in exported && !('routes' in settings))
    throw new UserError(`${path} has routes as a named export, which has no effect; write export default { routes }`);
  return check(settings, (key) => `${path}: ${key}`, dirname(path));
}
