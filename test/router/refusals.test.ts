import { describe, expect, test } from 'vitest';
import { type HookName, HttpError, Middleware, type Request, Router, redirect, reply } from '../../src/index.ts';

// Every place for a check, with every way in which its author might mean "refuse". As in a config file, nothing is typed.

type Loose = ReturnType<typeof JSON.parse>;
type Check = (request: Loose, ...rest: Loose[]) => unknown;

const hook = (name: HookName) => (router: Loose, check: Check) => router.hook(name, check);
const BEFORE_HOOKS = {
  'router.before': hook('router.before'),
  'router.before.route': hook('router.before.route'),
  'router.before.dispatch': hook('router.before.dispatch'),
};
const BEFORE_HANDLER = {
  ...BEFORE_HOOKS,
  use: (router: Loose, check: Check) => router.use(check),
  before: (router: Loose, check: Check) => router.before('GET', '/.*', check),
  'a name': (router: Loose, check: Check) => router.registerMiddleware('check', check).use('check'),
};

const denied = async () => ({ error: 'No' });
const verdict = () => ({ allowed: false });
const status = () => 403;
/** These also show that a hook after the handler means to refuse. */
const PLAIN_REFUSALS: Check[] = [
  () => reply(403),
  () => redirect('/login'),
  () => new HttpError(403, 'No'),
  () => new Error('No'),
  () => 403,
  () => status(),
  () => ({ error: 'No' }),
  () => denied(),
  () => Promise.reject(new HttpError(403, 'No')),
];
const REFUSALS: Check[] = [
  ...PLAIN_REFUSALS,
  () => false,
  () => null,
  () => 0,
  () => 'Forbidden',
  () => ({ status: 403 }),
  () => ({ nope: 1 }),
  () => verdict(),
  () => [403, 'No'],
  () => new Response(null, { status: 403 }),
  () => status,
  (request) => request.headers.authorization ?? null,
  (request) => (request.status = 403),
  (request) => {
    request.reply = reply(403);
  },
  (_request, response) => response.status(403),
  (request, _response, next) => request.headers.authorization && next(),
  async (context, next) => context.headers.authorization && next(),
];

async function outcomeOf(place: (router: Loose, check: Check) => unknown, check: Check, times = 1) {
  const [errors, statuses] = [[] as string[], new Set<number>()];
  let runs = 0;
  const onError = (error: unknown) => {
    errors.push(String(error));
    return reply(500);
  };
  const router = new Router({ onError }).get('/', () => ++runs);
  try {
    place(router, check);
  } catch (error) {
    errors.push(String(error));
    return { runs, statuses: [], errors };
  }
  for (let n = 0; n < times; n++) statuses.add((await router.run({ method: 'GET', path: '/' })).status);
  return { runs, statuses: [...statuses], errors };
}

describe.each(Object.entries(BEFORE_HANDLER))('%s', (_name, place) => {
  test('never lets a request reach its handler when it means to refuse', async () => {
    for (const check of REFUSALS) {
      const { runs, errors } = await outcomeOf(place, check);
      expect(runs, String(check)).toBe(0);
      // The last three are the check's own errors.
      for (const error of errors)
        expect(error).toMatch(/reply\(|HttpError|Error: No$|status is not a function|undefined \(reading 'status/);
    }
  });
});

test('a hook that tries to answer after the handler withholds the answer, or once it is final, is reported', async () => {
  for (const check of PLAIN_REFUSALS) {
    expect((await outcomeOf(hook('router.after.dispatch'), check)).statuses, String(check)).not.toContain(200);
    for (const name of ['router.after.route', 'router.after'] as const)
      expect(await outcomeOf(hook(name), check), String(check)).toMatchObject({
        statuses: [200],
        errors: [expect.any(String)],
      });
  }
});

const seen: unknown[] = [];
const noted = { count: 0, last: undefined as unknown };
const audit = async (_request: Request) => ({ affectedRows: 1 });
const NOTES: Check[] = [
  () => {},
  () => true,
  () => noted.count++,
  () => (noted.count += 1),
  (request) => seen.push(request),
  (request) => (request.data.user = { error: null }),
  (request) => (request.data.tries = 0),
  (request) => (noted.last = request.path),
  (request) => request,
  (request) => audit(request),
];

test.each<HookName>([...(Object.keys(BEFORE_HOOKS) as HookName[]), 'router.after.dispatch', 'router.after'])(
  'a short %s hook that only notes something lets every request go on',
  async (name) => {
    for (const check of NOTES) {
      [noted.count, seen.length] = [0, 0];
      expect(await outcomeOf(hook(name), check, 410), String(check)).toEqual({
        runs: 410,
        statuses: [200],
        errors: [],
      });
    }
  },
);

test.each<Check>([
  (request) => (request.reply = reply(404)),
  (request) => {
    request.reply = reply(404);
    return request.reply.status;
  },
  (request) => {
    request.reply = reply(404, { error: 'Gone' });
    return request.reply.body;
  },
])('a hook after the handler may replace the reply, and return a part of it: %s', async (check) => {
  expect(await outcomeOf(hook('router.after.dispatch'), check)).toMatchObject({ statuses: [404], errors: [] });
});

class Passes extends Middleware {
  call = () => this.next('any value');
}

test.each([['auth.required'], [new Passes()], [undefined]])('hook() refuses %o, which it could not call', (given) => {
  expect(() => new Router().hook('router.before', given as never)).toThrow('use()');
});

test('next() passes on a value that is not an object as request.data.next', async () => {
  const router = new Router().use(new Passes()).get('/', ({ data }) => data);
  expect((await router.run({ method: 'GET', path: '/' })).body).toEqual({ next: 'any value' });
});
