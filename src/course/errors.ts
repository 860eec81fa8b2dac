import { UserError } from '../support/errors.ts';

/** The request names something that does not exist. */
export class NotFound extends UserError {}

/** The request cannot be carried out in the course's present state. */
export class Conflict extends UserError {}
