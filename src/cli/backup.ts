import { constants } from 'node:os';
import type { Flags } from '../config/sources.ts';
import { formatTime } from '../control/wording/figures.ts';
import type { BackupSummary } from '../course/backup/format.ts';
import { UsageError } from '../support/errors.ts';
import { countOf, printable } from '../support/text.ts';
import { SITE, TEXT_ARGUMENT } from './options.ts';
import { type Cli, type GlobalFlags, print } from './session.ts';

const describeContent = ({ users, problems, submissions, files }: BackupSummary): string =>
  [
    countOf(users, 'user'),
    countOf(problems, 'problem'),
    countOf(submissions, 'submission'),
    countOf(files, 'file'),
  ].join(', ');

/** A signal makes the process exit, which removes the staging folder. Node would otherwise end without doing that. */
function exitingOnSignals(work: () => Promise<void>): Promise<void> {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const exit = (signal: NodeJS.Signals): never => process.exit(128 + constants.signals[signal]);
  for (const signal of signals) process.on(signal, exit);
  return work().finally(() => {
    for (const signal of signals) process.off(signal, exit);
  });
}

async function create(flags: GlobalFlags & Flags & { file: string }): Promise<void> {
  const { findSettingsAsServiceUser } = await import('../adoption/site-user.ts');
  const { inspectWith } = await import('../adoption/inspect-site.ts');
  const { createBackup } = await import('../course/backup/create.ts');
  const summary = await inspectWith(await findSettingsAsServiceUser(flags), (site) => createBackup(site, flags.file));
  print(
    flags,
    summary,
    () =>
      `Wrote ${printable(summary.file)}: ${describeContent(summary)}. It holds password hashes and secret tests, so keep it private`,
  );
}

async function restore(flags: GlobalFlags & Flags & { file: string; overwrite: boolean }): Promise<void> {
  const { findSettingsAsServiceUser } = await import('../adoption/site-user.ts');
  const { restoreBackup } = await import('../course/backup/restore.ts');
  const summary = await restoreBackup(await findSettingsAsServiceUser(flags), flags.file, flags);
  const { createdAt, replaced, isTablesOnly, oldDatabase, fault, oldFiles, dataFolder, otherTables } = summary;
  const lines = [
    `Restored the site as it was at ${formatTime(createdAt)}: ${describeContent(summary)}`,
    replaced && `The site that was here is saved${isTablesOnly ? ', without its files,' : ''} as ${replaced}`,
    oldDatabase && `The database that was here could not be used (${fault}), and is kept as ${oldDatabase}`,
    oldFiles && `The files that were here are kept as ${oldFiles}`,
    oldDatabase && `The data folder is ${dataFolder}`,
    otherTables.length > 0 &&
      `These tables are unknown to wecode-queue, and were not loaded: ${otherTables.join(', ')}`,
    'Start wecode-daemon with the same state folder and database',
  ];
  print(flags, summary, () => lines.flatMap((line) => (line ? printable(line) : [])).join('\n'));
}

export function addBackupCommands(cli: Cli): void {
  const site = { config: SITE.config };
  const onThisHost =
    <Given extends GlobalFlags>(handle: (flags: Given) => Promise<void>) =>
    (flags: Given): Promise<void> =>
      flags.url
        ? Promise.reject(new UsageError("Run this on the daemon's host, without --url"))
        : exitingOnSignals(() => handle(flags));
  cli.command('backup', 'Save a site that has no web app in one file, or bring it back', (group: Cli) =>
    group
      .command(
        'create <file>',
        'Save the database and the files; judging goes on',
        (command) => command.positional('file', TEXT_ARGUMENT).options(site),
        onThisHost(create),
      )
      .command(
        'restore <file>',
        'Load a backup into a site whose daemon is stopped',
        (command) =>
          command.positional('file', TEXT_ARGUMENT).options({
            ...site,
            overwrite: {
              type: 'boolean',
              default: false,
              describe: 'Replace the site that is there, even a damaged one, and keep a copy of it',
            },
          }),
        onThisHost(restore),
      )
      .demandCommand(1, 'Name a subcommand'),
  );
}
