import type { z } from 'zod';
import { type Scope, WHOLE_SITE } from '../../grades/scope.ts';
import { PERMISSION, type Permission } from '../constants.ts';
import type { Policy } from '../policy.ts';
import { takesWithin } from '../within.ts';
import { within } from './common.ts';

const { view, manage, manageSite, manageUsers, teach } = PERMISSION;

/** Who gets as far as having their input read. Any one of the permissions is enough. */
export type Needs = 'nothing' | 'a login' | readonly Permission[];

export const VIEW: Needs = [view];
export const MANAGE: Needs = [manage];
export const MANAGE_SITE: Needs = [manageSite];
export const MANAGE_USERS: Needs = [manageUsers];
export const VIEW_OR_TEACH: Needs = [view, teach];
export const MANAGE_SITE_OR_TEACH: Needs = [manageSite, teach];

/** The rule of an operation that touches no class's work, so that `needs` alone decides. @internal */
export const wholeSite = (): Scope => WHOLE_SITE;

/** The verbs of the audit log, each with the form that follows "tried to". */
export const VERBS = {
  added: 'add',
  applied: 'apply',
  began: 'begin',
  cancelled: 'cancel',
  changed: 'change',
  configured: 'configure',
  deleted: 'delete',
  disabled: 'disable',
  dismissed: 'dismiss',
  dispatched: 'dispatch',
  edited: 'edit',
  dropped: 'drop',
  emptied: 'empty',
  enabled: 'enable',
  ended: 'end',
  enrolled: 'enrol',
  forced: 'force',
  gave: 'give',
  handed: 'hand',
  logged: 'log',
  marked: 'mark',
  paused: 'pause',
  previewed: 'preview',
  put: 'put',
  queued: 'queue',
  ran: 'run',
  removed: 'remove',
  replaced: 'replace',
  reset: 'reset',
  resumed: 'resume',
  retried: 'retry',
  sent: 'send',
  staged: 'stage',
  started: 'start',
  stored: 'store',
  submitted: 'submit',
  took: 'take',
  undid: 'undo',
  unlocked: 'unlock',
  updated: 'update',
  uploaded: 'upload',
  wrote: 'write',
} as const;

export type RouteText = `${'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'} /${string}`;
type ParamsOf<Route> = Route extends `${string}{${infer Name}}${infer Rest}` ? Name | ParamsOf<Rest> : never;
export type Fields = Record<string, z.ZodType>;

interface Declaration<Input extends Fields, Output extends z.ZodType> {
  /** For the manual and the OpenAPI document, in Markdown. */
  summary: string;
  needs: Needs;
  /** The parts of the path, and the fields of the query or the body. */
  input: Input;
  output: Output;
  /** Throws a refusal, or returns the assignments and problems to which the handler must keep. @internal */
  allow(me: Policy, input: z.output<z.ZodObject<Input>>): Scope | Promise<Scope>;
  /**
   * Callers with the same input, scope and permissions share the answer to a GET. If it depends on more of the caller, this
   * returns that. @internal
   */
  differsBy?(me: Policy, input: z.output<z.ZodObject<Input>>, scope: Scope): unknown;
  /** The statuses of success, the usual one first. By default 200. */
  statuses?: number[];
  /** The media types of its answers, if some are not JSON. */
  produces?: string[];
  /** On a site with a web app it is refused, and the caller is sent to this page. */
  webAppPage?: string;
  /** A role that lacks the permission gets 404, as from a GET that needs `view queue`. */
  isHidden?: true;
  /** It was released taking any input, so it does not refuse an unknown field. */
  ignoresUnknown?: true;
  /** It is newer than 0.2.0, so a config file may have a route of its own at this path. */
  yieldsToConfig?: true;
}

interface Audited<Params extends string> {
  /** It gets only the parts of the path, since nothing more is certain to be stored. */
  audit(params: Record<Params, string>): `${keyof typeof VERBS} ${string}`;
}

export interface Operation<
  Route extends RouteText = RouteText,
  Input extends Fields = Fields,
  Output extends z.ZodType = z.ZodType,
> extends Declaration<Input, Output>,
    Partial<Audited<string>> {
  route: Route;
  method: string;
  path: string;
  /** The names of the path's parts. */
  params: string[];
}

/** Does not compile unless each part of the path is an input, and each change has its sentence for the audit log. */
export function operation<Route extends RouteText, Input extends Fields, Output extends z.ZodType>(
  route: Route,
  declaration: Declaration<Input, Output> & {
    input: Record<ParamsOf<Route>, z.ZodType>;
  } & (Route extends `GET ${string}` ? unknown : Audited<ParamsOf<Route>>),
): Operation<Route, Input, Output> {
  const [method = '', path = ''] = route.split(' ');
  const params = path.match(/(?<=\{)\w+/g) ?? [];
  const input = takesWithin(route) ? { ...declaration.input, within } : declaration.input;
  return { ...(declaration as Declaration<Input, Output>), input, route, method, path, params };
}
