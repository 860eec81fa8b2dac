import { parseMoment } from '../schedule/dates.ts';
import { printableLines } from '../support/text.ts';
import { dateOption } from './options.ts';
import { type Cli, connected, print } from './session.ts';

const READING = { isLenient: true };

export function addReportCommand(cli: Cli): void {
  cli.command(
    'report',
    'Report on a period; by default, on the seven days before today',
    (command) =>
      command.options({
        from: dateOption('Like 2026-03-02, or "2026-03-02 08:30", in the site\'s time zone', READING),
        to: { ...dateOption('The first moment after the period', READING), defaultDescription: 'now, with --from' },
        latest: { type: 'boolean', conflicts: ['from', 'to'], describe: 'The stored weekly report' },
        format: { choices: ['text', 'html'] as const, default: 'text' as const },
      }),
    connected(async (session, flags) => {
      const status = (flags.from ?? flags.to) ? await session.client.call('GET /status') : undefined;
      const momentOf = (text: string | undefined): number | undefined =>
        text && status ? parseMoment(text, status.timeZone, status.now, READING) : undefined;
      const period = { from: momentOf(flags.from), to: momentOf(flags.to) };
      const format = flags.json ? 'json' : flags.format;
      const report = await (flags.latest
        ? session.client.call('GET /report/latest', { format })
        : session.client.call('GET /report', { ...period, format }));
      print(flags, report, () => printableLines(String(report)).join('\n'));
    }),
  );
}
