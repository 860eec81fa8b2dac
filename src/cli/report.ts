import type { Status } from '../control/protocol/queue.ts';
import { printableLines } from '../support/text.ts';
import { timeOf } from './options.ts';
import { type Cli, connected, print } from './session.ts';

/** Refuses a bad date before any daemon is asked. Which moment a good one means depends on the site's time zone. */
function dateText(flag: string): (value: string) => string {
  return (value) => {
    timeOf(flag, value);
    return value;
  };
}

export function addReportCommand(cli: Cli): void {
  cli.command(
    'report',
    'Report on a period; by default, on the seven days before today',
    (command) =>
      command.options({
        from: {
          type: 'string',
          coerce: dateText('--from'),
          describe: 'Like 2026-03-02, or "2026-03-02 08:30", in the site\'s time zone',
        },
        to: {
          type: 'string',
          coerce: dateText('--to'),
          describe: 'The first moment after the period',
          defaultDescription: 'now, with --from',
        },
        latest: { type: 'boolean', conflicts: ['from', 'to'], describe: 'The stored weekly report' },
        format: { choices: ['text', 'html'], default: 'text' },
      }),
    connected(async (session, flags) => {
      const timeZone = (flags.from ?? flags.to) && (await session.get<Status>('/status')).timeZone;
      const [from, to] = (['from', 'to'] as const).map((name) =>
        flags[name] === undefined ? undefined : timeOf(`--${name}`, flags[name], timeZone),
      );
      const query = { from, to, format: flags.json ? 'json' : flags.format };
      const report = await session.get<string>(flags.latest ? '/report/latest' : '/report', query);
      print(flags, report, () => printableLines(report).join('\n'));
    }),
  );
}
