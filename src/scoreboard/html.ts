import { escapeHtml, printable } from '../support/text.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import { formatDuration, formatPoints, formatRatio } from './format.ts';
import type { Cell, Line, ProblemSummary, Standings } from './standings.ts';

// Wecode's reduced views parse this with PHP's DOMDocument, drop every <p>, and fail on any parser warning.
// So details go in <p>, and there are no HTML5 tags, no bare & and no control characters.

const text = (value: string): string => escapeHtml(printable(value).replace(/[\ufffe\uffff]/g, '\ufffd'));
const detail = (html: string): string => ` <p class="excess">${html}</p>`;
const small = (html: string): string => `<span class="small">${html}</span>`;

interface Links {
  problem(problemId: number): string;
  submissions(user: number | 'all', problem: number | 'all', view: 'all' | 'final'): string;
}

function linksOf(appUrl: string, assignmentId: number): Links {
  const base = text(appUrl);
  return {
    problem: (problemId) => `${base}/assignment/${assignmentId}/${problemId}`,
    submissions: (user, problem, view) =>
      `${base}/submissions/assignment/${assignmentId}/user/${user}/problem/${problem}/view/${view}`,
  };
}

function problemHeader({ id, name, score }: ProblemSummary, links: Links): string {
  const nameLink = `<a class="small" href="${links.problem(id)}">${text(name)}</a>`;
  const scoreLink = `<a class="text-light" href="${links.submissions('all', id, 'final')}">${score}</a>`;
  return `<th>${nameLink}<br>${scoreLink}</th>`;
}

function problemCell(cell: Cell | undefined, link: string): string {
  if (!cell) return '<td>-</td>';
  const colour = cell.isFull ? 'text-success' : 'text-danger';
  const points = `<a class="lead ${colour}" href="${link}">${formatPoints(cell.points)}</a>`;
  const when =
    cell.secondsLate > 0
      ? `<span class="text-warning">${formatDuration(cell.secondsLate)}</span>`
      : `<span class="small text-info">${formatDuration(cell.secondsFromStart)}</span>`;
  const tries = `<span class="small text-info">${cell.tries} - </span>`;
  return `<td>${points}${detail(tries + when)}</td>`;
}

/** All of a row but its rank, which moves when others' results do. */
function afterRank(line: Line, problems: ProblemSummary[], links: Links): string {
  const { id, username, displayName, className = 'none' } = line.user;
  return [
    `<td><a href="${links.submissions(id, 'all', 'all')}">${text(username)}</a></td>`,
    `<td>${text(displayName)}</td><td>${text(className)}</td>`,
    `<td><span>${line.total}</span>${detail(small(formatDuration(line.penaltySeconds)))}</td>`,
    `<td class="bg-success text-white"><span class="lead"><strong>${line.accepted}</strong></span>`,
    `${detail(small(`${line.solved}:${line.tried}`))}</td>`,
    ...problems.map((problem) => problemCell(line.cells.get(problem.id), links.submissions(id, problem.id, 'all'))),
    '</tr>',
  ].join('');
}

function footerRows({ problems, lines }: Standings): string[] {
  const share = (part: number, whole: number): string => (whole === 0 ? '' : `(${formatRatio(100 * part, whole, 2)}%)`);
  const rows: Record<string, (problem: ProblemSummary) => string> = {
    'Solved/tries': ({ fullScores, tries }) => `${fullScores} / ${tries} ${share(fullScores, tries)}`,
    'Solved users/tries users/Total users': ({ usersSolved, usersTried }) =>
      `${usersSolved} / ${usersTried} ${share(usersSolved, usersTried)}${share(usersSolved, lines.length)}`,
    'Average tries per users': ({ tries, usersTried }) => formatRatio(tries, usersTried, 1),
    'Average tries to solve': ({ tries, fullScores }) => formatRatio(tries, fullScores, 1),
  };
  return Object.entries(rows).map(([label, cellOf]) => {
    const cells = problems.map((problem) => `<td>${cellOf(problem).trim()}</td>`);
    return `<tr><td colspan="6">${label}</td>${cells.join('')}</tr>`;
  });
}

/**
 * The table that Wecode's pages show, cell for cell as Wecode writes it, its spelling included.
 * `rendered` keeps the rows for the next call with this `appUrl`.
 */
export async function scoreboardHtml(
  standings: Standings,
  appUrl: string,
  rendered = new WeakMap<Line, string>(),
): Promise<string> {
  const { problems, lines } = standings;
  const links = linksOf(appUrl, standings.terms.assignmentId);
  const headers = problems.map((problem) => problemHeader(problem, links)).join('');
  const mostPoints = problems.reduce((sum, problem) => sum + problem.score, 0);
  const rows: string[] = [];
  const yieldIfDue = timeSlicer();
  for (const [index, line] of lines.entries()) {
    const row = rendered.get(line) ?? afterRank(line, problems, links);
    rendered.set(line, row);
    rows.push(`<tr><td>${index + 1}</td>`, row);
    await yieldIfDue();
  }
  return [
    '<table class="wecode_table table table-striped table-bordered table-sm">',
    '<thead class="thead-old table-dark"><tr><th>#</th><th>Username</th><th>Name</th><th>Class</th>',
    `<th>Total<br>${mostPoints}</th><th>Total<br>accepted</th>${headers}</tr></thead><tbody>`,
    ...rows,
    `</tbody><tfoot class="table-dark text-light"><tr><th colspan="6">Sumarry</th>${headers}</tr>`,
    ...footerRows(standings),
    '</tfoot></table>',
  ].join('');
}
