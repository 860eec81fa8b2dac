import { checkOptionNames } from '../support/arguments.ts';
import {
  checkBefore,
  checkHook,
  checkOneMiddleware,
  checkReach,
  checkUse,
  type MiddlewareSpec,
  middlewareIn,
} from './declaration.ts';
import { type HookName, runHook, tooLate } from './hooks.ts';
import { type CheckedMiddleware, type Middleware, type MiddlewareFunction, runSteps, type Step } from './middleware.ts';
import { Pattern } from './pattern.ts';
import { HttpError, Reply } from './reply.ts';
import { createRequest, normalizePath, type Request, type RequestInit } from './request.ts';

/** Returns a Reply, or a value to send as JSON with status 200. */
export type Handler = (request: Request) => unknown;
export interface RouteOptions {
  middleware?: MiddlewareSpec | MiddlewareSpec[];
}
type WithOptions<Last> = [Last] | [RouteOptions, Last];

interface Route {
  pattern: Pattern;
  middleware: MiddlewareSpec[];
  handler: Handler;
}

export interface RouterOptions {
  /** Turns an error other than an HttpError into a reply. By default it is printed, and the reply is 500. */
  onError?: (error: unknown, request: Request) => Reply;
}

function printError(error: unknown): Reply {
  console.error(error);
  return new Reply(500, { error: 'Internal error' });
}

/** Routes requests to handlers, whatever carried them. See docs/api.md. */
export class Router {
  readonly #routes: Route[] = [];
  readonly #appMiddleware: MiddlewareSpec[] = [];
  readonly #beforeRoutes: { pattern: Pattern; middleware: MiddlewareSpec; written: string }[] = [];
  readonly #named = new Map<string, Middleware | CheckedMiddleware>();
  readonly #hooks: { name: HookName; run: Handler }[] = [];
  readonly #onError: NonNullable<RouterOptions['onError']>;
  #group: { prefix: string; middleware: MiddlewareSpec[] } = { prefix: '', middleware: [] };

  constructor(options: RouterOptions = {}) {
    checkOptionNames('new Router()', options, ['onError']);
    this.#onError = options.onError ?? printError;
  }

  /** `methods` is like `GET|POST`. */
  match(methods: string, path: string, ...args: WithOptions<Handler>): this {
    const middleware = middlewareIn(/^\w+$/.test(methods) ? methods.toLowerCase() : 'match', path, args, 'handler');
    const handler = args.at(-1) as Handler;
    const pattern = new Pattern(methods, normalizePath(`${this.#group.prefix}/${path}`));
    const taken = this.routes().find((route) => route.path === pattern.path && pattern.methods.includes(route.method));
    if (taken) throw new Error(`The route ${taken.method} ${taken.path} is already defined`);
    this.#routes.push({ pattern, middleware: [...this.#group.middleware, ...middleware], handler });
    return this;
  }

  get(path: string, ...args: WithOptions<Handler>): this {
    return this.match('GET', path, ...args);
  }

  post(path: string, ...args: WithOptions<Handler>): this {
    return this.match('POST', path, ...args);
  }

  put(path: string, ...args: WithOptions<Handler>): this {
    return this.match('PUT', path, ...args);
  }

  patch(path: string, ...args: WithOptions<Handler>): this {
    return this.match('PATCH', path, ...args);
  }

  delete(path: string, ...args: WithOptions<Handler>): this {
    return this.match('DELETE', path, ...args);
  }

  /** Routes that `define` adds get the prefix, and the group's middleware before their own. */
  group(prefix: string, ...args: WithOptions<(router: this) => void>): this {
    const middleware = middlewareIn('group', prefix, args, 'define');
    const define = args.at(-1) as (router: this) => void;
    const outer = this.#group;
    this.#group = {
      prefix: normalizePath(`${outer.prefix}/${prefix}`).replace(/\/$/, ''),
      middleware: [...outer.middleware, ...middleware],
    };
    try {
      // Routes added after an await would silently miss the group's guards.
      if ((define(this) as unknown) instanceof Promise) throw new TypeError("A group's function must not be async");
    } finally {
      this.#group = outer;
    }
    return this;
  }

  /** Runs for every request. */
  use(middleware: MiddlewareSpec, ...extra: never[]): this {
    checkUse(middleware, extra);
    this.#appMiddleware.push(middleware);
    return this;
  }

  /** Runs for every request that matches; `pattern` is a regular expression like `/admin/.*`. */
  before(methods: string, pattern: string, middleware: MiddlewareSpec, ...extra: never[]): this {
    checkBefore(methods, pattern);
    checkOneMiddleware('before()', middleware, extra);
    const whole = new Pattern(methods, this.#group.prefix, pattern);
    this.#beforeRoutes.push({ pattern: whole, middleware, written: pattern });
    return this;
  }

  registerMiddleware(name: string, middleware: Middleware | MiddlewareFunction, ...extra: never[]): this {
    checkOneMiddleware('registerMiddleware()', middleware, extra);
    if (this.#named.has(name)) throw new Error(`The middleware "${name}" is already registered`);
    this.#named.set(name, middleware);
    return this;
  }

  hook(name: HookName, run: Handler, ...extra: never[]): this {
    checkHook(name, run, extra);
    this.#hooks.push({ name, run });
    return this;
  }

  routes(): { method: string; path: string }[] {
    return this.#routes.flatMap(({ pattern }) => pattern.methods.map((method) => ({ method, path: pattern.path })));
  }

  /** The first route that matches wins. This lets one with a plain path go before a parameter of another. @internal */
  moveBefore(method: string, path: string, otherPaths: string[]): void {
    const shadowing = this.#routes.findIndex(({ pattern }) => pattern.matches({ method, path }));
    const own = this.#routes.findIndex(({ pattern }) => pattern.path === path && pattern.methods.includes(method));
    if (shadowing < own && otherPaths.includes(this.#routes[shadowing]?.pattern.path ?? ''))
      this.#routes.splice(shadowing, 0, ...this.#routes.splice(own, 1));
  }

  /** Throws for an unknown middleware name, an argument that it refuses, or a before() that just misses its routes. Call it once all is defined. */
  check(): void {
    const paths = this.#routes.map(({ pattern }) => pattern.path);
    for (const { pattern, written } of this.#beforeRoutes) checkReach(pattern, written, paths);
    this.#steps([
      ...this.#appMiddleware,
      ...[...this.#beforeRoutes, ...this.#routes].flatMap(({ middleware }) => middleware),
    ]);
  }

  /** Handles one request and resolves with its reply or, given a last `router.after` hook, with what that returns. */
  run(init: RequestInit): Promise<Reply>;
  run<Result>(init: RequestInit, after: (request: Request) => Result): Promise<Awaited<Result>>;
  async run(init: RequestInit, after?: (request: Request) => unknown): Promise<unknown> {
    const request = createRequest(init);
    const fail = (error: unknown): Reply =>
      error instanceof HttpError ? new Reply(error.status, { error: error.message }) : this.#onError(error, request);
    request.reply = await this.#route(request).catch(fail);
    // The work is done by now, so a failing hook is reported but does not change the answer.
    for (const name of ['router.after.route', 'router.after'] as const)
      await this.#fire(name, request).catch((error: unknown) => fail(tooLate(name, error)));
    return after ? after(request) : request.reply;
  }

  async #route(request: Request): Promise<Reply> {
    await this.#fire('router.before', request);
    return runSteps(this.#steps(this.#appMiddleware), request, async () => {
      const route = this.#routes.find(({ pattern }) => pattern.matches(request));
      request.params = route?.pattern.paramsOf(request) ?? {};
      await this.#fire('router.before.route', request);
      const before = this.#beforeRoutes
        .filter(({ pattern }) => pattern.matches(request))
        .map(({ middleware }) => middleware);
      return runSteps(this.#steps([...before, ...(route?.middleware ?? [])]), request, () =>
        this.#dispatch(route, request),
      );
    });
  }

  async #dispatch(route: Route | undefined, request: Request): Promise<Reply> {
    if (!route) {
      const allowed = this.#routes
        .filter(({ pattern }) => pattern.matchesPath(request))
        .flatMap(({ pattern }) => pattern.methods);
      return allowed.length === 0
        ? new Reply(404, { error: 'Not found' })
        : new Reply(405, { error: `Use ${allowed.join(' or ')}` }, { Allow: allowed.join(', ') });
    }
    await this.#fire('router.before.dispatch', request);
    const answer = await route.handler(request);
    if (answer instanceof Error) throw answer;
    request.reply = answer instanceof Reply ? answer : new Reply(answer === undefined ? 204 : 200, answer);
    await this.#fire('router.after.dispatch', request);
    return request.reply;
  }

  async #fire(name: HookName, request: Request): Promise<void> {
    for (const hook of this.#hooks) if (hook.name === name) await runHook(name, hook.run, request);
  }

  #steps(specs: MiddlewareSpec[]): Step[] {
    return specs.map((spec) => {
      if (typeof spec !== 'string') return { middleware: spec, argument: '' };
      const [name = '', ...words] = this.#named.has(spec) ? [spec] : spec.split(':');
      const middleware = this.#named.get(name);
      const argument = words.join(':');
      if (!middleware) throw new Error(`There is no middleware named "${name}"; register it with registerMiddleware()`);
      if ('checkArgument' in middleware) middleware.checkArgument?.(argument);
      return { middleware, argument };
    });
  }
}
