import { readFileSync } from 'node:fs';
import { UserError } from '../support/errors.ts';
import type { Account } from './owner.ts';

export interface UnitValues extends Account {
  wecode: string;
  writable: string[];
  command: string[];
}

export const UNIT_NAME = 'wecode-daemon.service';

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

/** The shipped unit, for one site. */
export function fillUnit({ user, group, wecode, writable, command }: UnitValues): string {
  const lines = {
    'User=': `User=${word(user)}`,
    'Group=': `Group=${word(group)}`,
    'Environment=WECODE_DIR=': `Environment=${word(`WECODE_DIR=${wecode}`)}`,
    // The dash lets the daemon start, and say what is wrong, while a mount is missing.
    'ReadWritePaths=': `ReadWritePaths=${writable.map((path) => word(`-${path}`)).join(' ')}`,
    'ExecStart=': `ExecStart=${command.map((part) => word(part.replaceAll('$', () => '$$'))).join(' ')}`,
  };
  return shippedFile(UNIT_NAME)
    .split('\n')
    .map((line) => Object.entries(lines).find(([start]) => line.startsWith(start))?.[1] ?? line)
    .join('\n');
}
