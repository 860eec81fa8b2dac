import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { nameOfDay } from './calendar.ts';
import { ADVICE, countIn, headlinesOf, percent, sum, summaryOf, tablesOf, titleOf } from './content.ts';
import type { ReportData } from './gather.ts';

const BAR_WIDTH = 30;

function bars(heading: string, entries: [string, number][]): string {
  const most = Math.max(1, ...entries.map(([, count]) => count));
  return formatTable([
    [heading, 'Count', ''],
    ...entries.map(([label, count]) => [label, `${count}`, '#'.repeat(Math.ceil((BAR_WIDTH * count) / most))]),
  ]);
}

export function reportText(data: ReportData): string {
  const { now, before } = data;
  const hours = Array.from({ length: 24 }, (_, hour): [string, number] => [
    `${hour}:00`.padStart(5, '0'),
    sum(now.volume.map((day) => day.hours[hour] ?? 0)),
  ]);
  const verdicts = now.verdicts.map(([label, count]) => [
    label,
    `${count}`,
    percent(count / now.submissions),
    percent(before.submissions ? countIn(before.verdicts, label) / before.submissions : null),
  ]);
  const charts = [
    bars(
      'Day',
      now.volume.map(({ day, hours: counts }) => [nameOfDay(day), sum(counts)]),
    ),
    bars(
      'Hour',
      hours.filter(([, count]) => count > 0),
    ),
    formatTable([['Verdict', 'Count', 'Share', 'Before'], ...verdicts]),
  ];
  return [
    printable(titleOf(data)),
    [
      ADVICE.title,
      ...(data.advice.length > 0 ? data.advice.map((line) => `- ${printable(line)}`) : [ADVICE.ifEmpty]),
    ].join('\n'),
    summaryOf(data).replaceAll('. ', '.\n'),
    formatTable([
      ['', 'Now', 'Before'],
      ...headlinesOf(data).map(({ label, value, before: earlier }) => [label, value, earlier]),
    ]),
    ...(now.submissions > 0 ? charts : []),
    ...tablesOf(data).map(({ title, rows, ifEmpty }) => `${title}\n${rows.length > 1 ? formatTable(rows) : ifEmpty}`),
    `"Before" is the period of the same length before this one. Times are in ${data.timeZone}.`,
  ].join('\n\n');
}
