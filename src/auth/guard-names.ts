import type { Reply } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { similarName } from '../support/arguments.ts';
import { UserError } from '../support/errors.ts';
import { ROLES } from './roles.ts';

export const GUARDS = ['is', 'isNot', 'can', 'cannot', 'auth.required', 'auth.guest'] as const;
export type GuardName = (typeof GUARDS)[number];
export type NamingGuard = Exclude<GuardName, `auth.${string}`>;
/** Answers a request that a guard has refused. */
export type FailureHandler = (request: Request) => Reply | Promise<Reply>;

/** Wecode gives `guest` to a user whose trial is over. */
const BUILTIN_ROLES = [...Object.keys(ROLES), 'guest'];
const warnings = new Set<string>();

/** The roles or permissions in a guard's argument, like `admin|viewer`. */
export const namesIn = (argument: string): string[] => argument.split('|').map((word) => word.trim());

const kindOf = (guard: NamingGuard): string => (guard === 'is' || guard === 'isNot' ? 'role' : 'permission');
const isNegated = (guard: NamingGuard): boolean => guard === 'isNot' || guard === 'cannot';

/**
 * A name that nobody has would let everybody through `isNot` and `cannot`, so they throw. It keeps everybody out of `is`
 * and `can`, so they only warn. Only what looks like a mistake counts: a name that no role has yet may be meant.
 */
export function checkNames(
  guard: NamingGuard,
  names: string[],
  roles: Map<string, string[]>,
  { isMethod }: { isMethod: boolean },
): void {
  const kind = kindOf(guard);
  const known = kind === 'role' ? [...BUILTIN_ROLES, ...roles.keys()] : [...roles.values()].flat();
  // A method takes its list as an array, so a space there is part of a name.
  const separator = isMethod ? / *[,;&] */ : /[,;:& ]+/;
  for (const name of names.filter((each) => !known.includes(each))) {
    const similar = similarName(name, known);
    if (!similar && !name.split(separator).some((part) => known.includes(part))) continue;
    const subject = isMethod ? `${guard}()` : `The guard ${guard}`;
    const cause = `${subject} names the ${kind} "${name}", which does not exist`;
    const cure = similar ? `write "${similar}"` : 'names are joined by |';
    const message = `${cause}; ${cure}, or add it with auth.createRoles()`;
    if (isNegated(guard)) throw new UserError(message);
    if (!warnings.has(message)) process.emitWarning(message);
    warnings.add(message);
  }
}

export function checkGuardArgument(guard: GuardName, argument: string, roles: Map<string, string[]>): void {
  if (guard === 'auth.required' || guard === 'auth.guest') {
    if (argument) throw new UserError(`The guard ${guard} takes no names; to ask for a role, write 'is:${argument}'`);
    return;
  }
  if (!argument && isNegated(guard))
    throw new UserError(`The guard ${guard} names nothing; put a colon and a ${kindOf(guard)} after it`);
  checkNames(guard, namesIn(argument), roles, { isMethod: false });
}
