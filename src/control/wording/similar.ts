import { showMoment } from '../../schedule/dates.ts';
import { percentOf } from '../../similarity/percent.ts';
import { countOf } from '../../support/text.ts';
import type { Author, ComparedProblem, PairView, SimilarView } from '../api/similar.ts';

// How the command line, the console and the saved page put a comparison into words.

const MOST_NAMED = 10;
const UNITS: [string, number][] = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
];

export const CAUTION = 'Similar programs are a reason to look, and no proof. No grade changes by itself.';

export { percentOf };

/** With the assignment's name, if that is not the one that was compared. */
export function authorName({ username, student, assignmentId, assignment }: Author, compared: number): string {
  const name = student === username ? username : `${student} (${username})`;
  return assignmentId === compared ? name : `${name} in ${assignment}`;
}

/** The one who submitted first, and then the other. */
export function inOrderOfTime({ authors: [a, b], first }: PairView): [Author, Author] {
  return a.submission === first ? [a, b] : [b, a];
}

/** Like `12 minutes`. */
export function timeBetween({ authors: [a, b] }: PairView): string {
  const ms = Math.abs(a.submittedAt - b.submittedAt);
  const [unit, length] = UNITS.find(([, each]) => ms >= 2 * each) ?? ['second', 1000];
  return countOf(Math.floor(ms / length), unit);
}

export function whoWasFirst(pair: PairView): string {
  const [earlier, later] = inOrderOfTime(pair);
  if (earlier.submittedAt === later.submittedAt) return 'Both submitted in the same second';
  return `${earlier.username} submitted ${timeBetween(pair)} before ${later.username}`;
}

export const notCompared = (count: number): string => `Not compared: ${countOf(count, 'submission')} that came later`;

/** What became of the latest request, and how old the result is. */
export function stateLines(view: SimilarView): string[] {
  const { state, progress, error, madeAt, submittedSince, timeZone } = view;
  const lines: string[] = [];
  if (state === 'none') lines.push('The programs have not been compared yet');
  if (state === 'failed') lines.push(`The comparison failed: ${error}`);
  if (state === 'running')
    lines.push(progress === null ? 'The comparison waits for its turn' : `Comparing: ${percentOf(progress)}`);
  if (madeAt === null) return lines;
  const others = view.with.map(({ name }) => name).join(', ');
  lines.push(`Compared at ${showMoment(madeAt, timeZone)}${others && `, with ${others}`}`);
  if (submittedSince > 0) lines.push(notCompared(submittedSince));
  return lines;
}

function named(submissions: number[]): string {
  const rest = submissions.length - MOST_NAMED;
  return `${submissions.slice(0, MOST_NAMED).join(', ')}${rest > 0 ? ` and ${rest} more` : ''}`;
}

/** What a reader must know before trusting a problem's pairs. */
export function problemNotes({ doubt, unreadable, cut }: ComparedProblem): string[] {
  const notes = doubt === null ? [] : [doubt];
  if (unreadable.length > 0)
    notes.push(`Could not read the source of ${countOf(unreadable.length, 'submission')}: ${named(unreadable)}`);
  if (cut.length > 0) notes.push(`Compared only the beginning of ${countOf(cut.length, 'long source')}: ${named(cut)}`);
  return notes;
}

export function groupLine(group: Author[], compared: number): string {
  return `A group of ${group.length}: ${group.map((author) => authorName(author, compared)).join(', ')}`;
}
