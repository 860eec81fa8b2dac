import { readFileSync } from 'node:fs';
import { UserError } from '../support/errors.ts';
import type { Account } from './owner.ts';

export interface UnitValues extends Account {
  /** For a named site: the suffix of its unit and folders, and its own port. */
  own?: { suffix: string; port: number };
  /** Undefined for a course, whose files are all in its state folder. */
  wecode: string | undefined;
  writable: string[];
  command: string[];
}

/** A course has no other copy of its grades, so its unit sets this. */
export const BACKUP_CRON = 'WECODE_BACKUP_CRON';

export function shippedFile(name: string): string {
  return readFileSync(new URL(`./systemd/${name}`, import.meta.resolve('wecode-queue/package.json')), 'utf8');
}

/** Quotes one word for a unit file. systemd expands %, so that is doubled. */
function word(text: string): string {
  if (/\p{Cc}/u.test(text))
    throw new UserError(`"${text}" has a control character, which a unit file cannot hold; rename it`);
  const escaped = text.replaceAll('%', '%%');
  return /^[\w@%+=:,./-]+$/.test(escaped) ? escaped : `"${escaped.replace(/["\\]/g, '\\$&')}"`;
}

/** The value that a unit of ours gives a variable. */
export function variableIn(unit: string, name: string): string | undefined {
  const [, bare, quoted] = new RegExp(`^Environment=(?:${name}=(.*)|"${name}=(.*)")$`, 'm').exec(unit) ?? [];
  return (bare ?? quoted?.replace(/\\(.)/g, '$1'))?.replaceAll('%%', '%');
}

/** The shipped unit, for one site. */
export function fillUnit({ user, group, own, wecode, writable, command }: UnitValues): string {
  const commandLine = command.map((part) => word(part.replaceAll('$', () => '$$'))).join(' ');
  const site = wecode === undefined ? `${BACKUP_CRON}=0 3 * * *` : `WECODE_DIR=${wecode}`;
  const variables = own ? [site, `WECODE_PORT=${own.port}`] : [site];
  const lines = {
    'User=': `User=${word(user)}`,
    'Group=': `Group=${word(group)}`,
    'Environment=WECODE_DIR=': variables.map((variable) => `Environment=${word(variable)}`).join('\n'),
    // The dash lets the daemon start, and say what is wrong, while a mount is missing.
    'ReadWritePaths=': `ReadWritePaths=${writable.map((path) => word(`-${path}`)).join(' ')}`,
    'ExecStart=': `ExecStart=${commandLine}`,
    'ExecStopPost=': `ExecStopPost=-${commandLine} --after-stop`,
  };
  return (
    shippedFile('wecode-daemon.service')
      // Adds the site's suffix to the unit, its environment file and its folders. Sites share /etc/wecode-queue.
      .replace(/wecode-(?:daemon|queue)(?=$|\.env|")/gm, (name) => name + (own?.suffix ?? ''))
      .split('\n')
      .map((line) => Object.entries(lines).find(([start]) => line.startsWith(start))?.[1] ?? line)
      .join('\n')
  );
}
