import type { Currency } from '../../src/control/api/submissions.ts';
import type { Span, Tone } from '../text.ts';

// A result that is out of date gets a star as well as a colour. The screen's title says what the star means.

export const markIf = (isMarked: boolean | undefined, span: [string, Tone | undefined]): Span =>
  isMarked ? [`*${span[0]}`, 'notice'] : span;

export const withLegend = (summary: string, hasMarks: boolean | undefined): string =>
  hasMarks ? `${summary}  (* out of date)` : summary;

export const isOutdated = ({ currency }: Currency): boolean => currency === 'outdated';

/** The note on a student's row that has a star. */
export const MAY_BE_WRONG = 'Points with * may change, since a result is out of date. Enter says why';
