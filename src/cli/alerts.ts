import { LARGEST_WINDOW } from '../control/constants.ts';
import { alertedBy } from '../control/wording/outdated.ts';
import { UserError } from '../support/errors.ts';
import { pick, TEXT_ARGUMENT, WINDOW } from './options.ts';
import { type Cli, connected } from './session.ts';

export function addAlertCommands(cli: Cli): void {
  cli.command('alert', 'List, dismiss and act on alerts, or send a test', (group: Cli) =>
    group
      .command(
        'list',
        'List the alerts with their keys, dismissed ones too',
        (command) => command.options(WINDOW),
        connected((session, flags) =>
          session.list('GET /alerts', pick(flags, WINDOW), {
            Key: (row) => row.key,
            Alert: (row) => `${row.isDismissed ? '(dismissed) ' : ''}${row.message}`,
          }),
        ),
      )
      .command(
        'dismiss <key>',
        'Hide an alert until its cause has ended',
        (command) => command.positional('key', TEXT_ARGUMENT),
        connected((session, { key }) => session.act('POST /alerts/dismiss', { key })),
      )
      .command(
        'rejudge <key>',
        'Stage a rejudge of just the results that an alert calls out of date',
        (command) => command.positional('key', TEXT_ARGUMENT),
        connected(async (session, { key }) => {
          const { items } = await session.client.call('GET /alerts', { limit: LARGEST_WINDOW });
          const alert = items.find((each) => each.key === key);
          if (!alert) throw new UserError(`There is no alert "${key}"; "wecode alert list" shows their keys`);
          const alerted = alertedBy(alert);
          if (!alerted) throw new UserError(`The alert ${key} is not about results that are out of date`);
          await session.act('POST /rejudges/outdated', alerted);
        }),
      )
      .command(
        'test',
        'Send a test alert to the webhook and by mail',
        (command) => command,
        connected((session) => session.act('POST /alerts/test')),
      )
      .demandCommand(1, 'Name a subcommand'),
  );
}
