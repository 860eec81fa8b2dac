import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, UserError } from '../support/errors.ts';
import { editorsOf, isRoot } from '../support/os-user.ts';
import type { CheckedConfig } from './schema.ts';
import { givenSettings, loadLocalSettings, loadSettings, type Settings } from './settings.ts';
import type { SiteOptions } from './site-options.ts';
import type { Flags } from './sources.ts';
import { prepareStateFolder, privateFolder, userStateFolder } from './state-folder.ts';
import { SYSTEM_STATE, siteNames, systemStateOf } from './system-sites.ts';

// A daemon notes the settings that it runs with, so that a command or a dispatcher that knows only the state folder finds
// the same site. They are values, not the config file's name: that file may have changed, and it is code.

/** Release 0.1.0 noted only its flags and variables, with no `format`; its `config` still has to be read. */
type Note = CheckedConfig & { format?: 2; config?: string };

/** The daemon's note comes first. */
const FILES = { daemon: 'started-with.json', 'queue:work': 'worked-with.json' };
type Starter = keyof typeof FILES;

const fileIn = (state: string, starter: Starter = 'daemon'): string => join(privateFolder(state), FILES[starter]);

export function rememberStart({ flags, database, ...settings }: Settings, starter: Starter = 'daemon'): void {
  const url = database.kind === 'server' ? database.url : undefined;
  const note: Note = { ...settings, format: 2, config: flags.config, database: url };
  const path = fileIn(settings.state, starter);
  writeFileSync(`${path}.${process.pid}`, JSON.stringify(note), { mode: 0o600, flush: true });
  renameSync(`${path}.${process.pid}`, path);
}

/** Removes the note of `queue:work`, which would otherwise keep its first settings for ever. */
export function forgetWorker(state: string): void {
  rmSync(fileIn(state, 'queue:work'), { force: true });
}

/** Undefined if nothing has run there. An unreadable note throws, since ignoring it could open another site. */
function readNote(state: string): Note | undefined {
  for (const path of [fileIn(state), fileIn(state, 'queue:work')]) {
    try {
      return { ...JSON.parse(readFileSync(path, 'utf8')) };
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') continue;
      throw new UserError(
        codeOf(error) === 'EACCES'
          ? `You may not read ${path}; run this as the daemon's user, or name the site with --wecode or WECODE_DIR`
          : `${path} is damaged (${codeOf(error) ?? 'not JSON'}); restart the daemon, which writes it again`,
      );
    }
  }
  return undefined;
}

/** Like readNote, but an unreadable note counts as none. */
export function peekAtNote(state: string): Note | undefined {
  try {
    return readNote(state);
  } catch {
    return undefined;
  }
}

/** A caller that names a Wecode folder and no state folder means the service of that site, if it may read its note. */
export function withServiceState<Given extends Flags>(flags: Given): Given {
  const { wecode, state } = givenSettings(flags, process.env);
  if (!wecode || state) return flags;
  const states = [undefined, ...siteNames()].map(systemStateOf);
  return { ...flags, state: states.find((each) => peekAtNote(each)?.wecode === wecode) };
}

/** A caller that names neither a state folder nor a site means the system's daemon, or else one of its own. */
export function stateToRecall({ state }: SiteOptions): string {
  if (state) return state;
  if (existsSync(fileIn(SYSTEM_STATE))) return SYSTEM_STATE;
  const own = userStateFolder(process.env);
  if (existsSync(privateFolder(own))) return own;
  // Whatever went to a new folder of its own would never reach the service.
  const names = siteNames().join(', ');
  if (names)
    throw new UserError(`This host has the sites ${names}; choose one with --site, or its folder with WECODE_STATE`);
  return existsSync(privateFolder(SYSTEM_STATE)) ? SYSTEM_STATE : own;
}

function recallSite(given: SiteOptions): Promise<Settings> {
  const state = stateToRecall(given);
  const note = readNote(state);
  if (!note || note.format) {
    const { format: _, config: __, ...values } = note ?? {};
    return loadSettings({ ...given, state }, process.env, values);
  }
  if (note.config && isRoot() && editorsOf([fileIn(state)]).length > 0)
    throw new UserError(
      `Root will not load a config file that another user named in ${fileIn(state)}; restart the daemon`,
    );
  return loadSettings({ ...note, ...given, state }, process.env, { redisUrl: undefined });
}

/** Like loadSettings, but what the caller does not say comes from the daemon that last ran on that state folder. */
export async function findClientSettings(flags: Flags): Promise<Settings> {
  const given = givenSettings(flags, process.env);
  if (!(given.wecode ?? given.database ?? given.config)) return recallSite(given);
  // The caller has named its site. If that is the daemon's, its jobs must still go where the daemon looks for them.
  const { state, wecode, database } = await loadLocalSettings(flags, process.env);
  const note = peekAtNote(state);
  const isSameSite = note?.format && note.wecode === wecode && note.database === database;
  if (!isSameSite || note.config !== (given.config ?? note.config)) return loadSettings(flags, process.env);
  const { databaseHosts, redisUrl, queue, queueConnection } = note;
  return loadSettings(flags, process.env, { databaseHosts, redisUrl, queue, queueConnection });
}

/** Like findClientSettings, and also prepares the state folder. */
export async function loadClientSettings(flags: Flags): Promise<Settings> {
  const settings = await findClientSettings(flags);
  prepareStateFolder(settings.state, { forItsOwner: true });
  return settings;
}
