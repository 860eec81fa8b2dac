import { expect, test } from 'vitest';
import { type HookName, HttpError, Middleware, type Request, Router, reply } from '../../src/index.ts';

const get = (router: Router, path: string, method = 'GET') => router.run({ method, path });
function tracing() {
  const trace: string[] = [];
  return { trace, note: (name: string) => () => void trace.push(name) };
}

test('routes take parameters and a query, and groups nest', async () => {
  const router = new Router().group('/a/{x}', (outer) =>
    outer.group('b', () => outer.get('/{y}', ({ params, query }) => ({ params, query }))),
  );
  expect((await get(router, '/a/1/b/Nguy%E1%BB%85n%2F2/?q=é')).body).toEqual({
    params: { x: '1', y: 'Nguyễn/2' },
    query: { q: 'é' },
  });
  expect(await get(router, '/a/1/b/2', 'POST')).toMatchObject({ status: 405, headers: { Allow: 'GET' } });
  expect([(await get(router, '/a/1')).status, (await get(router, '/a/1/b/%E1')).status]).toEqual([404, 400]);
});

test('hooks and middleware run in their fixed order, however they were defined', async () => {
  const { trace, note } = tracing();
  const router = new Router();
  const hooks: HookName[] = [
    'router.after',
    'router.after.route',
    'router.after.dispatch',
    'router.before.dispatch',
    'router.before.route',
    'router.before',
  ];
  router.group('/g', { middleware: [note('group'), 'named'] }, () =>
    router.get('/r', { middleware: note('route') }, note('handler')),
  );
  router
    .before('GET|POST', '/g/.*', note('before 1'))
    .before('POST', '/.*', note('never'))
    .before('GET', '/.*', note('before 2'));
  for (const name of hooks) router.hook(name, note(name));
  router.use(note('app 1')).use(note('app 2')).registerMiddleware('named', note('named'));
  expect(await router.run({ method: 'GET', path: '/g/r' }, (request) => [trace.length, request.reply?.status])).toEqual(
    [14, 204],
  );
  expect(trace).toEqual([
    ...['router.before', 'app 1', 'app 2', 'router.before.route', 'before 1', 'before 2', 'group', 'named', 'route'],
    ...['router.before.dispatch', 'handler', 'router.after.dispatch', 'router.after.route', 'router.after'],
  ]);
});

test('middleware that answers stops the request, and the last two hooks still run', async () => {
  const { trace, note } = tracing();
  const router = new Router()
    .use(() => reply(402))
    .use(note('later'))
    .get('/', note('handler'));
  router.hook('router.after.dispatch', note('dispatched')).hook('router.after', note('after'));
  expect([(await get(router, '/')).status, trace]).toEqual([402, ['after']]);
});

test.each(['/admin', '/admin/x', '//admin/x/', '/%61dmin/x', '/admin/%0A'])(
  'before() cannot be dodged with %s',
  async (path) => {
    const router = new Router().get('/{a}/{b}', () => 'open').get('/admin', () => 'open');
    expect(
      (
        await get(
          router.before('GET', '/admin/.*', () => reply(403)),
          path,
        )
      ).status,
    ).toBe(403);
  },
);

test('one instance of a class passes each concurrent request its own data, and can wrap the reply', async () => {
  class Tag extends Middleware {
    async call(request: Request) {
      await new Promise(setImmediate);
      return reply(200, [(await this.next({ who: request.params.who })).body]);
    }
  }
  const router = new Router().get('/{who}', { middleware: new Tag() }, ({ data }) => data.who);
  expect((await Promise.all([get(router, '/a'), get(router, '/b')])).map(({ body }) => body)).toEqual([['a'], ['b']]);
});

test('a class may call next() without returning it, but must call it or answer', async () => {
  class Sometimes extends Middleware {
    call({ query }: Request) {
      if (query.go) this.next();
    }
  }
  const router = new Router({ onError: (error) => reply(500, String(error)) })
    .use(new Sometimes())
    .get('/', () => 'reached');
  expect((await get(router, '/?go=1')).body).toBe('reached');
  expect((await get(router, '/')).body).toContain('Sometimes.call() neither answered');
});

test('a guard that returns false, a bare object or a foreign reply fails closed', async () => {
  for (const refusal of [false, { error: 'no' }, new Response('no', { status: 403 })]) {
    expect(
      (
        await get(
          new Router({ onError: () => reply(500) }).use((() => refusal) as never).get('/', () => 'open'),
          '/',
        )
      ).status,
    ).toBe(500);
  }
});

test('an HttpError becomes its reply', async () => {
  expect(
    await get(
      new Router().get('/', () => Promise.reject(new HttpError(409, 'busy'))),
      '/',
    ),
  ).toMatchObject({ status: 409, body: { error: 'busy' } });
});

test('a before() that just misses its routes is refused, with the pattern that was meant', () => {
  const no = () => reply(401);
  const guarded = (pattern: string) => new Router().before('GET', pattern, no).get('/admin/{id}', () => 1);
  expect(() => guarded('/admin').check()).toThrow("write '/admin/.*'");
  for (const pattern of ['/admin/.*', '/admin/root', '/admin/\\d+', '/elsewhere', '/']) guarded(pattern).check();
  const grouped = new Router().group('/course', (router) => router.before('GET', '/course/.*', no).get('/a', () => 1));
  expect(() => grouped.check()).toThrow("follows the group's /course, so write '/.*'");
});

test('mistakes are errors at start', () => {
  expect(() => new Router().get('/', { middleware: 'nope:1' }, () => 1).check()).toThrow('no middleware named "nope"');
  expect(() => new Router().hook('router.during' as never, () => 1)).toThrow('no hook');
  expect(() => new Router().get('/a', () => 1).get('/a/', () => 2)).toThrow('already defined');
  expect(() => new Router().group('/a', async () => {})).toThrow('must not be async');
});
