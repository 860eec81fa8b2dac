import type { CheckedMiddleware, MiddlewareFunction } from '../router/middleware.ts';
import { Reply, redirect } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import type { Directory } from './directory.ts';
import { checkGuardArgument, type FailureHandler, type GuardName, namesIn } from './guard-names.ts';
import type { AuthSettings } from './settings.ts';
import type { User } from './user.ts';

interface GuardParts extends Pick<Directory, 'settings' | 'roles'> {
  userOf: (request: Request) => Promise<User | null>;
  /** Answers that replace the usual refusals. */
  failureHandlers: Map<GuardName, FailureHandler>;
}

function passes(guard: GuardName, user: User | null, names: string[]): boolean {
  if (guard === 'auth.guest') return user === null;
  return user !== null && (guard === 'auth.required' || user[guard](names));
}

function usualRefusal(guard: GuardName, settings: AuthSettings): Reply {
  if (guard === 'auth.guest') return redirect(settings.GUARD_HOME);
  if (guard !== 'auth.required') return new Reply(404, { error: 'Not found' });
  return settings.USE_SESSION ? redirect(settings.GUARD_LOGIN) : new Reply(401, { error: 'Not logged in' });
}

/** The middleware behind a guard's name, like `is` in `is:admin`. */
export function createGuard(
  name: GuardName,
  { settings, roles, userOf, failureHandlers }: GuardParts,
): CheckedMiddleware {
  const guard: MiddlewareFunction = async (request, argument) => {
    if (passes(name, await userOf(request), namesIn(argument))) return undefined;
    // A handler that gives no reply must not let the request through.
    const answer = await failureHandlers.get(name)?.(request);
    return answer instanceof Reply ? answer : usualRefusal(name, settings);
  };
  return Object.assign(guard, { checkArgument: (argument: string) => checkGuardArgument(name, argument, roles) });
}
