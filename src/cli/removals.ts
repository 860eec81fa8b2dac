import type { RemovalPreview } from '../control/api/removals.ts';
import { printable } from '../support/text.ts';
import { idArgument, TEXT_ARGUMENT, YES } from './options.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected, type GlobalFlags, print } from './session.ts';

const ASKING = {
  ...YES,
  'dry-run': { type: 'boolean', default: false, describe: 'Only show what would happen' },
} as const;

function describePreview({ subject, goes, effects }: RemovalPreview): string {
  const first = goes.length > 0 ? `With ${subject} would go:` : `Nothing would go with ${subject}`;
  return [first, ...goes.map((each) => `  ${each}`), ...effects].map(printable).join('\n');
}

async function removeAfterAsking(
  flags: GlobalFlags & { yes: boolean; dryRun: boolean },
  preview: RemovalPreview,
  remove: () => Promise<void>,
): Promise<void> {
  if (flags.dryRun) return print(flags, preview, () => describePreview(preview));
  if (!flags.json || !flags.yes) console.error(describePreview(preview));
  await confirm(flags, 'Remove it? Only a backup can bring it back.');
  await remove();
}

/** A subcommand of `wecode assignment`. */
export function addAssignmentRemoval(cli: Cli): Cli {
  return cli.command(
    'remove <assignment>',
    'Remove an assignment, with its submissions and grades',
    (command) => command.positional('assignment', idArgument('assignment')).options(ASKING),
    connected(async (session, flags) => {
      const { assignment } = flags;
      const preview = await session.client.call('GET /assignments/{assignment}/removal', { assignment });
      await removeAfterAsking(flags, preview, () =>
        session.act('DELETE /assignments/{assignment}', { assignment, submissions: preview.submissions }),
      );
    }),
  );
}

export function addSubmissionCommands(cli: Cli): void {
  cli.command('submission', 'Remove a submission', (group: Cli) =>
    group
      .command(
        'remove <submission>',
        'Remove a submission; if it was final, another takes its place',
        (command) => command.positional('submission', idArgument('submission')).options(ASKING),
        connected(async (session, flags) => {
          const { submission } = flags;
          const preview = await session.client.call('GET /submissions/{submission}/removal', { submission });
          await removeAfterAsking(flags, preview, () =>
            session.act('DELETE /submissions/{submission}', { submission }),
          );
        }),
      )
      .demandCommand(1, 'Name a subcommand; "wecode submissions" lists them, and "wecode show" shows one'),
  );
}

/** Subcommands of `wecode user`. */
export function addUserRemoval(cli: Cli): Cli {
  return cli
    .command(
      'remove <username>',
      'Remove an account, with its submissions and grades',
      (command) => command.positional('username', TEXT_ARGUMENT).options(ASKING),
      connected(async (session, flags) => {
        const { username } = flags;
        const preview = await session.client.call('GET /users/{username}/removal', { username });
        await removeAfterAsking(flags, preview, () =>
          session.act('DELETE /users/{username}', { username, submissions: preview.submissions }),
        );
      }),
    )
    .command(
      'rename <username> <to>',
      'Give an account another username; it keeps all its work',
      (command) => command.positional('username', TEXT_ARGUMENT).positional('to', TEXT_ARGUMENT).options(ASKING),
      connected(async (session, flags) => {
        const { username, to } = flags;
        const preview = await session.client.call('GET /users/{username}/rename', { username, to });
        const summary = printable(preview.message);
        if (flags.dryRun) return print(flags, preview, () => summary);
        await confirm(flags, `${summary}. Rename them?`);
        await session.act('POST /users/{username}/rename', { username, to });
      }),
    );
}
