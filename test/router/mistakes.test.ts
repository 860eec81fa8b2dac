import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HttpError, Middleware, Router, redirect, reply } from '../../src/index.ts';

const guard = () => reply(403);
const handler = () => 'secret';
class Guard extends Middleware {
  call = guard;
}

/** As a config file sees it: with no types. */
function untyped() {
  const errors: string[] = [];
  const onError = (error: unknown) => {
    errors.push(String(error));
    return reply(500);
  };
  const router: ReturnType<typeof JSON.parse> = new Router({ onError }).registerMiddleware('auth', guard);
  return { router, errors, get: (path = '/x') => router.run({ method: 'GET', path }) };
}
type Declare = (router: ReturnType<typeof untyped>['router']) => unknown;

test.each<[Declare, string]>([
  [(r) => r.get('/x', 'auth', handler), "get('/x', { middleware: 'auth' }, handler)"],
  [(r) => r.get('/x', guard, handler), "get('/x', { middleware: guard }, handler)"],
  [(r) => r.post('/x', new Guard(), handler), "post('/x', { middleware: guard }, handler)"],
  [(r) => r.get('/x', ['auth', guard], handler), "{ middleware: ['auth', guard] }"],
  [(r) => r.get('/x', 'auth', guard, handler), "{ middleware: ['auth', guard] }"],
  [(r) => r.get('/x', { middleware: 'auth' }, guard, handler), "{ middleware: ['auth', guard] }"],
  [(r) => r.get('/x', handler, { middleware: 'auth' }), 'handler)'],
  [(r) => r.match('GET', '/x', 'auth', handler), "{ middleware: 'auth' }"],
  [(r) => r.get('/x', { middlewares: 'auth' }, handler), 'no option "middlewares"; write "middleware"'],
  [(r) => r.get('/x', { middleware: [], guard }, handler), 'no option "guard"; it takes middleware'],
  [(r) => r.get('/x', { middleware: undefined }, handler), 'in quotes'],
  [(r) => r.get('/x', { middleware: ['auth', null] }, handler), 'not null'],
  [(r) => r.get('/x', { middleware: Guard }, handler), 'new Guard()'],
  [(r) => r.get('/x', { middleware: Promise.resolve(guard) }, handler), 'not a Promise'],
  [(r) => r.group('/g', 'auth', () => {}), "group('/g', { middleware: 'auth' }, define)"],
  [(r) => r.group('/g', { Middleware: 'auth' }, () => {}), 'write "middleware"'],
  [(r) => r.group('/g', () => {}, { middleware: 'auth' }), 'define)'],
  [(r) => r.use('/x', guard), "before('GET|POST', '/x/.*', guard)"],
  [(r) => r.use(() => {}, guard), 'takes one middleware'],
  [(r) => r.use((q: never, s: never, n: () => void) => q && s && n()), 'there is no next()'],
  [(r) => r.use(async (ctx: never, next: () => void) => ctx && next()), 'there is no next()'],
  [(r) => r.registerMiddleware('two', () => {}, guard), 'takes one middleware'],
  [(r) => r.before('GET', '/x', () => {}, guard), 'takes one middleware'],
  [(r) => r.before('/x', guard), 'GET|POST'],
  [(r) => r.before('*', '/x', guard), 'GET|POST'],
  [(r) => r.before('ALL', '/x', guard), 'GET|POST'],
  [(r) => r.before('GET,POST', '/x', guard), 'GET|POST'],
  [(r) => r.before('GET', '/x/*', guard), "write '/x/.*'"],
  [(r) => r.before('GET', '/x*', guard), "write '/x.*'"],
  [(r) => r.before('GET', '/x/:id', guard), "write '/x/{id}'"],
  [(r) => r.before('GET', 'x/.*', guard), "write '/x/.*'"],
  [(r) => r.before('GET', /^\/x/, guard), 'in quotes'],
  [(r) => r.hook('router.before', () => {}, guard), 'one function'],
  [() => new Router({ middleware: guard } as never), 'no option "middleware"'],
])('a guard in the wrong place is refused where it is declared: %s', (declare, spelling) => {
  expect(() => declare(untyped().router)).toThrow(spelling);
});

test('however a route with a guard among its arguments is declared, it is guarded or refused', async () => {
  const guards = fc.constantFrom<unknown>('auth', guard, new Guard());
  const wrapped = fc
    .tuple(guards, fc.nat(2), fc.constantFrom('', 'middleware', 'middlewares', 'use', 'before'))
    .map(([inner, depth, key]) => {
      const nested = [inner, [inner], [[inner]]][depth];
      return key ? { [key]: nested } : nested;
    });
  const others = fc.array(fc.constantFrom<unknown>(handler, {}, { middleware: [] }, undefined), { maxLength: 2 });
  let guarded = 0;
  await fc.assert(
    fc.asyncProperty(others, wrapped, others, async (first, middle, last) => {
      const { router, get } = untyped();
      try {
        router.get('/x', ...first, middle, ...last);
      } catch {
        return;
      }
      guarded++;
      expect((await get()).status).toBe(403);
    }),
    { seed: 11, numRuns: 1000 },
  );
  expect(guarded).toBeGreaterThan(0);
});

const PLACES: Record<string, (router: ReturnType<typeof untyped>['router'], check: () => unknown) => unknown> = {
  use: (router, check) => router.use(check),
  before: (router, check) => router.before('GET', '/x', check),
  'a class': (router, check) =>
    router.use(
      new (class extends Middleware {
        call = check as never;
      })(),
    ),
  'a hook': (router, check) => router.hook('router.before.dispatch', check),
};

test.each(Object.keys(PLACES))('in %s, a returned HttpError answers as if it were thrown', async (place) => {
  const { router, get } = untyped();
  PLACES[place]?.(router.get('/x', handler), async () => new HttpError(401, 'Who?'));
  expect(await get()).toMatchObject({ status: 401, body: { error: 'Who?' } });
});

test("so does a handler's", async () => {
  const { router, get } = untyped();
  router.get('/x', () => new HttpError(403, 'No'));
  expect((await get()).status).toBe(403);
});

test.each([
  [new Error('no')],
  [null],
  [0],
  [403],
  ['Forbidden'],
  [[403, 'no']],
  [Object.create(null)],
  [guard],
  [new Guard()],
])('middleware that returns %o stops the request', async (refusal) => {
  const { router, get } = untyped();
  router.use(() => refusal).get('/x', handler);
  expect((await get()).status).toBe(500);
});

test.each([[reply(403)], [redirect('/login')], [false]])(
  'a hook that returns %o stops the request',
  async (refusal) => {
    const { router, get, errors } = untyped();
    router.hook('router.before', () => refusal).get('/x', handler);
    expect([(await get()).status, errors]).toEqual([500, [expect.stringContaining('router.use')]]);
  },
);

test('the value of a short arrow function that only notes something lets the request go on', async () => {
  const { router, get } = untyped();
  const seen: unknown[] = [];
  router
    .use(() => seen.push(1))
    .use(() => true)
    .use((request: { data: Record<string, unknown> }) => (request.data.began = Date.now()))
    .use((request: { data: Record<string, unknown> }) => (request.data.name = 'Ann'))
    .get('/x', handler);
  expect((await get()).body).toBe('secret');
});

test.each([
  ['/a|/b', '/v(1)/b'],
  ['^/b$', '/v(1)/b'],
  ['/a@b', '/v(1)/a%40b'],
  ['/lớp', '/v(1)/l%E1%BB%9Bp'],
])('in a group, before(%s) guards %s', async (pattern, path) => {
  const { router, get } = untyped();
  router.group('/v(1)', () => router.before('GET', pattern, guard).get('/{name}', handler));
  expect([(await get(path)).status, (await get('/v(1)/open')).status]).toEqual([403, 200]);
});

test('a hook that throws a reply is told what to write', async () => {
  const errors: unknown[] = [];
  const router = new Router({ onError: (error) => errors.push(error) && reply(500) });
  router.get('/', () => 'secret').hook('router.before', () => Promise.reject(reply(403)));
  expect((await router.run({ method: 'GET', path: '/' })).status).toBe(500);
  expect(String(errors)).toMatch(/threw a reply.*router\.use\(\)/);
});
