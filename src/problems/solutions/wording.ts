import { formatRanges } from '../../judge/problem/groups.ts';
import { formatMs } from '../../support/durations.ts';
import type { SolutionResult } from './judge-solution.ts';

/** Students' right programs are slower than the instructor's, and CPU time can double on a busy host. */
const LIMIT_FACTOR = 3;
const LIMIT_STEP_MS = 500;

export const suggestLimitMs = (neededMs: number): number =>
  LIMIT_STEP_MS * Math.max(2, Math.ceil((LIMIT_FACTOR * neededMs) / LIMIT_STEP_MS));

export function nameTests(numbers: number[]): string {
  const noun = numbers.length === 1 ? 'test' : 'tests';
  return `${noun} ${formatRanges(numbers)}`;
}

/** Like `Wrong Answer on tests 3, 5`. */
export function describeVerdict({ verdict, summary: { failed }, message }: SolutionResult): string {
  const where = failed.length > 0 ? ` on ${nameTests(failed)}` : '';
  const why = message ? `: ${message}` : '';
  return verdict + where + why;
}

/** Undefined unless the solution is right, given enough time. */
export function describeTime({ neededMs, timeLimitMs }: SolutionResult): string | undefined {
  if (neededMs === undefined) return undefined;
  const limit = timeLimitMs === undefined ? '' : ` of the ${formatMs(timeLimitMs)} allowed`;
  return `Its slowest test takes ${formatMs(neededMs)}${limit}`;
}
