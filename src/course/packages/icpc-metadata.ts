import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { readBounded } from '../../judge/problem/problem.ts';
import { isPlainObject } from '../../support/arguments.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import { toCleanBytes } from '../../support/text.ts';

const words = z
  .union([z.string(), z.array(z.coerce.string())])
  .transform((given) => (typeof given === 'string' ? given.split(/\s+/).filter(Boolean) : given));
const positive = z.number().positive().optional();

const problemSchema = z.looseObject({
  problem_format_version: z.coerce.string().default('legacy'),
  type: words.default([]),
  name: z.union([z.record(z.string(), z.coerce.string()), z.coerce.string()]).optional(),
  validation: words.default([]),
  validator_flags: words.default([]),
  languages: words.default(['all']),
  constants: z.unknown().optional(),
  limits: z
    .looseObject({
      time_limit: positive,
      time_resolution: positive,
      time_multiplier: positive,
      memory: positive,
      output: positive,
      time_multipliers: z.looseObject({ ac_to_time_limit: positive }).optional(),
    })
    .default({}),
});

/** The settings of a test group or of one test. Versions of the format name the validator's arguments differently. */
const testSchema = z.looseObject({
  output_validator_flags: words.optional(),
  output_validator_args: words.optional(),
  args: words.optional(),
});

function readYaml<Schema extends z.ZodType>(path: string, schema: Schema): z.output<Schema> {
  let given: unknown;
  try {
    given = existsSync(path) ? parse(toCleanBytes(readBounded(path, 2 ** 20)).toString()) : {};
  } catch (error) {
    throw new UserError(`${basename(path)} is not valid YAML: ${messageOf(error).split('\n')[0]}`);
  }
  // A key without a value counts as missing.
  const { data, error } = schema.safeParse(
    isPlainObject(given)
      ? Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null))
      : (given ?? {}),
  );
  if (error) throw new UserError(`${basename(path)}: ${error.issues[0]?.path.join('.')}: ${error.issues[0]?.message}`);
  return data;
}

export type PackageMetadata = z.output<typeof problemSchema>;
export const readMetadata = (folder: string): PackageMetadata => readYaml(join(folder, 'problem.yaml'), problemSchema);

/** Undefined if the file gives no arguments for the validator, so that those of the group above apply. */
export function validatorFlagsIn(path: string): string[] | undefined {
  const { output_validator_args: current, output_validator_flags: legacy, args } = readYaml(path, testSchema);
  if (args?.length)
    throw new UserError(`Command-line arguments for submissions (args in ${basename(path)}) are not supported`);
  return current ?? legacy;
}

/** In seconds. DOMjudge and problemtools keep it in files of their own. */
export function statedTimeLimit(folder: string, { limits }: PackageMetadata): number | undefined {
  const textOf = (name: string): string =>
    existsSync(join(folder, name)) ? toCleanBytes(readBounded(join(folder, name), 2 ** 20)).toString() : '';
  const [, ini] = /^timelimit *= *["']?([\d.]+)/m.exec(textOf('domjudge-problem.ini')) ?? [];
  return limits.time_limit ?? (Number(textOf('.timelimit')) || Number(ini) || undefined);
}
