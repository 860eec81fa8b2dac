import type { Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Failure } from '../api/common.ts';
import type { Checked, OperationIn, Output, Route } from '../api/index.ts';
import type { Access } from '../policy.ts';

/** A request that its declaration has let through. */
export interface Call extends Access {
  request: Request;
}

/** Of a GET, whose answer may go to other callers too. Unless it declares `differsBy`, `me` has only its permissions. */
export interface Read extends Access {
  /** For a subscription, which is soon read again. */
  mayBeOld: boolean;
}

/** A plain body gets the operation's usual status. */
type Answer<Body> = Body | Reply<Body | Failure | string>;
export type Handler<Of extends Route> = (
  input: Checked<Of>,
  call: Of extends `GET ${string}` ? Read : Call,
) => Answer<Output<Of>> | Promise<Answer<Output<Of>>>;

/** One handler for each operation of an area, by its route. */
export type Handlers<Area> = { [Of in OperationIn<Area>['route'] & Route]: Handler<Of> };
