import { ACCEPTED, WRONG_ANSWER } from '../judge/result/summary.ts';
import { escapeHtml, printable } from '../support/text.ts';
import { nameOfDay } from './calendar.ts';
import {
  ADVICE,
  countIn,
  type Headline,
  headlinesOf,
  percent,
  sum,
  summaryOf,
  type Table,
  tablesOf,
  titleOf,
} from './content.ts';
import type { ReportData } from './gather.ts';

// Charts are tables with inline styles: mail programs drop SVG, scripts and most style sheets.

const INK = '#1c2430';
const MUTED = '#5d6877';
const RULE = '#e3e7ed';
const BLUE = '#2563c9';
const GREEN = '#1a7f4b';
const RED = '#c0392b';
const AMBER = '#c9810a';
const HEAT = ['#f1f4f8', '#d3e2f8', '#a3c3f0', '#6599e0', '#2f6cd0', '#17458f'];
const TABLE = 'cellspacing="0" cellpadding="0" width="100%"';

const text = (value: string): string => escapeHtml(printable(value));
const section = (title: string, body: string): string =>
  `<h2 style="font-size:17px;margin:32px 0 10px">${text(title)}</h2>${body}`;
const note = (words: string): string => `<p style="color:${MUTED};font-size:13px;margin:6px 0">${text(words)}</p>`;

function bar(share: number, colour: string, height = 14): string {
  return `<div style="background:${colour};height:${height}px;border-radius:2px;width:${(100 * share).toFixed(1)}%"></div>`;
}

const TRENDS = {
  better: ` <b style="color:${GREEN}">▼ faster</b>`,
  worse: ` <b style="color:${RED}">▲ slower</b>`,
};

function card({ label, value, before, trend }: Headline): string {
  const change = trend ? TRENDS[trend] : '';
  return `<td width="25%" style="padding:12px;border:1px solid ${RULE};vertical-align:top"><div style="color:${MUTED};font-size:12px">${label}</div>
    <div style="font-size:24px;font-weight:600">${value}</div><div style="color:${MUTED};font-size:12px">before: ${before}${change}</div></td>`;
}

function volumeChart({ now: { volume } }: ReportData): string {
  const busiestHour = Math.max(1, ...volume.map(({ hours }) => Math.max(...hours)));
  const busiestDay = Math.max(1, ...volume.map(({ hours }) => sum(hours)));
  const labels = Array.from(
    { length: 8 },
    (_, step) => `<td colspan="3" style="color:${MUTED};font-size:11px">${3 * step}:00</td>`,
  );
  const rows = volume.map(({ day, hours }) => {
    const cells = hours.map((count, hour) => {
      const shade = HEAT[Math.ceil((HEAT.length - 1) * Math.sqrt(count / busiestHour))];
      return `<td title="${hour}:00, ${count}" width="2.7%" style="background:${shade};border:1px solid #fff;height:22px"></td>`;
    });
    return `<tr><td style="font-size:13px;white-space:nowrap;padding-right:8px">${nameOfDay(day)}</td>${cells.join('')}
      <td align="right" style="font-size:13px;padding:0 8px">${sum(hours)}</td><td width="16%">${bar(sum(hours) / busiestDay, BLUE)}</td></tr>`;
  });
  return `<table ${TABLE}><tr><td></td>${labels.join('')}</tr>${rows.join('')}</table>${note(`Each square is an hour; the darkest had ${busiestHour} submissions.`)}`;
}

function colourOf(verdict: string): string {
  if (verdict === ACCEPTED) return GREEN;
  return verdict === WRONG_ANSWER ? RED : AMBER;
}

function verdictChart({ now, before }: ReportData): string {
  const rows = now.verdicts.map(([label, count]) => {
    const share = count / now.submissions;
    const earlier = countIn(before.verdicts, label) / (before.submissions || 1);
    const colour = colourOf(label);
    return `<tr><td style="padding:5px 12px 5px 0;white-space:nowrap">${text(label)}</td><td width="58%">${bar(share, colour)}<div style="height:2px"></div>${bar(earlier, '#b9c1cc', 3)}</td>
      <td align="right">${count}</td><td align="right" style="color:${MUTED}">${percent(share)}</td></tr>`;
  });
  return `<table ${TABLE}>${rows.join('')}</table>${note('The thin grey line is the share in the period before.')}`;
}

function table({ rows, ifEmpty }: Table): string {
  if (rows.length === 1) return note(ifEmpty);
  const isFigure = (column: number): boolean =>
    column > 0 && rows.slice(1).every((row) => /^\d/.test(row[column] ?? ''));
  const html = rows.map((row, index) => {
    const headerStyle = index === 0 ? `;color:${MUTED};font-size:12px` : '';
    const style = `padding:6px 0 6px 0;border-bottom:1px solid ${RULE}${headerStyle}`;
    const cells = row.map((cell, column) => {
      const alignment = isFigure(column) ? 'align="right" width="18%"' : '';
      return `<td ${alignment} style="${style}">${text(cell)}</td>`;
    });
    return `<tr>${cells.join('')}</tr>`;
  });
  return `<table ${TABLE}>${html.join('')}</table>`;
}

function adviceList({ advice }: ReportData): string {
  if (advice.length === 0) return note(ADVICE.ifEmpty);
  const items = advice.map((line) => `<li>${text(line)}</li>`);
  return `<ul style="margin:0;padding-left:20px">${items.join('')}</ul>`;
}

/** One page that needs no other file. */
export function reportHtml(data: ReportData): string {
  const cards = headlinesOf(data).map(card);
  const charts = section('When students submitted', volumeChart(data)) + section('Verdicts', verdictChart(data));
  const tables = tablesOf(data).map((each) => section(each.title, table(each)));
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>${text(titleOf(data))}</title></head>
<body style="margin:0;background:#fff;color:${INK};font:15px/1.45 system-ui,'Segoe UI',Roboto,Arial,sans-serif"><div style="max-width:780px;margin:0 auto;padding:28px 20px">
<h1 style="font-size:22px;margin:0 0 8px">${text(titleOf(data))}</h1>
${section(ADVICE.title, adviceList(data))}
<p style="margin:28px 0 20px">${text(summaryOf(data))}</p>
<table ${TABLE} style="border-collapse:collapse"><tr>${cards.slice(0, 4).join('')}</tr><tr>${cards.slice(4).join('')}</tr></table>
${data.now.submissions > 0 ? charts : ''}
${tables.join('\n')}
<div style="height:24px"></div>${note(`"Before" is the period of the same length before this one. Waits and verdicts are those of new submissions. Times are in ${data.timeZone}.`)}
</div></body></html>
`;
}
