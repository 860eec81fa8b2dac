import type { Feedback, GroupResult } from '../types.ts';

// How results, logs and clients put groups and a validator's feedback into words.

export const describePoints = ({ points, maxPoints }: GroupResult): string =>
  maxPoints === null ? `${points}` : `${points} of ${maxPoints}`;

/** What follows a group's name. read-result.ts reads it back. */
export function describeGroup(group: GroupResult): string {
  const note = group.note && `; ${group.note}`;
  return `(tests ${group.tests}): ${describePoints(group)} points${note}`;
}

/** Empty if there is none. */
export function describeFeedback({ score, multiplier, message }: Feedback): string {
  return [
    score !== undefined && `score ${score}`,
    multiplier !== undefined && `${Number((100 * multiplier).toFixed(2))}% of its points`,
    message,
  ]
    .filter(Boolean)
    .join('; ');
}
