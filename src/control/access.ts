import type { Auth } from '../auth/auth.ts';
import { bearerToken } from '../auth/caller.ts';
import { isSameSecret } from '../auth/secrets.ts';
import { HttpError } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import type { Router } from '../router/router.ts';
import type { Me } from './api/common.ts';

/** Refuses a caller who is not logged in, or has none of the permissions. Leaves the caller in `request.data.operator`. */
export type Admit = (request: Request, permissions: readonly string[], isHidden?: boolean) => Promise<void>;

export function admitter(auth: Auth, operatorKey: string): Admit {
  const identify = async (request: Request): Promise<Me> => {
    if (isSameSecret(bearerToken(request), operatorKey)) {
      const name = /^[\w.-]{1,32}$/.exec(request.headers['x-operator'] ?? '')?.[0] ?? 'unnamed';
      return { username: `local:${name}`, roles: ['admin'], permissions: auth.roles().admin ?? [] };
    }
    const caller = auth.for(request);
    const user = await caller.user();
    if (!user) throw new HttpError(401, `${caller.errors().token}; log in with "wecode login" or POST /auth/login`);
    return user.toJSON() as Me;
  };
  return async (request, permissions, isHidden) => {
    const me = await identify(request);
    request.data.operator = me;
    if (permissions.length === 0 || permissions.some((each) => me.permissions.includes(each))) return;
    // Wecode answers 404 where it would not admit that a page exists, and 403 elsewhere.
    if (isHidden) throw new HttpError(404, 'Not found');
    throw new HttpError(403, `Your role may not ${permissions[0]}; ask an admin for a role that may`);
  };
}

/** The names under which a config file could use this check in 0.2.0. */
export function registerReleasedNames(router: Router, admit: Admit): void {
  router.registerMiddleware('operator', (request) => admit(request, []));
  router.registerMiddleware('operator.may', (request, permission) => admit(request, [permission]));
  router.registerMiddleware('operator.sees', (request, permission) => admit(request, [permission], true));
}
