import { readFileSync } from 'node:fs';
import { UserError } from '../support/errors.ts';
import type { Account } from './owner.ts';

export interface UnitValues extends Account {
  /** What tells this site's service from the others on the host, and the port that it has for itself. */
  own?: { suffix: string; port: number };
  wecode: string;
  writable: string[];
  command: string[];
}

export function shippedFile(name: string): string {
  return readFileSync(new URL(`./systemd/${name}`, import.meta.resolve('wecode-queue/package.json')), 'utf8');
}

/** One word of a unit file, where % begins a specifier. */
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
  const lines = {
    'User=': `User=${word(user)}`,
    'Group=': `Group=${word(group)}`,
    'Environment=WECODE_DIR=': `Environment=${word(`WECODE_DIR=${wecode}`)}${own ? `\nEnvironment=WECODE_PORT=${own.port}` : ''}`,
    // The dash lets the daemon start, and say what is wrong, while a mount is missing.
    'ReadWritePaths=': `ReadWritePaths=${writable.map((path) => word(`-${path}`)).join(' ')}`,
    'ExecStart=': `ExecStart=${commandLine}`,
    'ExecStopPost=': `ExecStopPost=-${commandLine} --after-stop`,
  };
  return (
    shippedFile('wecode-daemon.service')
      // The names of the unit, its settings and its folders. /etc/wecode-queue is shared.
      .replace(/wecode-(?:daemon|queue)(?=$|\.env|")/gm, (name) => name + (own?.suffix ?? ''))
      .split('\n')
      .map((line) => Object.entries(lines).find(([start]) => line.startsWith(start))?.[1] ?? line)
      .join('\n')
  );
}
