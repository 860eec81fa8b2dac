import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { readBounded } from '../../judge/problem/problem.ts';
import { listOf, mapOf, oneOf, positive, readYaml, text } from '../../judge/problem/yaml-file.ts';
import { UserError } from '../../support/errors.ts';
import { toCleanBytes, truncate } from '../../support/text.ts';
import { findYaml } from './package-files.ts';

// problem.yaml. One schema serves all versions of the format, since no key means two things.

export const words = listOf(/\s+/);
const keywords = words.transform((given) => given.map((word) => word.toLowerCase()));

/** For keys that are allowed, and have no part in judging. */
export const unread = (...keys: string[]): Record<never, never> =>
  Object.fromEntries(keys.map((key) => [key, z.unknown().optional()]));

const limitsSchema = mapOf({
  time_limit: positive.optional(),
  time_resolution: positive.optional(),
  time_multiplier: positive.optional(),
  time_multipliers: mapOf({ ac_to_time_limit: positive.optional(), ...unread('time_limit_to_tle') }).optional(),
  memory: positive.optional(),
  output: positive.optional(),
  code: positive.optional(),
  compilation_time: positive.optional(),
  compilation_memory: positive.optional(),
  validation_time: positive.optional(),
  validation_memory: positive.optional(),
  validation_output: positive.optional(),
  ...unread('time_safety_margin', 'validation_passes'),
});
const gradingSchema = mapOf({ objective: oneOf(['min', 'max']).optional(), ...unread('show_test_data_groups') });

const problemSchema = mapOf({
  name: z.union([text, z.record(z.string(), text)], 'is not a text; put it in quotes').optional(),
  problem_format_version: text.toLowerCase().default('legacy'),
  type: keywords.default([]),
  validation: keywords.default([]),
  validator_flags: words.default([]),
  languages: keywords.default(['all']),
  constants: z.record(z.string(), z.unknown()).default({}),
  limits: limitsSchema.default({}),
  grading: gradingSchema.optional(),
  /** What `grading` was called for some years. */
  scoring: gradingSchema.optional(),
  ...unread('uuid', 'version', 'author', 'credits', 'source', 'source_url', 'license', 'rights_owner', 'keywords'),
  ...unread('embargo_until', 'embargo-until', 'allow_file_writing'),
});

export type PackageMetadata = z.output<typeof problemSchema>;
export const readMetadata = (folder: string): PackageMetadata =>
  readYaml(findYaml(folder, 'problem'), 'problem.yaml', problemSchema);

export const isLegacy = ({ problem_format_version: version }: PackageMetadata): boolean => version.startsWith('legacy');
export const isInteractive = ({ type, validation }: PackageMetadata): boolean =>
  [...type, ...validation].includes('interactive');

function textOf(folder: string, name: string): string | undefined {
  const path = join(folder, name);
  return existsSync(path) ? toCleanBytes(readBounded(path, 2 ** 20)).toString() : undefined;
}

/** A value in domjudge-problem.ini. Undefined if it is empty. */
export function domjudgeSetting(folder: string, key: string): string | undefined {
  const ini = textOf(folder, 'domjudge-problem.ini') ?? '';
  return new RegExp(`^ *${key} *= *["']?([^"';\\n]*)`, 'im').exec(ini)?.[1]?.trim() || undefined;
}

/** In seconds. DOMjudge and problemtools keep it in files of their own. */
export function statedTimeLimit(folder: string, { limits }: PackageMetadata): number | undefined {
  const places = {
    'problem.yaml': limits.time_limit?.toString(),
    '.timelimit': textOf(folder, '.timelimit')?.trim(),
    'domjudge-problem.ini': domjudgeSetting(folder, 'timelimit'),
  };
  const stated = Object.entries(places).flatMap(([name, given]) => {
    if (!given) return [];
    const { data: seconds } = positive.safeParse(given);
    if (seconds) return { name, seconds };
    throw new UserError(`The time limit in ${name} is "${truncate(given, 40)}"; write it in seconds, like 1.5`);
  });
  if (new Set(stated.map(({ seconds }) => seconds)).size <= 1) return stated[0]?.seconds;
  const all = stated.map(({ name, seconds }) => `${seconds} s in ${name}`).join(', ');
  throw new UserError(`The package's time limits disagree: ${all}. Keep one, or give it with --time`);
}
