import { existsSync, readdirSync } from 'node:fs';
import { UsageError } from '../support/errors.ts';

// A host may have several sites, each with a service of its own. The first needs no name.

export const SYSTEM_STATE = '/var/lib/wecode-queue';
export const DEFAULT_PORT = 7420;
/** The source of a regular expression. */
export const SITE_NAME = '[A-Za-z\\d][\\w-]{0,39}';

export function checkSiteName(name: string): string {
  if (new RegExp(`^${SITE_NAME}$`).test(name)) return name;
  throw new UsageError(`"${name}" cannot name a site; use up to 40 letters, digits, - and _, like cs101`);
}

/** What follows `wecode-daemon` and `wecode-queue` in the names of a site's unit, files and folders. */
export const suffixOf = (name: string | undefined): string => (name === undefined ? '' : `-${checkSiteName(name)}`);

export const systemStateOf = (name: string | undefined): string => SYSTEM_STATE + suffixOf(name);

export function unitOfState(state: string): string {
  return `wecode-daemon${state.startsWith(`${SYSTEM_STATE}-`) ? state.slice(SYSTEM_STATE.length) : ''}`;
}

/** The named sites whose services have run on this host. */
export function siteNames(): string[] {
  const folders = existsSync('/var/lib') ? readdirSync('/var/lib').sort() : [];
  return folders.flatMap((folder) => new RegExp(`^wecode-queue-(${SITE_NAME})$`).exec(folder)?.[1] ?? []);
}

export function stateOfNamedSite(name: string): string {
  if (existsSync(systemStateOf(name))) return systemStateOf(name);
  const others = siteNames();
  const cure = others.length > 0 ? `there are ${others.join(', ')}` : `start wecode-daemon${suffixOf(name)} first`;
  throw new UsageError(`No site named ${name} has run on this host; ${cure}`);
}
