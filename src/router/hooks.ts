import { describeType, isPlainObject } from '../support/arguments.ts';
import { isRefusalStatus, mayMeanRefusal } from './middleware.ts';
import { HttpError, Reply } from './reply.ts';
import type { Request } from './request.ts';

// A hook cannot answer, so a guard that was written as one must not be ignored. But many hooks are short arrow
// functions, which return whatever they counted, assigned or called. Only their source tells the two apart.

export const HOOKS = [
  'router.before',
  'router.before.route',
  'router.before.dispatch',
  'router.after.dispatch',
  'router.after.route',
  'router.after',
] as const;
export type HookName = (typeof HOOKS)[number];
export type Hook = (request: Request) => unknown;

export const isBeforeHandler = (name: HookName): boolean => name.startsWith('router.before');

const COUNTS = /^[\w$.]+(\+\+|--)$|^(\+\+|--)[\w$.]+$|^[\w$.]+\.(push|unshift)\(/;
const ASSIGNS = /^\(?[\w$.]+(\[[^\]]*\])?(\+|-|\?\?|\|\|)?=[^=>]/;
/** As one answers in Koa. */
const ASSIGNS_ANSWER = /^\(?[\w$]+(\.res(ponse)?)?\.(status|statusCode|body)=[^=]/;
const ONLY_CALLS = /^(await)?[\w$.]+\([^?&|]*\)$/;
const REFUSING_KEYS = /^(errors?|message|reason|redirect|location|denied|forbidden)$/i;

/** The expression of a short arrow function, without spaces. */
const expressionOf = (hook: Hook): string =>
  /^(?:async)?(?:\([^)]*\)|[\w$]+)=>([^{].*)$/.exec(String(hook).replace(/\s/g, ''))?.[1] ?? '';

/** Whether it refuses by its content, like 403, `[403, 'No']`, `{ error }` or `{ allowed: false }`. */
function readsAsRefusal(value: unknown): boolean {
  if (Array.isArray(value)) return isRefusalStatus(value[0]);
  if (value instanceof Response) return value.status >= 300;
  if (!isPlainObject(value)) return isRefusalStatus(value);
  return Object.entries(value).some(
    ([key, inner]) =>
      (REFUSING_KEYS.test(key) && inner) ||
      (/^(status|statusCode|code)$/.test(key) && isRefusalStatus(inner)) ||
      (/^(ok|allow(ed)?|authori[sz]ed|success|valid)$/.test(key) && inner === false),
  );
}

function meansToAnswer(name: HookName, hook: Hook, value: unknown, request: Request): boolean {
  const { reply } = request;
  if (value instanceof Reply) return value !== reply;
  if (value === false) return isBeforeHandler(name);
  if (!mayMeanRefusal(value, request) || value === request || Object.values(request.data).includes(value)) return false;
  const expression = expressionOf(hook);
  if (COUNTS.test(expression) || (ASSIGNS.test(expression) && !ASSIGNS_ANSWER.test(expression))) return false;
  if (!isBeforeHandler(name)) return value !== reply?.status && value !== reply?.body && readsAsRefusal(value);
  // The result of a call may be a database's receipt.
  return typeof value === 'object' && value && ONLY_CALLS.test(expression) ? readsAsRefusal(value) : true;
}

/** For a hook that runs once the answer is final, where an HttpError would vanish. */
export function tooLate(name: HookName, error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  return new TypeError(`A ${name} hook is too late to refuse; throw the HttpError in router.before`, { cause: error });
}

export async function runHook(name: HookName, hook: Hook, request: Request): Promise<void> {
  // A thrown reply is the same mistake as a returned one.
  const value = await (async () => hook(request))().catch((thrown: unknown) =>
    thrown instanceof Reply ? thrown : Promise.reject(thrown),
  );
  if (value instanceof Error) throw value;
  const hasSetReply = isBeforeHandler(name) && request.reply !== undefined;
  if (!hasSetReply && !meansToAnswer(name, hook, value, request)) return;
  const returned = value instanceof Reply ? 'returned or threw a reply' : `returned ${describeType(value)}`;
  const cause = hasSetReply ? 'set request.reply' : returned;
  throw new TypeError(
    `A ${name} hook ${cause}, but a hook cannot answer; to refuse, give router.use() a function that returns reply(403), and to go on, return nothing`,
  );
}
