import { UserError } from '../support/errors.ts';
import type { Input, Output, Route } from './api/index.ts';
import { takesWithin } from './within.ts';

/** An operation with its input, ready to be sent. */
export interface ApiRequest<Body = unknown> {
  /** What it was made from. */
  route: Route;
  input: object;
  method: string;
  path: string;
  body?: object;
  /** Never set. It carries the type of the answer. */
  answer?: Body;
}

/** Also refuses an unknown field that comes from a spread or a variable, which TypeScript would let through. */
export type Exactly<Of extends Route, Given> = Given & Record<Exclude<keyof Given, keyof Input<Of>>, never>;

/** The routes that can be called with no input. */
export type BareRoute = { [Of in Route]: Record<string, never> extends Input<Of> ? Of : never }[Route];

export type Answer<Of extends Route, Given> = Given extends { format: 'html' | 'text' } ? string : Output<Of>;

export function request<Of extends BareRoute>(route: Of): ApiRequest<Output<Of>>;
export function request<Of extends Route, const Given extends Input<Of>>(
  route: Of,
  input: Exactly<Of, Given>,
): ApiRequest<Answer<Of, Given>>;
export function request(route: Route, input?: object): ApiRequest {
  return untypedRequest(route, input);
}

/** The same request, kept to one assignment if there is one and the operation can. */
export function keptWithin<Body>(made: ApiRequest<Body>, within: number | undefined): ApiRequest<Body> {
  return within !== undefined && takesWithin(made.route) ? untypedRequest(made.route, { ...made.input, within }) : made;
}

/** For a function whose own signature checks the types. */
export function untypedRequest<Body>(route: Route, input: object = {}): ApiRequest<Body> {
  const [method = '', pattern = ''] = route.split(' ');
  const fields = new Map<string, unknown>(Object.entries(input).filter(([, value]) => value !== undefined));
  const path = pattern.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = String(fields.get(name) ?? '');
    // The path would then be another operation's.
    if (value === '') throw new UserError(`The ${name} must not be empty`);
    fields.delete(name);
    return encodeURIComponent(value);
  });
  if (method !== 'GET') return { route, input, method, path, body: Object.fromEntries(fields) };
  const query = [...fields].filter(([, value]) => value !== '').map(([name, value]) => [name, String(value)]);
  return {
    route,
    input,
    method,
    path: query.length > 0 ? `${path}?${new URLSearchParams(query as [string, string][])}` : path,
  };
}
