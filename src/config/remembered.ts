import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { givenSettings, loadLocalSettings, loadSettings, type Settings } from './settings.ts';
import type { Flags } from './sources.ts';
import { prepareStateFolder, privateFolder } from './state-folder.ts';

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

/** Like loadSettings, but a caller that names no site gets the one that a daemon last ran on that state folder. */
export async function loadClientSettings(flags: Flags): Promise<Settings> {
  const local = await loadLocalSettings(flags, process.env);
  const namesSite = local.wecode ?? local.database ?? flags.config ?? process.env.WECODE_CONFIG;
  const given = { ...givenSettings(flags, process.env), state: local.state };
  const settings = await loadSettings(namesSite ? flags : { ...recall(local.state), ...given }, process.env);
  prepareStateFolder(settings.state);
  return settings;
}
