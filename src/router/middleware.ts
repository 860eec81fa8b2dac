import { AsyncLocalStorage } from 'node:async_hooks';
import { Reply } from './reply.ts';
import type { Request } from './request.ts';

// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement must fit.
type Outcome = Reply | void;

/** Returns a Reply to stop the request, or nothing to go on. `argument` is what follows the colon in `name:argument`. */
export type MiddlewareFunction = (request: Request, argument: string) => Outcome | Promise<Outcome>;

type Next = (data?: Record<string, unknown>) => Promise<Reply>;

// One instance serves all requests at once, so the rest of the chain cannot be kept on it.
const rest = new AsyncLocalStorage<Next>();

export abstract class Middleware {
  /** Answers with a Reply, or calls `next()`. */
  abstract call(request: Request, argument: string): ReturnType<MiddlewareFunction>;

  /** Runs the rest of the request, with `data` added to `request.data`, and resolves with its reply. */
  protected next(data?: Record<string, unknown>): Promise<Reply> {
    const next = rest.getStore();
    if (!next) throw new Error('next() can only be called from call()');
    return next(data);
  }
}

export interface Step {
  middleware: Middleware | MiddlewareFunction;
  argument: string;
}

/** A guard that meant to refuse with `false`, a bare object or another library's reply must not let the request through. */
function answerIn(value: unknown): Reply | undefined {
  if (value instanceof Reply) return value;
  const isObject = typeof value === 'object' && value !== null;
  if (value === false || (isObject && (value.constructor === Object || ('status' in value && 'headers' in value)))) {
    throw new TypeError('Middleware must return reply(status, body) to answer, or nothing to go on');
  }
  return undefined;
}

export async function runSteps(steps: Step[], request: Request, last: () => Promise<Reply>): Promise<Reply> {
  const [step, ...later] = steps;
  if (!step) return last();
  const { middleware, argument } = step;
  if (typeof middleware === 'function')
    return answerIn(await middleware(request, argument)) ?? runSteps(later, request, last);

  let remainder: Promise<Reply> | undefined;
  const next: Next = (data) => {
    Object.assign(request.data, data);
    remainder ??= runSteps(later, request, last);
    // call() need not await it; we do, below.
    remainder.catch(() => {});
    return remainder;
  };
  const answer = answerIn(await rest.run(next, () => middleware.call(request, argument))) ?? (await remainder);
  if (!answer) throw new Error(`${middleware.constructor.name}.call() neither answered nor called next()`);
  return answer;
}
