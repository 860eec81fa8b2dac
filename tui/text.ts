import stringWidth from 'string-width';
import { printable } from '../src/support/text.ts';

/** How text looks. Each is readable on light and on dark terminals. */
export type Tone =
  'dim' | 'bold' | 'key' | 'good' | 'bad' | 'notice' | 'accent' | 'selected' | 'alarm' | 'warning' | 'calm';

export type Span = string | [text: string, tone: Tone | undefined, onClick?: () => void];

/**
 * Users' text as one line that every terminal measures alike. Terminals disagree on the width of invisible characters,
 * of joined emoji and of marks that stand alone, and one wrong column would shift a whole row.
 */
export function clean(text: string): string {
  if (/^[\x20-\x7e]*$/.test(text)) return text;
  return printable(text.normalize('NFC'))
    .replace(/\p{Cf}|\p{Default_Ignorable_Code_Point}|\p{Emoji_Modifier}|\p{M}/gu, '')
    .replace(/\p{Regional_Indicator}|[\u1100-\u11ff]/gu, '?');
}

export function widthOf(text: string): number {
  return /^[\x20-\x7e]*$/.test(text)
    ? text.length
    : [...text].reduce((sum, character) => sum + stringWidth(character), 0);
}

/** The start of a clean text that fits in `width` columns. */
function head(text: string, width: number): string {
  let kept = '';
  let used = 0;
  for (const character of text) {
    used += widthOf(character);
    if (used > width) break;
    kept += character;
  }
  return kept;
}

export function clip(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  return width < 1 ? '' : `${head(text, width - 1)}…`;
}

export function fit(text: string, width: number, alignRight = false): string {
  const shown = clip(text, width);
  const padding = ' '.repeat(Math.max(0, width - widthOf(shown)));
  return alignRight ? padding + shown : shown + padding;
}

/** Breaks a clean line at spaces where it can. */
export function wrap(line: string, width: number): string[] {
  const lines: string[] = [];
  let rest = line;
  for (let part = head(rest, width); part.length < rest.length && part !== ''; part = head(rest, width)) {
    const space = part.lastIndexOf(' ');
    const length = space > part.length / 2 ? space + 1 : part.length;
    lines.push(rest.slice(0, length));
    rest = rest.slice(length);
  }
  return [...lines, rest];
}

/** A sentence on as many lines as it needs. */
export function paragraph(text: string, width: number, tone?: Tone): Span[][] {
  return wrap(clean(text), width).map((line) => [[line, tone]]);
}

export const partsOf = (span: Span): [string, Tone | undefined] =>
  typeof span === 'string' ? [span, undefined] : [span[0], span[1]];
export const widthOfAll = (spans: Span[]): number =>
  spans.reduce((sum, span) => sum + widthOf(clean(partsOf(span)[0])), 0);

/** `left` and `right` at the two ends of a line. `right` goes if there is no room. */
export function spread(left: Span[], right: Span[], width: number, filler = ' ', tone?: Tone): Span[] {
  const gap = width - widthOfAll(left) - widthOfAll(right);
  return gap < 1 ? left : [...left, [filler.repeat(gap), tone], ...right];
}

export const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

export const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');

/** Coarse, so that a screenful of ages does not have to be sent again every second. */
export function roughAge(ms: number): string {
  const seconds = Math.max(0, ms / 1000);
  if (seconds < 60) return seconds < 10 ? '<10s' : `${10 * Math.floor(seconds / 10)}s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 2 * 86_400 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

export function sparkline(values: number[]): string {
  const most = Math.max(...values, 1);
  return values.map((value) => '▁▂▃▄▅▆▇█'[Math.ceil((7 * value) / most)]).join('');
}
