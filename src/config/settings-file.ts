import { readFileSync, statSync } from 'node:fs';
import { codeOf, messageOf, UserError } from '../support/errors.ts';

const LARGEST_FILE = 1024 * 1024;
const CURES: Record<string, string> = {
  ENOENT: 'there is no such file; check the path',
  EACCES: 'permission denied; run as a user who may read it',
};

export function readSettingsFile(path: string): Buffer {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a file; check the path');
    if (stats.size > LARGEST_FILE) throw new Error('it is larger than 1 MiB; check the path');
    return readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read ${path}: ${CURES[codeOf(error) ?? ''] ?? messageOf(error)}`);
  }
}
