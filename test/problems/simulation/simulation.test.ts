import { expect, test } from 'vitest';
import { falseAlarms, mistakesFound } from './exams.ts';
import { readPool } from './pool.ts';

// The first of the exams whose figures docs/performance.md reports.
const firstSeed = 1_000_000;
const pool = readPool();

test('nine mistakes in ten are named with their cause within ten students', () => {
  const found = mistakesFound(pool, { firstSeed, exams: 400 });
  expect(found.all.cause).toBeGreaterThanOrEqual(0.9);
  for (const { test } of Object.values(found)) expect(test).toBeGreaterThanOrEqual(0.85);
});

test('at most one clean exam in twenty has a false alarm', () => {
  expect(falseAlarms(pool, { firstSeed, exams: 100 }).any).toBeLessThanOrEqual(0.05);
});

test('with solutions every mistake is named, and no clean exam has an alarm', () => {
  const run = { firstSeed, exams: 30, hasSolutions: true };
  expect(mistakesFound(pool, run).all.test).toBeCloseTo(1);
  expect(falseAlarms(pool, { ...run, halfHave: 'edge' }).any).toBe(0);
});
