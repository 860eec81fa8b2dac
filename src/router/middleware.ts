import { AsyncLocalStorage } from 'node:async_hooks';
import { describeType, isOptions, isPlainObject } from '../support/arguments.ts';
import { Reply } from './reply.ts';
import type { Request } from './request.ts';

// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement must fit.
type Outcome = Reply | void;

/** Returns a Reply to stop the request, or nothing to go on. `argument` is what follows the colon in `name:argument`. */
export type MiddlewareFunction = (request: Request, argument: string) => Outcome | Promise<Outcome>;

/** `checkArgument` throws for an argument with which the middleware would let everybody through. */
export type CheckedMiddleware = MiddlewareFunction & { checkArgument?: (argument: string) => void };

type Next = (data?: unknown) => Promise<Reply>;

// One instance serves all requests at once, so the rest of the chain cannot be kept on it.
const rest = new AsyncLocalStorage<Next>();

export abstract class Middleware {
  /** Answers with a Reply, or calls `next()`. */
  abstract call(request: Request, argument: string): ReturnType<MiddlewareFunction>;

  /** Runs the rest of the request, and resolves with its reply. An object's fields are added to `request.data`, and any other value as its `next`. */
  protected next(data?: unknown): Promise<Reply> {
    const next = rest.getStore();
    if (!next) throw new Error('next() can only be called from call()');
    return next(data);
  }
}

export interface Step {
  middleware: Middleware | MiddlewareFunction;
  argument: string;
}

export const isRefusalStatus = (value: unknown): boolean => typeof value === 'number' && value >= 400 && value < 600;

/** Not every value: a short arrow function returns whatever it last assigned or called. */
export function mayMeanRefusal(value: unknown, { data }: Request): boolean {
  if (!value) return value !== undefined;
  if (typeof value === 'number') return isRefusalStatus(value);
  if (typeof value === 'string') return !Object.values(data).includes(value);
  // A function that makes a guard, given without being called.
  if (typeof value === 'function' || value instanceof Middleware) return true;
  return (
    typeof value === 'object' &&
    (isPlainObject(value) || Array.isArray(value) || ('status' in value && 'headers' in value))
  );
}

/** A guard that meant to refuse in some other way than with a Reply must not let the request through. */
function answerIn(value: unknown, request: Request): Reply | undefined {
  if (value instanceof Reply) return value;
  if (value instanceof Error) throw value;
  if (mayMeanRefusal(value, request))
    throw new TypeError(
      `Middleware returned ${describeType(value)}; return reply(status, body) to answer, or nothing to go on`,
    );
  return undefined;
}

export async function runSteps(steps: Step[], request: Request, last: () => Promise<Reply>): Promise<Reply> {
  const [step, ...later] = steps;
  if (request.reply)
    throw new TypeError('Middleware set request.reply, which answers nothing; return reply(…) instead');
  if (!step) return last();
  const { middleware, argument } = step;
  if (typeof middleware === 'function')
    return answerIn(await middleware(request, argument), request) ?? runSteps(later, request, last);

  let remainder: Promise<Reply> | undefined;
  const next: Next = (data) => {
    Object.assign(request.data, data == null || isOptions(data) ? data : { next: data });
    remainder ??= runSteps(later, request, last);
    // call() need not await it; we do, below.
    remainder.catch(() => {});
    return remainder;
  };
  const answer = answerIn(await rest.run(next, () => middleware.call(request, argument)), request) ?? (await remainder);
  if (!answer) throw new Error(`${middleware.constructor.name}.call() neither answered nor called next()`);
  return answer;
}
