import { z } from 'zod';
import { splitHostList } from './database-address.ts';

export const MOST_WORKERS = 256;

function wholeNumber(least: number, most: number): z.ZodType<number, number | string> {
  const error = `must be a whole number from ${least} to ${most}`;
  const digits = z.string().trim().regex(/^\d+$/, { error }).transform(Number);
  return z.union([z.number(), digits], { error }).pipe(z.int({ error }).min(least, { error }).max(most, { error }));
}

function oneOf<const Word extends string>(...words: Word[]): z.ZodType<Word, Word> {
  const tidy = (word: Word): unknown => String(word).trim().toLowerCase();
  return z.preprocess(tidy, z.enum(words, { error: `must be one of ${words.join(', ')}` }));
}

const text = z.string({ error: 'must be text' }).min(1, { error: 'must not be empty' });
const command = z
  .array(text, { error: "must be a list of words, like ['gcc', '{source}']" })
  .min(1, 'must name a program');
const tester = oneOf('builtin', 'script');
const yesOrNo = z.union([z.boolean(), z.stringbool()], { error: 'must be true or false' });

const language = z.strictObject({
  tester: tester.optional(),
  source: text.regex(/^\w[\w.-]*$/, { error: 'must be a plain file name' }).optional(),
  compile: command.optional(),
  run: command.optional(),
});

const tableName = text.regex(/^\w{1,60}$/, { error: 'must be a plain table name' });
const connection = z
  .strictObject({
    driver: oneOf('database', 'redis', 'file'),
    url: text.refine((url) => URL.canParse(splitHostList(url).url), 'must be a URL').optional(),
    path: text.optional(),
    table: tableName.optional(),
    schedulesTable: tableName.optional(),
    // These two are Leaf's.
    connection: z.literal('default', { error: "must be 'default' (for another server, give its url)" }).optional(),
    'schedules.table': tableName.optional(),
  })
  .refine((given) => !(given.schedulesTable && given['schedules.table']), 'has two schedules tables; keep one')
  // A misplaced url or path would be ignored, and the jobs would go to the wrong store.
  .refine(({ driver, url }) => driver !== 'file' || !url, 'is a file, so it takes a path and no url')
  .refine(({ driver, path }) => driver === 'file' || !path, "has a path, so its driver must be 'file'")
  .transform(({ connection: _, 'schedules.table': schedulesTable, ...own }) =>
    schedulesTable ? { ...own, schedulesTable } : own,
  );
export type ConnectionConfig = z.output<typeof connection>;

export const configSchema = z
  .strictObject({
    wecode: text,
    state: text,
    database: text,
    databaseHosts: z.union([text, z.array(text).min(1).transform(String)], {
      error: 'must be a list like db1,db2:3307',
    }),
    host: text,
    port: wholeNumber(0, 65_535),
    tlsCert: text,
    tlsKey: text,
    publicUrl: text
      .trim()
      .refine((url) => /^https?:\/\/[^/?#@]+\/?$/i.test(url) && URL.canParse(url), {
        error: 'must be an address with no path, like https://judge.example.edu',
      })
      .transform((url) => new URL(url).origin),
    sendPasswordsUnencrypted: yesOrNo,
    routes: z.custom<(parts: never) => void | Promise<void>>(
      (value) => typeof value === 'function',
      'must be a function',
    ),
    workers: wholeNumber(0, MOST_WORKERS),
    tester,
    assignmentsRoot: text,
    testerPath: text,
    appUrl: text,
    onWebHost: yesOrNo,
    graceSeconds: wholeNumber(0, 3600),
    recordsMegabytes: wholeNumber(0, 2 ** 24),
    recordsDays: wholeNumber(1, 36_500),
    versionsMegabytes: wholeNumber(0, 2 ** 24),
    submissionsAnHour: wholeNumber(1, 100_000),
    backupCron: text,
    backupFolder: text,
    backupsKept: wholeNumber(1, 10_000),
    logLevel: oneOf('debug', 'info', 'warn', 'error'),
    languages: z.record(z.string(), language),
    jobs: text,
    jobWorkers: wholeNumber(0, 64),
    queueConnection: text,
    redisUrl: text,
    queue: z
      .strictObject({ default: text, connections: z.record(z.string().regex(/^\w{1,50}$/), connection) })
      .partial(),
    mail: text.refine((url) => /^smtps?:\/\//.test(url) && URL.canParse(url), {
      error: 'must be a URL like smtp://user:password@host:587, with @ / # % in a password encoded',
    }),
    mailFrom: text,
    alertUrl: text.trim().refine((url) => /^https?:\/\//i.test(url) && URL.canParse(url), {
      error: 'must be a URL like https://chat.example.edu/hooks/abc',
    }),
    alertMail: text.trim().regex(/^[^\s<>(),:;"@]+@[^\s<>(),:;"@]+( *, *[^\s<>(),:;"@]+@[^\s<>(),:;"@]+)*$/, {
      error: 'must be mail addresses, with commas between them',
    }),
    report: z
      .strictObject({
        cron: z.union([text, z.literal(false)], { error: 'must be a cron expression or false' }),
        recipients: z.array(text),
      })
      .partial(),
    toolchainFolders: z.array(text.startsWith('/', { error: 'must be an absolute path' })),
  })
  .partial();

export type GivenConfig = z.input<typeof configSchema>;
export type CheckedConfig = z.output<typeof configSchema>;
