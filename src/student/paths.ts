import { HttpError } from '../router/reply.ts';
import type { Request } from '../router/request.ts';

export const HOME = '/student';
export const LOGIN = `${HOME}/login`;
export const LOGOUT = `${HOME}/logout`;
export const PASSWORD = `${HOME}/password`;
export const SUBMISSIONS = `${HOME}/submissions`;

type Id = number | string;

export const problemPath = (assignment: Id, problem: Id): string =>
  `${HOME}/assignments/${assignment}/problems/${problem}`;
export const submissionPath = (submission: Id): string => `${SUBMISSIONS}/${submission}`;
export const filePath = (ofProblem: string, name: string): string => `${ofProblem}/files/${encodeURIComponent(name)}`;

export const isPagePath = (path: string): boolean => path === HOME || path.startsWith(`${HOME}/`);
export const isProblemPath = (path: string): boolean => path.startsWith(`${HOME}/assignments/`);

/** A form names where to go after logging in. That must be a page of ours, and fit into a header. */
export const ownPath = (given: string): string =>
  /^\/student(\/[\w-]+)*(\?[\w=&%.+-]*)?$/.test(given) && given !== LOGOUT ? given : HOME;

export function idIn(text: string | undefined): number {
  if (!/^[1-9]\d{0,14}$/.test(text ?? '')) throw new HttpError(404, 'There is no such page');
  return Number(text);
}

export const idsIn = ({ assignment, problem }: Request['params']): { assignment: number; problem: number } => ({
  assignment: idIn(assignment),
  problem: idIn(problem),
});
