import type { Auth } from '../auth/auth.ts';
import { bearerToken } from '../auth/caller.ts';
import { isSameSecret } from '../auth/secrets.ts';
import type { Roles } from '../auth/user.ts';
import type { Settings } from '../config/settings.ts';
import type { MiddlewareFunction } from '../router/middleware.ts';
import { HttpError } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import type { Router } from '../router/router.ts';
import { type Reader, readerOf } from './class-scope.ts';
import { type Me, PERMISSION } from './protocol/common.ts';

const { view, manage, manageSite, manageUsers } = PERMISSION;

export const ROLES: Roles = {
  admin: [view, manage, manageSite, manageUsers],
  head_instructor: [view, manage, manageSite],
  instructor: [],
  student: [],
  viewer: [view],
};

/** Route options. Wecode answers 404 where it would not admit that a page exists, and 403 elsewhere. */
export const LOGGED_IN = { middleware: 'operator' };
export const VIEW = { middleware: ['operator', `operator.sees:${view}`] };
export const MANAGE = { middleware: ['operator', `operator.may:${manage}`] };
export const MANAGE_UNSEEN = { middleware: ['operator', `operator.sees:${manage}`] };
export const MANAGE_SITE = { middleware: ['operator', `operator.may:${manageSite}`] };
export const MANAGE_USERS = { middleware: ['operator', `operator.may:${manageUsers}`] };

/** Who is calling, on a route that needs a login. Whoever holds the operator key has no id. */
export function operatorOf(request: Request): Me {
  return request.data.operator as Me;
}

const readers = new WeakMap<Request, Reader>();

/** Whose submissions that caller may read. */
export function callingReader(request: Request): Reader {
  return readers.get(request) as Reader;
}

/** Only the web app knows an assignment's late rule and classes, so where there is one, the site is changed there. */
export function withoutWebApp({ wecode, appUrl }: Settings, page: string): MiddlewareFunction {
  return () => {
    if (wecode)
      throw new HttpError(409, `This site has a Wecode web app; do that there, on the ${page} page of ${appUrl}`);
  };
}

/** Registers the middleware behind the options above. */
export function guardOperators(router: Router, auth: Auth, operatorKey: string): void {
  const identify = async (request: Request): Promise<Me> => {
    if (isSameSecret(bearerToken(request), operatorKey)) {
      const name = /^[\w.-]{1,32}$/.exec(request.headers['x-operator'] ?? '')?.[0] ?? 'unnamed';
      return { username: `local:${name}`, roles: ['admin'], permissions: auth.roles().admin ?? [] };
    }
    const caller = auth.for(request);
    const user = await caller.user();
    if (!user) throw new HttpError(401, `${caller.errors().token}; log in with "wecode login" or POST /auth/login`);
    return user.toJSON() as unknown as Me;
  };
  router.registerMiddleware('operator', async (request) => {
    const me = await identify(request);
    request.data.operator = me;
    readers.set(request, readerOf(me, auth.roles()));
  });
  router.registerMiddleware('operator.sees', (request, permission) => {
    if (!operatorOf(request).permissions.includes(permission)) throw new HttpError(404, 'Not found');
  });
  router.registerMiddleware('operator.may', (request, permission) => {
    if (!operatorOf(request).permissions.includes(permission))
      throw new HttpError(403, `Your role may not ${permission}`);
  });
}
