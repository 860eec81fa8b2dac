// What goes into a comparison of one problem's programs, and what comes out.

export interface Program {
  /** The submission's. */
  id: number;
  /** Programs of one student are never compared. */
  student: number;
  /** The extension of its language, like `cpp` or `py3`. */
  language: string;
  text: string;
  /** From an assignment that was added for comparison. Two such programs are not compared with each other. */
  isOutside?: boolean;
}

/** Code that the students were given. */
export type Template = Pick<Program, 'language' | 'text'>;

/** The first and the last line, counted from 1. A line ends with LF, CRLF or CR. */
export type Lines = [first: number, last: number];

export interface SimilarPair {
  /** The lower id first. Of two students' submissions, only the most similar pair is listed. */
  submissions: [number, number];
  /** From 0 to 1. Pairs are ranked by it. */
  similarity: number;
  /** What they share, in the order of `submissions`. */
  parts: [Lines, Lines][];
}

export interface Findings {
  /** The most similar first. */
  pairs: SimilarPair[];
  /** The submissions of three or more students whom strong pairs link. */
  groups: number[][];
  /** Why a high similarity says little for this problem. */
  doubt: 'too short' | 'too alike' | 'too few' | undefined;
  /** The submissions of which only the beginning was compared. */
  cut: number[];
}

/** A pair from here on is worth a look. */
export const STRONG = 0.6;
/** Of a longer source, only this many characters are compared. */
export const LONGEST_SOURCE = 100_000;
