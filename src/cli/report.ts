import { printableLines } from '../support/text.ts';
import { timeOption } from './options.ts';
import { type Cli, connected, print } from './session.ts';

export function addReportCommand(cli: Cli): void {
  cli.command(
    'report',
    'Report on a period; by default, on the seven days before today',
    (command) =>
      command.options({
        from: { type: 'string', coerce: timeOption('--from'), describe: 'Like 2026-03-02, or "2026-03-02 08:30"' },
        to: {
          type: 'string',
          coerce: timeOption('--to'),
          describe: 'The first moment after the period',
          defaultDescription: 'now, with --from',
        },
        latest: { type: 'boolean', conflicts: ['from', 'to'], describe: 'The stored weekly report' },
        format: { choices: ['text', 'html'], default: 'text' },
      }),
    connected(async (session, flags) => {
      const query = { from: flags.from, to: flags.to, format: flags.json ? 'json' : flags.format };
      const report = await session.get<string>(flags.latest ? '/report/latest' : '/report', query);
      print(flags, report, () => printableLines(report).join('\n'));
    }),
  );
}
