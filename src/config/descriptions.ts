import type { CheckedConfig } from './schema.ts';
import { DEFAULT_PORT } from './system-sites.ts';

// The daemon's flags, its variables and the manual's table of settings all come from this file.

export const DEFAULTS = {
  host: '127.0.0.1',
  port: DEFAULT_PORT,
  tester: 'builtin',
  graceSeconds: 30,
  recordsMegabytes: 2048,
  recordsDays: 180,
  versionsMegabytes: 2048,
  submissionsAnHour: 60,
  backupsKept: 14,
  jobWorkers: 2,
  logLevel: 'info',
  redisUrl: 'redis://127.0.0.1:6379',
} satisfies CheckedConfig;

interface Description {
  meaning: string;
  /** Without one, only the config file can give the setting. */
  variable?: string;
  /** The type of its flag, if the daemon has one. */
  flag?: 'string' | 'boolean';
  /** In words, for a default that `DEFAULTS` cannot hold. */
  byDefault?: string;
}

export const DESCRIPTIONS: Record<keyof CheckedConfig, Description> = {
  wecode: {
    variable: 'WECODE_DIR',
    flag: 'string',
    meaning: "A Wecode installation's folder; its .env names the database",
  },
  state: {
    variable: 'WECODE_STATE',
    flag: 'string',
    meaning: "The folder for the daemon's own files",
    byDefault: '~/.local/state/wecode-queue',
  },
  database: {
    variable: 'WECODE_DATABASE_URL',
    meaning: 'Like mysql://user:password@host:3306/name',
    byDefault: "Wecode's, or else SQLite",
  },
  databaseHosts: {
    variable: 'WECODE_DATABASE_HOSTS',
    flag: 'string',
    meaning: 'Addresses of the database, like db1,db2:3307; one that accepts writes is used',
  },
  assignmentsRoot: {
    variable: 'WECODE_ASSIGNMENTS_ROOT',
    meaning: "The data folder's path on this host",
    byDefault: "the site's",
  },
  appUrl: { variable: 'WECODE_APP_URL', meaning: "How the scoreboard's links begin", byDefault: "Wecode's APP_URL" },
  onWebHost: {
    variable: 'WECODE_ON_WEB_HOST',
    meaning:
      "Whether PHP's workers run on this host, so that their process ids are valid here. Make it false with a tunnel, a container, or a database node on each host",
    byDefault: 'true if the database is local',
  },
  submissionsAnHour: { variable: 'WECODE_SUBMISSIONS_AN_HOUR', meaning: 'For each student, without the web app' },
  backupCron: {
    variable: 'WECODE_BACKUP_CRON',
    meaning: "When to back up a course, in the site's time zone",
    byDefault: 'never',
  },
  backupFolder: {
    variable: 'WECODE_BACKUP_FOLDER',
    meaning: 'Where backups go, preferably on another disk',
    byDefault: 'private/backups in the state folder',
  },
  backupsKept: { variable: 'WECODE_BACKUPS_KEPT', meaning: 'How many backups stay' },

  workers: {
    variable: 'WECODE_WORKERS',
    flag: 'string',
    meaning: 'Items judged at once by this daemon, 0 to 256',
    byDefault: "the site's limit",
  },
  tester: { variable: 'WECODE_TESTER', flag: 'string', meaning: "builtin, or script for Wecode's tester.sh" },
  testerPath: { variable: 'WECODE_TESTER_PATH', meaning: 'The folder of tester.sh', byDefault: "the site's" },
  languages: { meaning: 'Commands to compile and run' },
  toolchainFolders: { meaning: 'More folders that the sandbox may read, outside /usr and /tmp' },
  graceSeconds: { variable: 'WECODE_GRACE_SECONDS', meaning: 'How long running work may go on after SIGTERM' },
  recordsMegabytes: { variable: 'WECODE_RECORDS_MEGABYTES', meaning: 'The space for records of test runs' },
  recordsDays: { variable: 'WECODE_RECORDS_DAYS', meaning: 'How long records stay' },
  versionsMegabytes: { variable: 'WECODE_VERSIONS_MEGABYTES', meaning: "The space for problems' versions" },

  port: { variable: 'WECODE_PORT', flag: 'string', meaning: 'The port to listen on; 0 takes any free one' },
  host: {
    variable: 'WECODE_HOST',
    flag: 'string',
    meaning: 'The address to listen on; one other than loopback needs TLS',
  },
  tlsCert: { variable: 'WECODE_TLS_CERT', flag: 'string', meaning: 'A certificate file, in PEM' },
  tlsKey: { variable: 'WECODE_TLS_KEY', flag: 'string', meaning: "The certificate's private key, in PEM" },
  publicUrl: {
    variable: 'WECODE_PUBLIC_URL',
    flag: 'string',
    meaning: 'The address at which a reverse proxy serves the daemon',
  },
  sendPasswordsUnencrypted: {
    variable: 'WECODE_SEND_PASSWORDS_UNENCRYPTED',
    flag: 'boolean',
    meaning: 'Listen beyond loopback without TLS, so that anyone on the network can read passwords and tokens',
  },
  routes: { meaning: 'A function that adds routes, middleware and hooks' },

  logLevel: { variable: 'WECODE_LOG_LEVEL', meaning: 'debug, info, warn or error' },
  mail: { variable: 'WECODE_MAIL_URL', meaning: 'The SMTP URL for alerts and reports', byDefault: "Wecode's" },
  mailFrom: { variable: 'WECODE_MAIL_FROM', meaning: "The sender's address", byDefault: "Wecode's" },
  alertUrl: { variable: 'WECODE_ALERT_URL', meaning: 'The webhook that gets alerts' },
  alertMail: { variable: 'WECODE_ALERT_MAIL', meaning: 'The mail addresses that get alerts' },
  report: { meaning: 'The cron and recipients of the weekly report' },

  jobs: { variable: 'WECODE_JOBS', flag: 'string', meaning: 'A folder of job files' },
  jobWorkers: { variable: 'WECODE_JOB_WORKERS', meaning: 'Slots for jobs, 0 to 64' },
  queue: { meaning: 'The connections in which jobs are stored' },
  queueConnection: {
    variable: 'QUEUE_CONNECTION',
    meaning: 'The default connection',
    byDefault: 'queue.default, or else database',
  },
  redisUrl: { variable: 'REDIS_URL', meaning: 'For a Redis connection that has no url' },
};

/** By setting, for those that a variable or a flag can give. */
export const VARIABLES: Record<string, string> = Object.fromEntries(
  Object.entries(DESCRIPTIONS).flatMap(([key, { variable }]) => (variable ? [[key, variable]] : [])),
);

export const flagNameOf = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

export function describeDefault(key: string): string | undefined {
  const value: unknown = DEFAULTS[key as keyof typeof DEFAULTS];
  return value === undefined ? DESCRIPTIONS[key as keyof CheckedConfig].byDefault : String(value);
}
