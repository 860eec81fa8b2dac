import { formatTime } from '../control/wording/figures.ts';
import { pick, TEXT_ARGUMENT, WINDOW } from './options.ts';
import { type Cli, connected } from './session.ts';

export function addScheduleCommands(cli: Cli): Cli {
  cli.command(
    ['list', '$0'],
    'List schedules',
    (command) => command.options(WINDOW),
    connected((session, flags) =>
      session.list('GET /schedules', pick(flags, WINDOW), {
        Job: (row) => row.name,
        When: (row) => row.words,
        Zone: (row) => row.timeZone,
        'Last run': (row) => formatTime(row.lastRunAt),
        'Next run': (row) => (row.paused ? 'paused' : formatTime(row.nextAt)),
      }),
    ),
  );
  for (const [action, description] of [
    ['run', 'Queue a scheduled job now'],
    ['pause', "Skip a schedule's runs until it is resumed"],
    ['resume', 'Resume a paused schedule'],
  ] as const) {
    cli.command(
      `${action} <name>`,
      description,
      (command) => command.positional('name', TEXT_ARGUMENT),
      connected((session, { name }) => session.act(`POST /schedules/{name}/${action}`, { name })),
    );
  }
  return cli;
}
