import { expect, test } from 'vitest';
import { classAt, readCorpus } from './corpus.ts';
import { averagePrecision, byLabel, copiesOnTop } from './ranking.ts';

test('a copy that ties with an independent pair ranks below it', () => {
  const similarities = { copies: [0.5, 0.9], independent: [0.5, 0.1, 0.7] };
  expect(averagePrecision(similarities)).toBe((1 + 2 / 4) / 2);
  expect(copiesOnTop(similarities)).toBe(1);
});

test('each class of the corpus has two copies, and a tool that lists nothing finds none', () => {
  for (const problem of [...readCorpus('tuning'), ...readCorpus('held-back')]) {
    for (let step = 1; step <= 6; step++) {
      const similarities = byLabel(classAt(problem, step), []);
      expect(similarities).toEqual({ copies: [0, 0], independent: Array(64).fill(0) });
      expect(copiesOnTop(similarities)).toBe(0);
    }
  }
});
