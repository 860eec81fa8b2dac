import { pick, WINDOW } from './options.ts';
import type { Cli } from './session.ts';
import { connected } from './session.ts';

export function addAlertCommands(cli: Cli): void {
  cli.command('alert', 'List and dismiss alerts, or send a test', (group: Cli) =>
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
        (command) => command.positional('key', { type: 'string', demandOption: true }),
        connected((session, { key }) => session.act('POST /alerts/dismiss', { key })),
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
