import type { ComparedProblem, SimilarView } from '../../src/control/api/similar.ts';
import { CAUTION, groupLine, problemNotes, stateLines } from '../../src/control/wording/similar.ts';
import { countOf, printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Screen } from '../model/screen.ts';
import { paragraph, type Span, type Tone } from '../text.ts';
import { textScreen } from './text-screen.ts';

// What a comparison found besides its pairs: in short above the list, and in full on a screen of its own.

const MOST_PROBLEM_LINES = 6;
const BAR_WIDTH = 30;
const STATE_TONES: Record<SimilarView['state'], Tone> = { none: 'dim', running: 'accent', ready: 'dim', failed: 'bad' };

function countsOf({ name, programs, strongPairs, groups }: ComparedProblem): string {
  const counts = [countOf(programs, 'program'), countOf(strongPairs, 'strong pair')];
  if (groups.length > 0) counts.push(countOf(groups.length, 'group'));
  return `${name}: ${counts.join(', ')}`;
}

function progressBar(progress: number): Span[] {
  return [['█'.repeat(Math.round(progress * BAR_WIDTH)).padEnd(BAR_WIDTH, '░'), 'accent'], ' '];
}

function stateRows(view: SimilarView, width: number): Span[][] {
  const [latest = '', ...earlier] = stateLines(view);
  const rest = earlier.flatMap((line) => paragraph(line, width, 'notice'));
  if (view.state === 'running') return [[...progressBar(view.progress ?? 0), latest], ...rest];
  return [...paragraph(latest, width, STATE_TONES[view.state]), ...rest];
}

function rowsInFull(problem: ComparedProblem, assignment: number, width: number): Span[][] {
  const details = [
    ...problemNotes(problem).flatMap((note) => paragraph(note, width - 2, 'notice')),
    ...problem.groups.flatMap((group) => paragraph(groupLine(group, assignment), width - 2)),
  ];
  return [[countsOf(problem)], ...details.map((row) => ['  ', ...row])];
}

/** A doubt takes the place of the counts, since it says that they mean little. */
function rowInShort(problem: ComparedProblem): Span[] {
  if (problem.doubt) return [`${problem.name}: `, [problem.doubt, 'notice']];
  return [countsOf(problem), [problemNotes(problem).length > 0 ? '. Not all compared in full' : '', 'notice']];
}

function problemRows({ assignment, problems }: SimilarView, width: number): Span[][] {
  const full = problems.flatMap((problem) => rowsInFull(problem, assignment, width));
  const rows = problems.length > 1 && full.length > MOST_PROBLEM_LINES ? problems.map(rowInShort) : full;
  if (rows.length <= MOST_PROBLEM_LINES) return rows;
  return [...rows.slice(0, MOST_PROBLEM_LINES - 1), [['… v shows the rest', 'dim']]];
}

/** The lines above the pairs. */
export function overviewRows(view: SimilarView, width: number): Span[][] {
  return [...stateRows(view, width), ...problemRows(view, width)];
}

export function overviewScreen(view: SimilarView): Screen {
  const { problems } = view;
  const sections = problems.flatMap((problem) => {
    const details = [...problemNotes(problem), ...problem.groups.map((group) => groupLine(group, view.assignment))];
    return ['', countsOf(problem), ...details.map((line) => `  ${line}`)];
  });
  const headings = new Set(problems.map(countsOf));
  const pager = new Pager('Groups', { toneOf: (line) => (headings.has(line) ? 'bold' : undefined) });
  const text = [CAUTION, ...stateLines(view), ...sections].map(printable).join('\n');
  return { ...textScreen(`Groups and doubts in ${view.name}`, pager, text), keepsToAssignment: true };
}
