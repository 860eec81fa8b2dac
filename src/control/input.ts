import { z } from 'zod';
import { HttpError } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { truncate } from '../support/text.ts';
import type { Fields, Operation } from './api/operation.ts';

export function describeIssue(error: z.ZodError | undefined): string {
  const issue = error?.issues[0];
  if (issue?.code === 'unrecognized_keys')
    return `Unknown field "${truncate([...issue.path, issue.keys[0]].join('.'), 60)}"`;
  return `${issue?.path.join('.') || 'The body'}: ${issue?.message}`;
}

/** Those of the query or the body. */
export function fieldsOf({ input, params }: Operation): Fields {
  return Object.fromEntries(Object.entries(input).filter(([name]) => !params.includes(name)));
}

function paramsIn({ input, params }: Operation, request: Request): Record<string, unknown> {
  const entries = params.map((name) => {
    const given = request.params[name] ?? '';
    const value = input[name]?.safeParse(given).data;
    if (value === undefined) throw new HttpError(404, `There is no ${name} "${truncate(given, 40)}"`);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

/** Returns the function that checks a request. An unknown field is refused: a mistyped filter must not empty everything. */
export function inputReader(operation: Operation): (request: Request) => Record<string, unknown> {
  const { method, ignoresUnknown } = operation;
  const fields = fieldsOf(operation);
  const takesNothing = Object.keys(fields).length === 0 && (ignoresUnknown || ['GET', 'DELETE'].includes(method));
  const schema = ignoresUnknown ? z.object(fields) : z.strictObject(fields);
  return (request) => {
    const params = paramsIn(operation, request);
    if (takesNothing) return params;
    if (method !== 'GET' && Object.keys(request.query).length > 0)
      throw new HttpError(400, 'Send fields in the body, not in the query');
    const { data, error } = schema.safeParse(method === 'GET' ? request.query : (request.body ?? {}));
    if (!data) throw new HttpError(400, describeIssue(error));
    return { ...data, ...params };
  };
}
