import { showMoment } from '../schedule/dates.ts';
import { countOf, escapeHtml, printable } from '../support/text.ts';
import type { ComparedProblem, PairDetail } from './api/similar.ts';
import type { WholeView } from './queries/similar.ts';
import { authorName, groupLine, notCompared, percentOf, problemNotes, whoWasFirst } from './wording/similar.ts';

type Side = 0 | 1;

const MOST_LINES = 2000;
const COLOURS = ['#fff0b3', '#d5e8ff', '#d9f2d5', '#f8dcec', '#e6ddfa', '#ffdfc7'];

// A shared line also has a bar and its part's number, so that it shows on a page that is printed without colour.
const STYLE = `
body{margin:0 auto;max-width:1400px;padding:24px;color:#1c2430;font:15px/1.45 system-ui,'Segoe UI',Roboto,Arial,sans-serif}
h1{font-size:22px;margin:0 0 4px}h2{font-size:17px;margin:28px 0 6px;break-after:avoid}p,ul{margin:6px 0;max-width:85ch}
h1,h2,p,li,th,td{overflow-wrap:anywhere}a{color:inherit}small,.quiet{color:#5d6877}
.doubt{border-left:4px solid #c9810a;padding-left:10px}
table{border-collapse:collapse}th,td{text-align:left;vertical-align:top}
.list th,.list td{padding:4px 20px 4px 0;border-bottom:1px solid #e3e7ed}
.sources{width:100%;table-layout:fixed;margin-top:10px}.sources th,.sources td{border:1px solid #c9d0da;padding:4px 0}
.sources th{padding:6px 10px;background:#f1f4f8}.sources small{display:block;font-weight:400}.sources p{padding:0 10px}
.sources div{display:flex;border-left:4px solid transparent;font:12px/1.4 ui-monospace,Consolas,'DejaVu Sans Mono',monospace;break-inside:avoid}
.sources b,.sources i{flex:none;width:3ch;text-align:right;user-select:none}
.sources i{width:5ch;margin-right:1.5ch;color:#7a8594;font-style:normal}
code{min-width:0;font:inherit;white-space:pre-wrap;overflow-wrap:anywhere}
.sources div[class]{border-color:#1c2430}.parts span{display:inline-block;margin:0 6px 4px 0;padding:0 6px;font-size:13px}
${COLOURS.map((colour, at) => `.c${at}{background:${colour}}`).join('')}
@page{size:landscape;margin:12mm}
@media print{body{padding:0;font-size:13px;print-color-adjust:exact}section+section,.list~section{break-before:page}.sources div{font-size:10px}}`;

const MEANING = `Similarity says how much of two programs has the same structure, whatever their names, comments and layout.
The problem's template and code that much of the class shares count for little or nothing.
A high figure is a reason to read both programs and to talk to the students. It is no proof.
It does not show who wrote the code, or how it came to be shared: both may have used the same lecture, book or tool.
Whoever submitted first need not be its author. No grade was changed by this comparison.`;

const text = (value: string): string => escapeHtml(printable(value));
const colourOf = (part: number): string => `c${part % COLOURS.length}`;
const doubtHtml = (words: string): string => `<p class="doubt">${text(words)}.</p>`;

function sourceHtml({ sources, parts, isCut }: PairDetail, side: Side): string {
  const lines = sources[side];
  if (!lines) return '<p>This source can no longer be read.</p>';
  let partBefore = -1;
  const rows = lines.slice(0, MOST_LINES).map((line, at) => {
    const number = at + 1;
    const part = parts.findIndex((each) => each[side][0] <= number && number <= each[side][1]);
    const label = part !== -1 && part !== partBefore ? part + 1 : '';
    const marked = part === -1 ? '' : ` class="${colourOf(part)}"`;
    partBefore = part;
    return `<div${marked}><b>${label}</b><i>${number}</i><code>${text(line.replaceAll('\t', '    '))}</code></div>`;
  });
  if (isCut[side] || lines.length > MOST_LINES) rows.push('<p>The rest of this long source is not shown.</p>');
  return rows.join('\n');
}

function headingHtml({ authors, first, timeZone }: PairDetail, side: Side, assignment: number): string {
  const author = authors[side];
  const isTie = authors[0].submittedAt === authors[1].submittedAt;
  const order = isTie ? '' : `; it came ${author.submission === first ? 'first' : 'second'}`;
  const about = `Submission ${author.submission}, ${author.language}, ${showMoment(author.submittedAt, timeZone)}`;
  return `<th>${text(authorName(author, assignment))}<small>${text(about)}${order}</small></th>`;
}

function partsHtml({ parts }: PairDetail): string {
  const range = ([first, last]: [number, number]): string => (first === last ? `${first}` : `${first}–${last}`);
  const listed = parts.map(
    ([left, right], at) => `<span class="${colourOf(at)}"><b>${at + 1}</b>: ${range(left)} and ${range(right)}</span>`,
  );
  return `<div class="parts">${countOf(parts.length, 'shared part')}, by their lines: ${listed.join('')}</div>`;
}

function pairHtml(pair: PairDetail, assignment: number): string {
  const { key, problem, similarity, doubt, lookedAt, timeZone } = pair;
  const looked = lookedAt ? ` ${lookedAt.by} looked at this pair at ${showMoment(lookedAt.at, timeZone)}.` : '';
  return `<section id="pair-${key}"><h2>Pair ${key}, ${text(problem)}: ${percentOf(similarity)} similar</h2>
<p>${text(`${whoWasFirst(pair)}.${looked}`)}</p>${doubt === null ? '' : doubtHtml(doubt)}
${partsHtml(pair)}
<table class="sources"><thead><tr>${headingHtml(pair, 0, assignment)}${headingHtml(pair, 1, assignment)}</tr></thead>
<tr><td>${sourceHtml(pair, 0)}</td><td>${sourceHtml(pair, 1)}</td></tr></table></section>`;
}

const countsOf = ({ programs, strongPairs }: ComparedProblem): string =>
  `${countOf(programs, 'program')} compared, ${countOf(strongPairs, 'strong pair')}`;

function overviewHtml({ problems, assignment }: WholeView, pairs: PairDetail[]): string {
  const problemHtml = (problem: ComparedProblem): string =>
    [
      `<h2>${text(problem.name)}</h2><p>${countsOf(problem)}.</p>`,
      ...problemNotes(problem).map(doubtHtml),
      ...problem.groups.map((group) => `<p>${text(groupLine(group, assignment))}.</p>`),
    ].join('\n');
  const rows = pairs.map(({ key, problem, similarity, authors }) => {
    const cells = [problem, percentOf(similarity), ...authors.map((author) => authorName(author, assignment))];
    return `<tr><td><a href="#pair-${key}">${key}</a></td>${cells.map((cell) => `<td>${text(cell)}</td>`).join('')}</tr>`;
  });
  const strong = problems.reduce((sum, { strongPairs }) => sum + strongPairs, 0);
  const title = pairs.length < strong ? `The first ${pairs.length} of ${strong} strong pairs` : 'The strong pairs';
  const table = `<table class="list"><tr><th>Pair</th><th>Problem</th><th>Similar</th><th colspan="2">Students</th></tr>
${rows.join('\n')}</table>`;
  return `${problems.map(problemHtml).join('\n')}\n<h2>${title}</h2>${rows.length > 0 ? table : '<p>None.</p>'}`;
}

/** One page that needs no other file. Without the overview, it names no student but those of its pairs. */
export function similarPage(view: WholeView, pairs: PairDetail[], { isOverview }: { isOverview: boolean }): string {
  const { name, assignment, madeAt, timeZone, problems, submittedSince } = view;
  const title = text(`Similar programs in ${name}`);
  const others = view.with.map((each) => each.name).join(', ');
  const made = `Compared at ${showMoment(madeAt ?? 0, timeZone)}${others && `, with ${others}`}. Times are in ${timeZone}.`;
  const context = problems.map((problem) => `<p>${text(problem.name)}: ${countsOf(problem)}.</p>`).join('');
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head>
<body><h1>${title}</h1><p class="quiet">${text(made)}</p>
${submittedSince > 0 ? doubtHtml(notCompared(submittedSince)) : ''}
<p>${MEANING}</p>
${isOverview ? overviewHtml(view, pairs) : context}
${pairs.map((pair) => pairHtml(pair, assignment)).join('\n')}
</body></html>
`;
}
