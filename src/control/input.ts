import { z } from 'zod';
import { HttpError } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { truncate } from '../support/text.ts';
import { LARGEST_WINDOW } from './protocol/common.ts';

export function describeIssue(error: z.ZodError | undefined): string {
  const issue = error?.issues[0];
  if (issue?.code === 'unrecognized_keys')
    return `Unknown field "${truncate([...issue.path, issue.keys[0]].join('.'), 60)}"`;
  return `${issue?.path.join('.') || 'The body'}: ${issue?.message}`;
}

/** The request's body or, for a GET, its query. An unknown field is refused: a mistyped filter must not empty everything. */
export function inputOf<Shape extends z.ZodRawShape>(request: Request, shape: Shape): z.output<z.ZodObject<Shape>> {
  if (request.method !== 'GET' && Object.keys(request.query).length > 0)
    throw new HttpError(400, 'Send fields in the body, not in the query');
  const { data, error } = z
    .strictObject(shape)
    .safeParse(request.method === 'GET' ? request.query : (request.body ?? {}));
  if (!data) throw new HttpError(400, describeIssue(error));
  return data;
}

/** Also accepts a string of digits, as a query has. */
export function wholeNumber(least = 0, most: number = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const error =
    most === Number.MAX_SAFE_INTEGER ? 'must be a whole number' : `must be a whole number from ${least} to ${most}`;
  return z.preprocess(
    (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
    z.int({ error }).min(least, { error }).max(most, { error }),
  );
}

export function idParam({ params }: Request, name: string): number {
  const { data } = wholeNumber().safeParse(params[name]);
  if (data === undefined) throw new HttpError(404, `There is no ${name} "${truncate(params[name] ?? '', 40)}"`);
  return data;
}

/** Milliseconds since 1970, up to the latest date that the databases can store. */
export const time = wholeNumber(0, Date.UTC(9999, 0));
export const title = z.string().trim().min(1).max(150);
export const base64 = z.base64().transform((text) => Buffer.from(text, 'base64'));
export const ids = z.array(wholeNumber()).max(10_000);
export const search = z.string().max(100).optional();

export const WINDOW = { offset: wholeNumber().default(0), limit: wholeNumber(1, LARGEST_WINDOW).default(100) };
/** A field's name, with a minus before it for descending order. */
export const sort = z.string().max(30).optional();
export const LIST = { ...WINDOW, search, sort };

export interface Window {
  offset: number;
  limit: number;
}

export const FILTER = {
  search,
  assignment: wholeNumber().optional(),
  problem: wholeNumber().optional(),
  user: z.string().min(1).max(150).optional(),
  submission: wholeNumber().optional(),
};
export const ITEM_FILTER = { ...FILTER, type: z.enum(['judge', 'rejudge']).optional() };
