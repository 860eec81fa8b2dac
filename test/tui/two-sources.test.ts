import { expect, test } from 'vitest';
import type { Mark } from '../../tui/model/source-rows.ts';
import { TwoSources } from '../../tui/model/two-sources.ts';
import { partsOf, widthOf } from '../../tui/text.ts';

type Lines = Mark['lines'];

function paneOf(left: string, right: string, parts: [Lines, Lines][]): TwoSources {
  const pane = new TwoSources('Source');
  const markOf = (lines: Lines, at: number): Mark => ({ lines, label: `#${at + 1}`, tone: 'notice' });
  pane.compare({
    preface: (part) => [[`Part ${part + 1}`]],
    sides: [
      { heading: ['An'], source: left },
      { heading: ['Lan'], source: right },
    ],
    parts: parts.map(([ours, theirs], at) => [markOf(ours, at), markOf(theirs, at)]),
  });
  return pane;
}

const rowsOf = (pane: TwoSources, height = 20): string[] =>
  pane.view(25, height).map((spans) => spans.map((span) => partsOf(span)[0]).join(''));
const shownBy = (pane: TwoSources, height?: number): string[] => rowsOf(pane, height).map((row) => row.trimEnd());

test('parts in the same order are all lined up, whatever ends the lines', () => {
  const pane = paneOf('a\r\nx\r\nb\r\n', 'y\ra\rb', [
    [
      [1, 1],
      [2, 2],
    ],
    [
      [3, 3],
      [3, 3],
    ],
  ]);
  expect(shownBy(pane)).toEqual([
    'Part 1',
    'An          │Lan',
    '            │1    y',
    '1 #1 a      │2 #1 a',
    '2    x      │',
    '3 #2 b      │3 #2 b',
  ]);
});

test('reordered parts are lined up one at a time, and the headings stay while the rest scrolls', () => {
  const pane = paneOf('a\n.\n.\n.\nb', 'b\n.\n.\n.\na', [
    [
      [1, 1],
      [5, 5],
    ],
    [
      [5, 5],
      [1, 1],
    ],
  ]);
  expect(shownBy(pane, 6)).toContain('1 #1 a      │5 #1 a');
  pane.jump(1);
  expect(shownBy(pane, 6)).toEqual(expect.arrayContaining(['Part 2', '5 #2 b      │1 #2 b']));
  pane.press('G');
  expect(shownBy(pane, 3)).toEqual(['Part 2', 'An          │Lan', '            │5 #1 a']);
  pane.jump(1);
  expect(shownBy(pane, 6)).toContain('1 #1 a      │5 #1 a');
});

test('a source stays text in its own column, with its long lines wrapped', () => {
  const source = '\x1b[2J\u202e\t漢字漢字漢字 and a long end';
  const rows = rowsOf(paneOf(source, source, [])).slice(1);
  expect(new Set(rows.map(widthOf))).toEqual(new Set([25]));
  expect(rows.join('')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
  expect(rows.at(-1)).toContain('end');
});

test('a refusal takes the place of the sources, also in a copy', () => {
  const pane = paneOf('a', 'b', []);
  expect(pane.text).toBe('An\n\na\n\nLan\n\nb');
  pane.setText('Not yours');
  expect([pane.text, ...shownBy(pane)]).toEqual(['Not yours', 'Not yours']);
});
