import type { CheckedConfig } from './schema.ts';

/** The settings that an environment variable, or a flag, can give. */
export const VARIABLES = {
  wecode: 'WECODE_DIR',
  state: 'WECODE_STATE',
  database: 'WECODE_DATABASE_URL',
  host: 'WECODE_HOST',
  port: 'WECODE_PORT',
  tlsCert: 'WECODE_TLS_CERT',
  tlsKey: 'WECODE_TLS_KEY',
  sendPasswordsUnencrypted: 'WECODE_SEND_PASSWORDS_UNENCRYPTED',
  workers: 'WECODE_WORKERS',
  tester: 'WECODE_TESTER',
  assignmentsRoot: 'WECODE_ASSIGNMENTS_ROOT',
  testerPath: 'WECODE_TESTER_PATH',
  appUrl: 'WECODE_APP_URL',
  onWebHost: 'WECODE_ON_WEB_HOST',
  graceSeconds: 'WECODE_GRACE_SECONDS',
  recordsMegabytes: 'WECODE_RECORDS_MEGABYTES',
  recordsDays: 'WECODE_RECORDS_DAYS',
  logLevel: 'WECODE_LOG_LEVEL',
  jobs: 'WECODE_JOBS',
  jobWorkers: 'WECODE_JOB_WORKERS',
  queueConnection: 'QUEUE_CONNECTION',
  redisUrl: 'REDIS_URL',
  mail: 'WECODE_MAIL_URL',
  mailFrom: 'WECODE_MAIL_FROM',
} satisfies Partial<Record<keyof CheckedConfig, string>>;
