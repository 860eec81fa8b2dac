// What clients need of the API at run time. They import only types from api/, so that they start without loading zod.

import { PERMISSION } from '../auth/roles.ts';

export const LARGEST_MESSAGE_BYTES = 1024 * 1024;
export const LARGEST_SUBMITTED_BYTES = 256 * 1024;
/** In base64 this stays under the limit for one message. */
export const LARGEST_EDITED_BYTES = 700_000;
export const LARGEST_WINDOW = 1000;
/** In place of a language, it raises the limit of each one that has less. */
export const ALL_LANGUAGES = 'all';

export { PERMISSION };
export type Permission = (typeof PERMISSION)[keyof typeof PERMISSION];

/** Of a grade that is set by hand, in characters. */
export const LONGEST_COMMENT = 1000;
