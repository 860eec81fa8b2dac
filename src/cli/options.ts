import { parseMoment, type Reading } from '../schedule/dates.ts';
import { UsageError } from '../support/errors.ts';
import { languageNamedBy } from '../support/language-names.ts';

export function wholeNumber(
  name: string,
  least = 0,
  most: number = Number.MAX_SAFE_INTEGER,
): (value: unknown) => number {
  return (value) => {
    if (/^\d+$/.test(String(value).trim()) && Number(value) >= least && Number(value) <= most) return Number(value);
    const range = most === Number.MAX_SAFE_INTEGER ? '' : ` from ${least} to ${most}`;
    throw new UsageError(`${name} must be a whole number${range}, not "${value}"`);
  };
}

interface NumberOption {
  type: 'string';
  describe: string;
  coerce: (value: unknown) => number;
}

/** yargs' own numbers let NaN and 1.5 through. */
export function numberOption(name: string, describe: string, least?: number, most?: number): NumberOption {
  return { type: 'string', describe, coerce: wholeNumber(name, least, most) };
}

export function idArgument(name: string): NumberOption & { demandOption: true } {
  return { ...numberOption(`The ${name}`, `The ${name}'s id`), demandOption: true };
}

export function idsArgument(name: string): {
  type: 'string';
  array: true;
  describe: string;
  coerce: (values: unknown[]) => number[];
} {
  return {
    type: 'string',
    array: true,
    describe: `Ids of ${name}s`,
    coerce: (values) => values.map(wholeNumber(`Each ${name}`)),
  };
}

export const TEXT_ARGUMENT = { type: 'string', demandOption: true } as const;

export const YES = { yes: { type: 'boolean', alias: 'y', default: false, describe: 'Do not ask first' } } as const;

export const WINDOW = {
  offset: numberOption('--offset', 'Rows to skip'),
  limit: { ...numberOption('--limit', 'Rows to show', 1, 1000), default: '50' },
} as const;

export const SEARCH = {
  search: { type: 'string', requiresArg: true, describe: 'Only rows that have all these words' },
} as const;

export const SELECTION = {
  assignment: numberOption('--assignment', 'Only this assignment, by id'),
  problem: numberOption('--problem', 'Only this problem, by id'),
  user: { type: 'string', requiresArg: true, describe: 'Only this username' },
  submission: numberOption('--submission', 'Only this submission, by id'),
} as const;

export const FILTER = { ...SEARCH, ...SELECTION };
export const ITEM_FILTER = { ...FILTER, type: { choices: ['judge', 'rejudge'], describe: 'Only this type' } } as const;

type NamesIn<Set> = Set extends unknown ? keyof Set : never;

/** The flags that these option sets define, as a query or a body. */
export function pick<Flags extends object, Sets extends object[]>(
  flags: Flags,
  ...options: Sets
): Pick<Flags, keyof Flags & NamesIn<Sets[number]>> {
  const names = options.flatMap(Object.keys);
  const picked = Object.entries(flags).filter(([name, value]) => names.includes(name) && value !== undefined);
  return Object.fromEntries(picked) as Flags;
}

export const LANGUAGE = {
  language: {
    type: 'string',
    describe: 'c, cpp, java, py3, py2, numpy, js or pas',
    defaultDescription: "the file's extension",
  },
} as const;

export function languageOf({ language, source }: { language?: string; source: string }): string {
  return languageNamedBy(language ?? source);
}

export const TIME_AND_MEMORY = {
  time: numberOption('--time', 'CPU time for each test, in ms', 1, 3600_000),
  memory: numberOption('--memory', 'Memory, in KiB', 1, 2 ** 28),
};

export const LIMITS = {
  time: { ...TIME_AND_MEMORY.time, default: '1000' },
  memory: { ...TIME_AND_MEMORY.memory, default: '256000' },
  'diff-cmd': { type: 'string', default: 'diff', describe: 'The program that compares' },
  'diff-arg': { type: 'string', default: '-bB', describe: 'Its options, or identical, or ignore; write --diff-arg=-w' },
} as const;

interface DateOption {
  type: 'string';
  requiresArg: true;
  describe: string;
  coerce: (value: unknown) => string;
}

/** Refuses a bad date before any daemon is asked. It stays text, since its meaning depends on the time zone. */
export function dateOption(describe: string, reading?: Reading): DateOption {
  const coerce = (value: unknown): string => {
    parseMoment(String(value), 'UTC', Date.now(), reading);
    return String(value);
  };
  return { type: 'string', requiresArg: true, describe, coerce };
}

/** For commands that open the site themselves. */
export const SITE = {
  wecode: { type: 'string', requiresArg: true, describe: "A Wecode installation's folder" },
  config: { type: 'string', requiresArg: true, describe: 'A config file' },
  jobs: { type: 'string', requiresArg: true, describe: 'The folder of job files' },
} as const;

export const PARALLEL = {
  parallel: {
    ...numberOption('--parallel', 'Submissions judged at once', 1, 256),
    defaultDescription: 'one for each core',
  },
} as const;
