import { execFileSync } from 'node:child_process';

export interface Account {
  user: string;
  group: string;
}

/** Who owns a file, by name where this host has one and otherwise by number. */
export function accountOf(path: string): Account {
  const [user = '', group = '', uid = '', gid = ''] = execFileSync('stat', ['-L', '-c', '%U\n%G\n%u\n%g', '--', path], {
    encoding: 'utf8',
  }).split('\n');
  return { user: user === 'UNKNOWN' ? uid : user, group: group === 'UNKNOWN' ? gid : group };
}
