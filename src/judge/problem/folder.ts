import type { Stats } from 'node:fs';
import { join } from 'node:path';
import { readdirSync, statSync } from '../../support/files/guarded.ts';
import { LARGEST_PROBLEM_FOLDER_BYTES } from '../limits.ts';
import type { SandboxFile } from '../sandbox/protocol.ts';
import { BrokenProblem } from '../types.ts';
import { JUDGER, readBounded, readExecutable } from './problem.ts';

export interface ProblemFile {
  path: string;
  bytes: number;
  read(): SandboxFile;
}

const MOST_FILES = 12_000;

function fileOf(folder: string, name: string, stats: Stats): ProblemFile {
  const path = join(folder, name);
  const read = (): SandboxFile => {
    if (stats.isDirectory()) return { name: `${name}/`, content: Buffer.alloc(0) };
    if (name.toLowerCase() === JUDGER) return { ...readExecutable(path), name: JUDGER };
    return { name, content: readBounded(path), executable: (stats.mode & 0o100) !== 0 };
  };
  return { path, bytes: stats.size, read };
}

/** A problem's whole folder, for its own program. The files in `skip` are left unread, and do not count to the limit. */
export function readFolder(
  folder: string,
  reader: 'judger' | 'checker',
  skip: Set<string> = new Set(),
): { files: SandboxFile[]; skipped: ProblemFile[] } {
  const all = readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap((name) => {
    const stats = statSync(join(folder, name), { throwIfNoEntry: false });
    return stats?.isDirectory() || stats?.isFile() ? [fileOf(folder, name, stats)] : [];
  });
  const wanted = all.filter(({ path }) => !skip.has(path));
  const wantedBytes = wanted.reduce((sum, { bytes }) => sum + bytes, 0);
  if (wantedBytes > LARGEST_PROBLEM_FOLDER_BYTES || wanted.length > MOST_FILES) {
    const most = `${LARGEST_PROBLEM_FOLDER_BYTES / 2 ** 20} MiB in ${MOST_FILES} files`;
    const beside = skip.size > 0 ? ' beside its tests' : '';
    throw new BrokenProblem(`a problem with a ${reader} may hold ${most}${beside}; remove some`);
  }
  return { files: wanted.map((file) => file.read()), skipped: all.filter(({ path }) => skip.has(path)) };
}
