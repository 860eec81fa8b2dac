import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError, UserError } from '../support/errors.ts';

function writeNew(path: string, text: string): string {
  if (existsSync(path)) throw new UserError(`${path} exists already, and is left as it is`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: 'wx' });
  return path;
}

export function writeJob(folder: string, given: string, extension: 'ts' | 'js'): string {
  if (!/^[A-Za-z][\w-]{0,80}$/.test(given))
    throw new UsageError(`"${given}" cannot name a class; use letters and digits, like SendEmail`);
  const pascalCase = given.replace(/(?:^|[-_]+)(.?)/g, (_, first: string) => first.toUpperCase());
  const name = pascalCase.endsWith('Job') ? pascalCase : `${pascalCase}Job`;
  return writeNew(
    join(folder, `${name}.${extension}`),
    `import { Job } from 'wecode-queue';

export default class ${name} extends Job {
  // Options, in seconds: delay, delayBeforeRetry, timeout, expire. Also tries, memory, force, priority, unique, connection.
  ${extension === 'ts' ? 'override ' : ''}tries = 3;

  // Its arguments are those given to ${name}.with(…). It may run more than once, so make it safe to repeat.
  async handle() {
    console.log('${name} ran');
  }
}
`,
  );
}

export function writeQueueConfig(path: string): string {
  return writeNew(
    path,
    `/** @type {import('wecode-queue').Config} */
export default {
  queue: {
    // QUEUE_CONNECTION overrides this, and a job's own \`connection\` overrides both.
    default: 'database',
    // The daemon serves every connection that is listed here.
    connections: {
      // The site's database, or with \`url: 'mysql://…'\` another.
      database: { driver: 'database', table: 'wq_jobs', schedulesTable: 'wq_schedules' },
      // redis: { driver: 'redis', url: 'redis://127.0.0.1:6379', table: 'wq_jobs', schedulesTable: 'wq_schedules' },
      // file: { driver: 'file', path: 'jobs.sqlite', table: 'wq_jobs', schedulesTable: 'wq_schedules' },
    },
  },
};
`,
  );
}
