import { Unreachable } from '../control/client.ts';
import { formatTime } from '../control/wording/figures.ts';
import { describeJobStep, describeTries, jobLines } from '../control/wording/jobs.ts';
import { overridesOf } from '../jobs/dispatching/dispatch-options.ts';
import { parseMoment } from '../schedule/dates.ts';
import { formatMs } from '../support/durations.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { countOf, printableLines } from '../support/text.ts';
import { numberOption, pick, SEARCH, SITE, TEXT_ARGUMENT, WINDOW, YES } from './options.ts';
import { confirm } from './prompt.ts';
import { addScheduleCommands } from './schedules.ts';
import { type Cli, connected, print, type Session } from './session.ts';

const CONNECTION = { connection: { type: 'string', describe: 'Only this connection' } } as const;
const STATES = ['failed', 'running', 'waiting', 'delayed', 'expired', 'done'] as const;
// --state is the daemon's state folder.
const ONLY = { only: { choices: STATES, describe: 'Only jobs in this state' } } as const;
const NAME = { name: { type: 'string', requiresArg: true, describe: 'Only this class' } } as const;
const FAILED = {
  ...CONNECTION,
  ...NAME,
  error: { type: 'string', requiresArg: true, describe: 'Only those whose error holds this text' },
} as const;
const JOB = {
  type: 'string',
  demandOption: true,
  describe: 'As the list shows it, like database:12, or just 12',
} as const;

async function jobNamed({ client }: Session, given: string): Promise<{ connection: string; job: string }> {
  const [job = '', connection] = given.split(':').reverse();
  return { job, connection: connection ?? (await client.call('GET /jobs', { limit: 1 })).defaultConnection };
}

function addClassCommands(cli: Cli): void {
  cli.command(
    'classes',
    'Count the jobs of each class, with how long they take',
    (command) => command.options(WINDOW),
    connected((session, flags) =>
      session.list('GET /job-classes', pick(flags, WINDOW), {
        Name: (row) => row.name,
        Failed: (row) => row.failed,
        Running: (row) => row.running,
        Waiting: (row) => row.waiting,
        Delayed: (row) => row.delayed,
        Expired: (row) => row.expired,
        Done: (row) => row.done,
        Takes: (row) => formatMs(row.meanMs),
        Limits: (row) => (row.isPaused ? 'paused' : row.limits),
      }),
    ),
  );
  for (const [action, description] of [
    ['pause', 'Start no job of this class, on any daemon'],
    ['resume', 'Resume a paused job class'],
  ] as const) {
    cli.command(
      `${action} <name>`,
      description,
      (command) => command.positional('name', TEXT_ARGUMENT),
      connected((session, { name }) => session.act(`POST /job-classes/{name}/${action}`, { name })),
    );
  }
  for (const [action, description] of [
    ['retry', 'Queue all failed jobs again, or some'],
    ['remove', 'Delete all failed jobs, or some'],
  ] as const) {
    cli.command(
      `${action}-failed`,
      description,
      (command) => command.options({ ...FAILED, ...YES }),
      connected(async (session, flags) => {
        const filter = pick(flags, FAILED);
        const { count, listedAt } = await session.client.call('GET /jobs/failed', filter);
        if (action === 'remove' && count > 0)
          await confirm(flags, `Delete ${countOf(count, 'failed job')}? This cannot be undone.`);
        await session.act(`POST /jobs/${action}-failed`, { ...filter, listedAt });
      }),
    );
  }
}

function addJobCommands(cli: Cli): Cli {
  addClassCommands(cli);
  cli.command(
    ['list', '$0'],
    'List jobs that are not done',
    (command) => command.options({ ...CONNECTION, ...NAME, ...ONLY, ...SEARCH, ...WINDOW }),
    connected((session, flags) =>
      session.list(
        'GET /jobs',
        { ...pick(flags, CONNECTION, NAME, SEARCH, WINDOW), state: flags.only },
        {
          Job: (job) => job.key,
          Name: (job) => job.name,
          State: (job) => job.state,
          Failed: describeTries,
          Due: (job) => formatTime(job.dueAt),
          Progress: describeJobStep,
          Error: (job) => job.error ?? '',
        },
      ),
    ),
  );
  cli.command(
    ['show <job>', 'inspect'],
    "A job's arguments, progress, log, result and errors",
    (command) => command.positional('job', JOB),
    connected(async (session, flags) => {
      const job = await session.client.call('GET /jobs/{connection}/{job}', await jobNamed(session, flags.job));
      print(flags, job, () => jobLines(job).flatMap(printableLines).join('\n'));
    }),
  );
  for (const [action, description, question] of [
    ['retry', 'Queue a failed, expired or done job again, with all its tries'],
    ['force', 'Run a job now, past the number of slots'],
    ['unlock', 'Stop a running job and make it wait again', 'Stop job % and make it wait again?'],
    ['remove', 'Delete a job', 'Delete job %? This cannot be undone.'],
  ] as const) {
    cli.command(
      `${action} <job>`,
      description,
      (command) => command.positional('job', JOB).options(YES),
      connected(async (session, flags) => {
        if (question) await confirm(flags, question.replace('%', flags.job));
        await session.act(`POST /jobs/{connection}/{job}/${action}`, await jobNamed(session, flags.job));
      }),
    );
  }
  return cli.command(
    'empty',
    'Delete the jobs that are waiting or delayed',
    (command) => command.options({ ...CONNECTION, ...ONLY, ...YES }),
    connected(async (session, flags) => {
      const { connection, only: state } = flags;
      if (state === 'running') throw new UserError('Running jobs cannot be emptied; unlock or remove each one');
      const which = { connection, state };
      const { count, listedAt } = await session.client.call('GET /jobs/removable', which);
      if (count > 0) await confirm(flags, `Delete ${countOf(count, 'job')}? This cannot be undone.`);
      await session.act('POST /jobs/empty', { ...which, listedAt });
    }),
  );
}

function parseArgument(text: unknown): unknown {
  try {
    return JSON.parse(String(text));
  } catch {
    throw new UsageError(`The argument ${text} is not JSON; text needs quotes, like '"${text}"'`);
  }
}

export function addJobGroup(cli: Cli): void {
  cli.command(['job', 'jobs'], 'List, inspect, retry, force, unlock, remove and empty jobs', addJobCommands);
  cli.command(['schedule', 'schedules'], 'List, run, pause and resume schedules', addScheduleCommands);
  cli.command(
    'dispatch <name> [args..]',
    'Queue a job, with or without a daemon; each argument is JSON',
    (command) =>
      command
        .positional('name', TEXT_ARGUMENT)
        .positional('args', { type: 'string', array: true })
        .options({
          ...SITE,
          delay: numberOption('--delay', 'Seconds until it is due'),
          at: {
            type: 'string',
            conflicts: 'delay',
            coerce: (value: unknown): number => parseMoment(String(value), undefined, Date.now(), { isLenient: true }),
            describe: 'When it is due, like "2030-03-02 08:30"',
          },
          priority: { type: 'number', requiresArg: true, describe: 'From -1000 to 1000; higher goes first' },
        }),
    async (flags) => {
      const args = (flags.args ?? []).map(parseArgument);
      const options = { delay: flags.delay, at: flags.at, priority: flags.priority };
      // Refuses bad options before anything is sent.
      overridesOf(options, 'dispatch');
      const directly = async (): Promise<void> => {
        const done = await (await import('./job-tools.ts')).dispatchDirectly(flags, flags.name, args, options);
        print(flags, done, () => done.message);
      };
      if (flags.jobs ?? flags.config ?? flags.wecode) return directly();
      const viaDaemon = connected((session) => session.act('POST /jobs', { name: flags.name, args, ...options }));
      await viaDaemon(flags).catch((error: unknown) => {
        // Only if nothing was sent: after a lost connection the job may be queued already.
        if (error instanceof Unreachable && error.message.startsWith('No daemon') && !flags.url) return directly();
        throw error;
      });
    },
  );
  cli.command(
    'queue:work',
    'Run jobs and schedules in the foreground, without judging',
    (command) => command.options(SITE),
    async (flags) => (await import('./job-tools.ts')).workInForeground(flags),
  );
  cli.command(
    'g:job <name>',
    'Write a new job file',
    (command) =>
      command
        .positional('name', TEXT_ARGUMENT)
        .options({ jobs: SITE.jobs, js: { type: 'boolean', describe: 'In JavaScript' } }),
    async (flags) => {
      const path = (await import('./generate.ts')).writeJob(
        flags.jobs ?? process.env.WECODE_JOBS ?? 'jobs',
        flags.name,
        flags.js ? 'js' : 'ts',
      );
      print(flags, { path }, () => `Wrote ${path}`);
    },
  );
  cli.command(
    'config:publish <what>',
    'Write a config file with the job connections in it',
    (command) =>
      command
        .positional('what', { choices: ['queue'], demandOption: true })
        .option('config', { type: 'string', default: 'wecode.config.mjs', describe: 'Where to write it' }),
    async (flags) => {
      const path = (await import('./generate.ts')).writeQueueConfig(flags.config);
      print(flags, { path }, () => `Wrote ${path}; start the daemon with --config ${path}`);
    },
  );
}
