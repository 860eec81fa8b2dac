import { z } from 'zod';
import { hasBlankWord } from '../../support/search.ts';
import { LARGEST_WINDOW } from '../constants.ts';

// The parts that several areas share. Times are milliseconds since 1970.

/** Also accepts a string of digits, as a query has. */
export function wholeNumber(least = 0, most: number = Number.MAX_SAFE_INTEGER): z.ZodType<number, number> {
  const range = most === Number.MAX_SAFE_INTEGER ? '' : ` from ${least} to ${most}`;
  const error = `must be a whole number${range}`;
  return z.preprocess(
    (value: number) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
    z.int({ error }).min(least, { error }).max(most, { error }),
  );
}

export const id = wholeNumber();
export const within = wholeNumber(1).describe('Keeps to this assignment, by its id').optional();
export const ids = z.array(id).max(10_000);
/** Up to the latest date that the databases can store. */
export const time = wholeNumber(0, Date.UTC(9999, 0)).describe('Milliseconds since 1970');
export const title = z.string().trim().min(1, 'must not be blank').max(150);
/** For a name that is being given. One that is looked up may be older than this rule. */
export const newName = title.regex(/^\P{Cc}*$/u, 'must be one line of text, without control characters');
export const flag = z.boolean().optional();
export const base64 = z.base64().transform((encoded) => Buffer.from(encoded, 'base64'));

const words = z.string().max(100).describe('Words to find, ignoring case and accents, like `user:an problem:3`');
export const search = words.optional();
/** For a change. A blank word, as from a script's unset variable, would select everything. */
export const searchToChange = words
  .refine((given) => !hasBlankWord(given), 'must not be blank, nor name a field without a value')
  .optional();

export const WINDOW = { offset: id.default(0), limit: wholeNumber(1, LARGEST_WINDOW).default(100) };
export const LIST = {
  ...WINDOW,
  search,
  sort: z.string().max(30).describe("A field's name, with a minus before it for descending order").optional(),
};
export const SELECTION = {
  assignment: id.optional(),
  problem: id.optional(),
  user: z.string().regex(/\S/, 'must not be blank').max(150).describe('A username').optional(),
  submission: id.optional(),
};

export const text = z.string();
export const number = z.number();
export const boolean = z.boolean();

export const Keyed = z.object({ key: text.describe('Stays the same for a row as the list moves') });
export type Keyed = z.infer<typeof Keyed>;

/** The rows of a list from `offset` on. */
export interface Page<Row extends Keyed> {
  total: number;
  offset: number;
  items: Row[];
}

export function page<Row extends z.ZodType<Keyed>>(
  row: Row,
): z.ZodObject<{ total: z.ZodNumber; offset: z.ZodNumber; items: z.ZodArray<Row> }> {
  return z.object({ total: number, offset: number, items: z.array(row) });
}

export const Done = z.object({
  message: text.describe('What was done, in words'),
  count: number.optional(),
  note: text.describe('How the daemon understood the request, so that the user can spot a mistake').optional(),
});
export type Done = z.infer<typeof Done>;

export const Failure = z.object({
  error: text,
  errors: z.record(text, text).describe('A message for each field of an account that is wrong').optional(),
  faults: z.array(text).describe('A message for each bad row of a roster').optional(),
});
export type Failure = z.infer<typeof Failure>;

export const Me = z
  .looseObject({
    id: number.describe('Missing for whoever holds the operator key').optional(),
    username: text,
    roles: z.array(text),
    permissions: z.array(text),
  })
  .describe("An account, with its table's other columns");
export type Me = z.infer<typeof Me>;

/** Who and what a submission is about. Null where that row has been deleted. */
export const About = z.object({
  submission: number,
  username: text.nullable(),
  student: text.nullable(),
  assignment: text.nullable(),
  assignmentId: number.nullable(),
  problem: text.nullable(),
  problemId: number.nullable(),
  language: text.nullable(),
});
export type About = z.infer<typeof About>;
