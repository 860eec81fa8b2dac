import { type Cli, connected } from './session.ts';

export function addConfigureCommand(cli: Cli): void {
  cli.command(
    'configure',
    "Set the site's name and time zone",
    (command) =>
      command.options({
        title: { type: 'string', requiresArg: true, describe: "The site's name" },
        timezone: { type: 'string', requiresArg: true, describe: 'Like Asia/Ho_Chi_Minh' },
      }),
    connected((session, { title, timezone }) => session.act('PATCH /site', { name: title, timeZone: timezone })),
  );
}
