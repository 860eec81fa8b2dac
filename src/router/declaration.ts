import { METHODS } from 'node:http';
import { checkOptionNames, describeType, isOptions, refuseExtraArguments } from '../support/arguments.ts';
import { UserError } from '../support/errors.ts';
import { HOOKS, type HookName, isBeforeHandler } from './hooks.ts';
import { Middleware, type MiddlewareFunction } from './middleware.ts';
import { Pattern } from './pattern.ts';

// Refuses a declaration whose guard would never run. Most of these are right in Express or Koa.

/** A function, an instance of a Middleware class, or a registered name. */
export type MiddlewareSpec = Middleware | MiddlewareFunction | string;

/** Such a guard refuses by not calling next(), which here would mean "go on". */
function expectsNext(guard: { length: number }): boolean {
  return guard.length > 2 || /^[^()=]*\([^(),]*,\s*next\b/.test(String(guard));
}

const isInstance = (value: unknown): boolean =>
  typeof value === 'object' && typeof (value as Partial<Middleware> | null)?.call === 'function';

function checkMiddleware(call: string, given: unknown): void {
  if (typeof given === 'string' || isInstance(given)) return;
  if (typeof given !== 'function')
    throw new UserError(
      `${call}: middleware must be a function, a Middleware, or a name in quotes like 'auth.required', not ${describeType(given)}`,
    );
  if (given.prototype instanceof Middleware)
    throw new UserError(`${call}: ${given.name} is a class; write new ${given.name}()`);
  if (expectsNext(given))
    throw new UserError(
      `${call}: there is no next() for a function; write (request) => …, and return reply(403) to refuse or nothing to go on`,
    );
}

export function checkOneMiddleware(call: string, given: unknown, extra: unknown[]): void {
  refuseExtraArguments(extra, `${call} takes one middleware; call it once for each`);
  checkMiddleware(call, given);
}

export function checkUse(given: unknown, extra: unknown[]): void {
  if (typeof given === 'string' && given.startsWith('/'))
    throw new UserError(`use() takes no path; write before('GET|POST', '${given.replace(/\/\*?$/, '')}/.*', guard)`);
  checkOneMiddleware('use()', given, extra);
}

export function checkHook(name: HookName, hook: unknown, extra: unknown[]): void {
  refuseExtraArguments(extra, 'hook() takes one function; call it once for each');
  if (!HOOKS.includes(name)) throw new Error(`There is no hook "${name}"; the hooks are ${HOOKS.join(', ')}`);
  if (typeof hook !== 'function')
    throw new UserError(`hook() takes a function, not ${describeType(hook)}; give middleware to use()`);
  if (isBeforeHandler(name) && expectsNext(hook))
    throw new UserError(
      `hook('${name}'): there is no next(); write (request) => …, and throw an HttpError to refuse or return nothing to go on`,
    );
}

/** The guards that were written in place of options, as they belong inside them. */
function spellGuards(args: unknown[]): string {
  const guards = args
    .flatMap((each) => (isOptions(each) && 'middleware' in each ? each.middleware : each))
    .map((each) => (typeof each === 'string' ? `'${each}'` : 'guard'));
  return guards.length > 1 ? `[${guards.join(', ')}]` : (guards[0] ?? 'guard');
}

/** The middleware of a route or a group. `args` follow the path: options or none, and then the function. */
export function middlewareIn(method: string, path: string, args: unknown[], lastName: string): MiddlewareSpec[] {
  const call = `${method}('${path}')`;
  const [options = {}, ...others] = args.slice(0, -1);
  if (typeof args.at(-1) !== 'function' || others.length > 0 || !isOptions(options) || isInstance(options)) {
    const guards = spellGuards(args.slice(0, -1));
    throw new UserError(
      `${call} has its arguments out of place; write ${method}('${path}', { middleware: ${guards} }, ${lastName})`,
    );
  }
  checkOptionNames(call, options, ['middleware']);
  const middleware = 'middleware' in options ? [options.middleware].flat() : [];
  for (const each of middleware) checkMiddleware(call, each);
  return middleware as MiddlewareSpec[];
}

/** Refuses methods and patterns that no request would match. */
export function checkBefore(methods: unknown, pattern: unknown): void {
  if (typeof methods !== 'string' || !methods.split('|').every((each) => METHODS.includes(each.trim().toUpperCase())))
    throw new UserError(`before() begins with methods, like 'GET|POST|PUT|PATCH|DELETE', not "${methods}"`);
  if (typeof pattern !== 'string')
    throw new UserError(`before() takes its pattern in quotes, like '/admin/.*', not as ${describeType(pattern)}`);
  const meant = pattern
    .replace(/^(\^?)(?=\w)/, '$1/')
    .replace(/(?<!\\)([\w/]|^)\*+/g, '$1.*')
    .replace(/\/:([A-Za-z_]\w*)/g, '/{$1}');
  if (meant !== pattern)
    throw new UserError(`before() takes a regular expression for the whole path, not '${pattern}'; write '${meant}'`);
}

/** Refuses a before() that matches none of the routes' paths, when a usual mistake explains why. */
export function checkReach(guard: Pattern, written: string, paths: string[]): void {
  const reaches = (pattern: Pattern): boolean =>
    paths.some(
      (path) =>
        pattern.matchesPath({ path: path.replace(/\{\w+\}/g, '1') }) ||
        new Pattern('GET', path).matchesPath({ path: guard.path + written }),
    );
  if (reaches(guard)) return;
  const inGroup = written.startsWith(guard.path) ? written.slice(guard.path.length) : written;
  const meant = [inGroup, `${inGroup.replace(/\/$/, '')}/.*`].find((each) =>
    reaches(new Pattern('GET', guard.path, each)),
  );
  // `/` alone may well answer for a page that has no route.
  if (meant === undefined || guard.path + written === '/') return;
  const where = guard.path ? `; it follows the group's ${guard.path}, so` : ';';
  throw new UserError(`before('${written}') matches no route${where} write '${meant}'`);
}
