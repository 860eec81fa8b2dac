import { UserError } from '../support/errors.ts';

/** What was named does not exist. */
export class NotFound extends UserError {}

/** It exists, but that cannot be done to it now. */
export class Conflict extends UserError {}
