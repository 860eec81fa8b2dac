import { diffLines } from 'diff';
import { countOf, toCleanBytes, truncate } from '../support/text.ts';
import { decodeVisibly, makeVisible } from '../support/visible.ts';
import type { AnswerView } from './api/mending.ts';
import type { Excerpt } from './api/submissions.ts';
import { differenceLines, excerptText } from './evidence-wording.ts';

// How the command line and the console put a test and its mending into words.

export function answerLines({ common, isSuspect, input, expected }: AnswerView, mostLines: number): string[] {
  const part = (title: string, excerpt: Excerpt | null): string[] => [
    '',
    `--- ${title}`,
    ...excerptText(excerpt, mostLines).split('\n'),
  ];
  const heading = isSuspect
    ? "This test is suspect, but the outputs that agree are another class's, older than an edit, or no longer kept."
    : 'This test is not suspect.';
  if (!common) return [heading, ...part('Input', input), ...part('Expected', expected)];
  return [
    `${common.students} students fail only this test, and all print the same.`,
    ...(common.difference ? differenceLines(common.difference) : []),
    ...part('Input', input),
    ...part('Expected', expected),
    ...part('Output', common.output),
  ];
}

const MOST_CHANGED_LINES = 6;

/** The lines that an edit removes and adds. */
export function editLines(before: Buffer, after: Buffer): string[] {
  const [old, fresh] = [before, after].map((bytes) => decodeVisibly(toCleanBytes(bytes))) as [string, string];
  const parts = diffLines(old, fresh, { timeout: 1000 });
  if (!parts) return ['Most of its lines change.'];
  const changed = parts.flatMap(({ added, removed, value }) =>
    added || removed
      ? value
          .replace(/\n$/, '')
          .split('\n')
          .map((line) => `  ${added ? '+' : '-'} ${makeVisible(truncate(line, 200))}`)
      : [],
  );
  const more = changed.length - MOST_CHANGED_LINES;
  return more > 0 ? [...changed.slice(0, MOST_CHANGED_LINES), `  and ${countOf(more, 'more line')}`] : changed;
}
