import type { TestResult } from '../../src/judge/types.ts';

/** A word for each test: A is accepted, W is wrong, 7 is a validator's score and x0.5 its multiplier. */
export function resultsOf(marks: string): TestResult[] {
  return marks.split(' ').map((mark, at) => ({
    number: at + 1,
    verdict: mark === 'W' ? 'WRONG' : 'ACCEPT',
    cpuMs: 0,
    memoryKb: 0,
    ...(/^-?\d/.test(mark) && { score: Number(mark) }),
    ...(mark.startsWith('x') && { multiplier: Number(mark.slice(1)) }),
  }));
}
