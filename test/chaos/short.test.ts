import { expect, test } from 'vitest';
import { examDay } from './exam-day.ts';

test('a short exam survives one of each fault', { timeout: 400_000 }, async () => {
  const { violations, summary } = await examDay({ seed: 1, submissions: 170, rounds: 1 });
  expect(violations, summary).toEqual([]);
});
