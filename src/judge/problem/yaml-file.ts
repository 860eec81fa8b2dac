import { closest, distance } from 'fastest-levenshtein';
import { parse } from 'yaml';
import { z } from 'zod';
import { isPlainObject } from '../../support/arguments.ts';
import { messageOf } from '../../support/errors.ts';
import { toCleanBytes, truncate } from '../../support/text.ts';
import { BrokenProblem } from '../types.ts';
import { readBounded } from './problem.ts';

// The YAML files that a problem's author types. Every value is read as text, so quotes never change its meaning.

const LARGEST_BYTES = 2 ** 20;
const MOST_TYPOS = 3;
const quoted = (given: unknown): string => truncate(JSON.stringify(given), 40);
const expecting = (wanted: string): { error: (issue: { input?: unknown }) => string } => ({
  error: ({ input }) => (input === undefined ? `is missing; give ${wanted}` : `is ${quoted(input)}; give ${wanted}`),
});

export const text = z.string(expecting('a text'));
export const decimal = z
  .string(expecting('a number'))
  .trim()
  .regex(/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i, expecting('a number, like 30 or 2.5'))
  .transform(Number);
export const positive = decimal.refine((value) => value > 0, expecting('a number above 0'));
export const notNegative = decimal.refine((value) => value >= 0, expecting('0 or more'));

export function oneOf<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  const wanted = expecting(`one of ${words.join(', ')}`);
  return z.string(wanted).trim().toLowerCase().pipe(z.enum(words, wanted));
}

export const yesOrNo = oneOf(['true', 'false', 'yes', 'no']).transform((word) => word === 'true' || word === 'yes');

/** A list, or one text that `separator` splits. */
export function listOf(separator: RegExp): z.ZodType<string[]> {
  return z
    .union([z.string(), z.array(z.string())], expecting('a text or a list of texts'))
    .transform((given) => (typeof given === 'string' ? given.trim().split(separator).filter(Boolean) : given));
}

function unknownKey(key: string, known: string[]): string {
  const near = closest(key, known);
  const cure = distance(key, near) <= MOST_TYPOS ? `did you mean ${near}?` : `the keys are ${known.join(', ')}`;
  return `has the unknown key ${quoted(key)}; ${cure}`;
}

/** Keys match in any letter case, and one without a value counts as missing. An unknown key is a mistake. */
export function mapOf<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const known = Object.keys(shape);
  const error = (issue: z.core.$ZodRawIssue): string =>
    issue.code === 'unrecognized_keys'
      ? unknownKey(issue.keys[0] ?? '', known)
      : `is ${quoted(issue.input)}; give lines like "${known[0]}: …"`;
  const tidy = (given: unknown): unknown => {
    if (!isPlainObject(given)) return given;
    const entries = Object.entries(given).filter(([, value]) => value !== null);
    return Object.fromEntries(entries.map(([key, value]) => [key.toLowerCase(), value]));
  };
  return z.preprocess(tidy, z.strictObject(shape, { error }));
}

function parseFile(file: string | Buffer, name: string): unknown {
  const source = toCleanBytes(typeof file === 'string' ? readBounded(file, LARGEST_BYTES) : file).toString();
  const isSameKey = (a: unknown, b: unknown): boolean => `${a}`.toLowerCase() === `${b}`.toLowerCase();
  try {
    return parse(source, { schema: 'failsafe', customTags: ['null'], logLevel: 'error', uniqueKeys: isSameKey });
  } catch (error) {
    const [cause = ''] = messageOf(error).split(/:?\n/);
    throw new BrokenProblem(`${name} is not valid YAML: ${cause}; correct that line`);
  }
}

/** `file` is its path or its content. A missing file counts as an empty one. Messages call it `name`. */
export function readYaml<Output>(file: string | Buffer | undefined, name: string, schema: z.ZodType<Output>): Output {
  const given = file === undefined ? undefined : parseFile(file, name);
  const { data, error } = schema.safeParse(given ?? {});
  if (!error) return data;
  // A misspelt key also makes the right one missing.
  const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0];
  const place = issue?.path.map((step) => (typeof step === 'number' ? `item ${step + 1}` : String(step))).join(', ');
  const subject = place ? `in ${name}, ${place}` : name;
  throw new BrokenProblem(`${subject} ${issue?.message}`);
}
