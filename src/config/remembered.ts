import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { givenSettings, loadLocalSettings, loadSettings, type Settings } from './settings.ts';
import type { Flags } from './sources.ts';
import { prepareStateFolder, privateFolder, SYSTEM_STATE } from './state-folder.ts';

// A daemon notes how it was started, so that a command or a dispatcher that knows only the state folder finds the same site.

const fileIn = (state: string): string => join(privateFolder(state), 'started-with.json');

export function rememberStart({ state, flags }: Settings): void {
  writeFileSync(`${fileIn(state)}.${process.pid}`, JSON.stringify(flags), { mode: 0o600 });
  renameSync(`${fileIn(state)}.${process.pid}`, fileIn(state));
}

function recall(state: string): Flags {
  try {
    return JSON.parse(readFileSync(fileIn(state), 'utf8')) as Flags;
  } catch {
    return {};
  }
}

/** A caller that names neither a state folder nor a site means the system's daemon, if it may read that one's secrets. */
function stateToRecall(own: string, isNamed: boolean): string {
  return isNamed || !existsSync(fileIn(SYSTEM_STATE)) ? own : SYSTEM_STATE;
}

/** Like loadSettings, but a caller that names no site gets the one that a daemon last ran on that state folder. */
export async function findClientSettings(flags: Flags): Promise<Settings> {
  const local = await loadLocalSettings(flags, process.env);
  if (local.wecode ?? local.database ?? flags.config ?? process.env.WECODE_CONFIG)
    return loadSettings(flags, process.env);
  const given = givenSettings(flags, process.env);
  const state = stateToRecall(local.state, given.state !== undefined);
  return loadSettings({ ...recall(state), ...given, state }, process.env);
}

/** The same, for a caller that will use the state folder. */
export async function loadClientSettings(flags: Flags): Promise<Settings> {
  const settings = await findClientSettings(flags);
  prepareStateFolder(settings.state);
  return settings;
}
