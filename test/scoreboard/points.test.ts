import { expect, test } from 'vitest';
import { percentOf, pointsOf, sumOfPoints } from '../../src/scoreboard/points.ts';

test.each([
  [10_000, '100', 250, 250],
  [3333, '100', 100, 34],
  [3333, '50', 10, 2],
  [1, '1', 100, 1],
  [10_000, '-20', 100, -20],
  [0, '-20', 100, -0],
  [10_000, 'error', 100, 0],
])('a score of %i at %s percent, on a problem of %i points, earns %i', (score, coefficient, problemScore, points) => {
  expect(pointsOf(score, coefficient, problemScore)).toBe(points);
});

test('a late rule that failed keeps nothing', () => {
  expect(['87.5', 'error'].map(percentOf)).toEqual([87.5, 0]);
});

test('a total has no more decimals than its parts', () => expect(sumOfPoints([0.1, null, 0.2])).toBe(0.3));
