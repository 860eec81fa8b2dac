import type { Me } from '../../src/control/api/common.ts';
import { PERMISSION, type Permission } from '../../src/control/constants.ts';
import type { Action } from './screen.ts';

/** A link or a client. */
interface Caller {
  me: Me | undefined;
}

export const has = ({ me }: Caller, permission: Permission): boolean => me?.permissions.includes(permission) ?? false;

export const isStaff = (caller: Caller): boolean => has(caller, PERMISSION.view) || has(caller, PERMISSION.teach);

export const whyNotStaff = ({ me }: Caller): string =>
  `The console is for staff, and ${me?.username} (${me?.roles.join(', ')}) is not. Log in as another user, or ask an admin for a staff role`;

/** An instructor, who sees their classes' work and nothing of the queue. */
export const onlyTeaches = (caller: Caller): boolean => has(caller, PERMISSION.teach) && !has(caller, PERMISSION.view);

/** By role alone. The daemon still decides whose class a row is. */
export function mayDo(caller: Caller, { needs = [PERMISSION.manage] }: Pick<Action, 'needs'> = {}): boolean {
  return needs.some((permission) => has(caller, permission));
}

/** An instructor may change the problems that they made, and review their classes' programs. */
export const AS_TEACHER: Permission[] = [PERMISSION.manageSite, PERMISSION.teach];

export const howToRejudge = (caller: Caller): string =>
  has(caller, PERMISSION.manage) ? 'r stages a rejudge' : 'Ask for a rejudge';

/** The footer, the help and the palette show only what the role may do. */
export function offered(caller: Caller, actions: Action[]): Action[] {
  return actions.filter((action) => mayDo(caller, action));
}
