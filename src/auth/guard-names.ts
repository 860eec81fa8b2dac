import type { Reply } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { nearestName } from '../support/arguments.ts';
import { UserError } from '../support/errors.ts';

export const GUARDS = ['is', 'isNot', 'can', 'cannot', 'auth.required', 'auth.guest'] as const;
export type GuardName = (typeof GUARDS)[number];
/** Answers a request that a guard has refused. */
export type FailureHandler = (request: Request) => Reply | Promise<Reply>;

/** A user may have these without createRoles(). */
const BUILTIN_ROLES = ['admin', 'head_instructor', 'instructor', 'student', 'guest', 'viewer'];

/** The roles or permissions in a guard's argument, like `admin|viewer`. */
export const namesIn = (argument: string): string[] => argument.split('|').map((word) => word.trim());

/** A name that nobody has keeps everybody out of `is` and `can`, but would let everybody through their opposites. */
export function checkGuardArgument(guard: GuardName, argument: string, roles: Map<string, string[]>): void {
  if (guard.startsWith('auth.') && argument)
    throw new UserError(`The guard ${guard} takes no names; to ask for a role, write 'is:${argument}'`);
  if (guard !== 'isNot' && guard !== 'cannot') return;
  const [kind, known] =
    guard === 'isNot' ? ['role', [...BUILTIN_ROLES, ...roles.keys()]] : ['permission', [...roles.values()].flat()];
  if (!argument) throw new UserError(`The guard ${guard} names nothing; put a colon and a ${kind} after it`);
  // Only what looks like a slip: a name that no role has yet may be meant.
  for (const name of namesIn(argument).filter((each) => !known.includes(each))) {
    const nearest = nearestName(name, known);
    const isList = name.split(/[,;:& ]+/).some((part) => known.includes(part));
    if (nearest || isList)
      throw new UserError(
        `The guard ${guard} names the ${kind} "${name}", which does not exist; ${nearest ? `write "${nearest}"` : 'names are joined by |'}, or add it with auth.createRoles()`,
      );
  }
}
