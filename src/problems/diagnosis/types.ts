export const CAUSES = ['answer', 'input', 'limit', 'checker'] as const;
export type Cause = (typeof CAUSES)[number];

/** The most certain first. */
export const CERTAINTIES = ['certain', 'likely', 'possible'] as const;
export type Certainty = (typeof CERTAINTIES)[number];

/**
 * What a program did on one test. `same` is a wrong output that several students print, and `wrong` is any other.
 * `rejected` is an output that equals the answer file apart from white space. `failed` is a failure of unknown kind.
 */
export const OUTCOMES = ['passed', 'same', 'wrong', 'rejected', 'crash', 'time', 'memory', 'output', 'failed'] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** Students whose programs did the same on one test. */
export interface Group {
  outcome: Outcome;
  students: number;
  /** By extension, the commonest first. */
  languages: { language: string; students: number }[];
  /** One of each student, newest first. */
  submissions: number[];
}

export interface Diagnosis {
  cause: Cause;
  tests: number[];
  /** An extension, like `py3`. Null if the cause is not one language's. */
  language: string | null;
  message: string;
  certainty: Certainty;
  limit?: 'time' | 'memory';
  /** In ms or KiB. */
  suggestedLimit?: number;
}
