import { Unreachable } from '../control/client.ts';
import type { JobDetail, JobsPage, JobView, ScheduleView } from '../control/protocol.ts';
import { describeTries, formatTime, jobLines } from '../control/wording.ts';
import { UsageError } from '../support/errors.ts';
import { countOf, printableLines } from '../support/text.ts';
import { pick, SEARCH, SITE, WINDOW, YES } from './options.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected, print, type Session } from './session.ts';

const CONNECTION = { connection: { type: 'string', describe: 'Only this connection' } } as const;
const STATES = ['failed', 'running', 'waiting', 'delayed', 'expired', 'done'] as const;
// --state is the daemon's state folder.
const ONLY = { only: { choices: STATES, describe: 'Only jobs in this state' } } as const;
const JOB = {
  type: 'string',
  demandOption: true,
  describe: 'As the list shows it, like database:12, or just 12',
} as const;

async function pathOf(session: Session, job: string): Promise<string> {
  const [id = '', connection] = job.split(':').reverse();
  const on = connection ?? (await session.get<JobsPage>('/jobs', { limit: 1 })).defaultConnection;
  return `/jobs/${encodeURIComponent(on)}/${encodeURIComponent(id)}`;
}

function addJobCommands(cli: Cli): Cli {
  cli.command(
    ['list', '$0'],
    'List jobs that are not done',
    (command) => command.options({ ...CONNECTION, ...ONLY, ...SEARCH, ...WINDOW }),
    connected((session, flags) =>
      session.list<JobView>(
        '/jobs',
        { ...pick(flags, CONNECTION, SEARCH, WINDOW), state: flags.only },
        {
          Job: (job) => job.key,
          Name: (job) => job.name,
          State: (job) => job.state,
          Failed: describeTries,
          Due: (job) => formatTime(job.dueAt),
          Error: (job) => job.error ?? '',
        },
      ),
    ),
  );
  cli.command(
    ['show <job>', 'inspect'],
    "A job's arguments, error and stack",
    (command) => command.positional('job', JOB),
    connected(async (session, flags) => {
      const job = await session.get<JobDetail>(await pathOf(session, flags.job));
      print(flags, job, () => jobLines(job).flatMap(printableLines).join('\n'));
    }),
  );
  const actions = {
    retry: ['Queue a failed or expired job again, with all its tries'],
    force: ['Run a job now, past the number of slots'],
    unlock: ['Stop a running job and make it wait again', 'Stop job % and make it wait again?'],
    remove: ['Delete a job', 'Delete job %? This cannot be undone.'],
  };
  for (const [action, [description = '', question]] of Object.entries(actions)) {
    cli.command(
      `${action} <job>`,
      description,
      (command) => command.positional('job', JOB).options(YES),
      connected(async (session, flags) => {
        if (question) await confirm(flags, question.replace('%', flags.job));
        await session.act(`${await pathOf(session, flags.job)}/${action}`);
      }),
    );
  }
  return cli.command(
    'empty',
    'Delete the jobs that are waiting or delayed',
    (command) => command.options({ ...CONNECTION, ...ONLY, ...YES }),
    connected(async (session, flags) => {
      const which = { connection: flags.connection, state: flags.only };
      const { count, listedAt } = await session.get<{ count: number; listedAt: number }>('/jobs/removable', which);
      if (count > 0) await confirm(flags, `Delete ${countOf(count, 'job')}? This cannot be undone.`);
      await session.act('/jobs/empty', { ...which, listedAt });
    }),
  );
}

function addScheduleCommands(cli: Cli): Cli {
  cli.command(
    ['list', '$0'],
    'List schedules',
    (command) => command.options(WINDOW),
    connected((session, flags) =>
      session.list<ScheduleView>('/schedules', pick(flags, WINDOW), {
        Job: (row) => row.name,
        When: (row) => row.words,
        Zone: (row) => row.timeZone,
        'Last run': (row) => formatTime(row.lastRunAt),
        'Next run': (row) => (row.paused ? 'paused' : formatTime(row.nextAt)),
      }),
    ),
  );
  for (const [action, description] of Object.entries({
    run: 'Queue it now',
    pause: 'Skip its runs until resumed',
    resume: 'Go on after a pause',
  })) {
    cli.command(
      `${action} <name>`,
      description,
      (command) => command.positional('name', { type: 'string', demandOption: true }),
      connected((session, { name }) => session.act(`/schedules/${encodeURIComponent(name)}/${action}`)),
    );
  }
  return cli;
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
        .positional('name', { type: 'string', demandOption: true })
        .positional('args', { type: 'string', array: true })
        .options(SITE)
        .example(`$0 dispatch SendEmail 42 '"welcome"'`, ''),
    async (flags) => {
      const args = (flags.args ?? []).map(parseArgument);
      const directly = async (): Promise<void> => {
        const done = await (await import('./job-tools.ts')).dispatchDirectly(flags, flags.name, args);
        print(flags, done, () => done.message);
      };
      if (flags.jobs ?? flags.config ?? flags.wecode) return directly();
      await connected((session) => session.act('/jobs', { name: flags.name, args }))(flags).catch((error: unknown) => {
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
        .positional('name', { type: 'string', demandOption: true })
        .options({ jobs: SITE.jobs, js: { type: 'boolean', describe: 'In JavaScript' } })
        .example('$0 g:job SendEmail', ''),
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
