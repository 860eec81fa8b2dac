import { join } from 'node:path';
import { codeOf } from '../support/errors.ts';
import { hasEntriesSync } from '../support/files/guarded.ts';

export const assignmentFolderOf = (root: string, id: number): string => join(root, `assignment_${id}`);

/** Undefined for a name that would lead out of the assignment's folder. */
export function userFolderOf(
  root: string,
  assignmentId: number,
  problemId: number,
  username: string,
): string | undefined {
  const isSafe = !username.includes('\0') && username.split('/').every((part) => !/^\.{0,2}$/.test(part));
  return isSafe ? join(assignmentFolderOf(root, assignmentId), `problem_${problemId}`, username) : undefined;
}

/** Reads one entry at most, since it is asked for every item. */
function hasEntries(path: string): boolean {
  try {
    return hasEntriesSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return false;
    throw error;
  }
}

export const hasProblems = (root: string): boolean => hasEntries(join(root, 'problems'));

/** With the data's mount lost, every submission would look as if it had no source and no tests. */
export function requireDataFolder(root: string): void {
  if (!hasProblems(root))
    throw new Error(
      `the data folder ${root} is missing or holds no problems; mount it, correct assignments_root, or add the site's first problem`,
    );
}
