import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Entry, finalIdsOf, withResults } from '../../src/grades/final-rule.ts';
import { FIXTURES } from '../helpers/files.ts';

const WECODE = { problemScore: 100, hasWebApp: true };

const groupOf = (finalId: number, ...results: (number | [number, string])[]): Entry[] =>
  results.map((result, id) => {
    const [score, coefficient] = typeof result === 'number' ? [result, '100'] : result;
    return { id, score, coefficient, isFinal: id === finalId, isJudged: true };
  });
const finalAfter = (group: Entry[], id: number, score: number) =>
  finalIdsOf(withResults(group, new Map([[id, score]]), WECODE))[0] as number;

test('chooses as Wecode did in each recorded sequence', () => {
  for (const { submissions, final_index } of JSON.parse(readFileSync(join(FIXTURES, 'finals.json'), 'utf8'))) {
    let [group, finalId] = [[] as Entry[], -1];
    for (const [id, { pre_score: score, coefficient }] of submissions.entries()) {
      const entry = { id, score: 0, coefficient, isFinal: false, isJudged: false };
      finalId = finalAfter([...group, entry], id, score);
      group = [...group, { ...entry, score, isJudged: true }].map((each) => ({
        ...each,
        isFinal: each.id === finalId,
      }));
    }
    expect(finalId).toBe(final_index);
  }
});

test('a final that rises stays, even below a better one that its student passed over', () => {
  expect(finalAfter(groupOf(1, 9000, 5000), 1, 6000)).toBe(1);
});

test('a final that falls gives way to the one that the same scores would have made final', () => {
  expect(finalAfter(groupOf(2, 9000, [10_000, '10'], 10_000), 2, 0)).toBe(1);
  expect(finalAfter(groupOf(2, [9000, '50'], 6000, 10_000), 2, 0)).toBe(1);
  expect(finalAfter(groupOf(2, 6000, 6000, 10_000), 2, 6000)).toBe(0);
  expect(finalAfter(groupOf(1, 6000, 10_000), 1, 7000)).toBe(1);
});

test('a submission that waits for its first result does not become final', () => {
  const group = groupOf(1, 0, 5000).map((entry) => ({ ...entry, isJudged: entry.id === 1 }));
  expect(finalAfter(group, 1, 0)).toBe(1);
});

test('a rejudge gives a group with no final its best', () => {
  expect(finalAfter(groupOf(-1, 10_000, 5000), 1, 5000)).toBe(0);
});

test('a rejudge that changes no score moves nothing', () => {
  const result = fc.tuple(fc.constantFrom(0, 5000, 10_000), fc.constantFrom('100', '50', '-20', 'error'));
  fc.assert(
    fc.property(fc.array(result, { minLength: 1, maxLength: 6 }), fc.nat(), fc.nat(), (results, a, b) => {
      const [finalId, id] = [a % results.length, b % results.length];
      expect(finalAfter(groupOf(finalId, ...results), id, results[id]?.[0] ?? 0)).toBe(finalId);
    }),
    { seed: 3 },
  );
});

test('an earlier attempt that was right all along becomes final, unless the student chose the final', () => {
  expect(finalAfter(groupOf(1, 0, 10_000), 0, 10_000)).toBe(0);
  expect(finalAfter(groupOf(2, 0, 10_000, 10_000), 0, 10_000)).toBe(2);
  expect(finalAfter(groupOf(1, 0, 10_000), 0, 9999)).toBe(1);
  expect(finalAfter(groupOf(0, 10_000, 0), 1, 10_000)).toBe(0);
  expect(finalAfter(groupOf(1, [0, '50'], 10_000), 0, 10_000)).toBe(1);
});

test('a new result does not take over from an equal one, even if it was handed in first', () => {
  const group = groupOf(1, 0, 10_000).map((entry) => ({ ...entry, isJudged: entry.id === 1 }));
  expect(finalAfter(group, 0, 10_000)).toBe(1);
});

test('a first result becomes final where there is none, and of several finals the best stays', () => {
  const waiting = groupOf(-1, 9000, 0).map((entry) => ({ ...entry, isJudged: entry.id === 0 }));
  expect(finalAfter(waiting, 1, 10)).toBe(1);
  const raced = groupOf(-1, 5000, 9000, 0).map((entry) => ({
    ...entry,
    isFinal: entry.id < 2,
    isJudged: entry.id < 2,
  }));
  expect(finalAfter(raced, 2, 10)).toBe(1);
});

test("the fall of another submission does not undo a student's choice", () => {
  expect(finalAfter(groupOf(2, 9000, 8000, 1000), 1, 500)).toBe(2);
  expect(finalAfter(groupOf(2, 9000, 8000, 1000), 1, 7000)).toBe(2);
});

test('a submission that was never judged does not make the final look chosen', () => {
  const group = groupOf(2, 0, 10_000, 5000).map((entry) => ({ ...entry, isJudged: entry.id !== 1 }));
  expect(finalAfter(group, 0, 5000)).toBe(0);
});

test('storing a result changes its own score and the final, and nothing else', () => {
  const group = groupOf(0, 5000, 0).map((entry) => ({ ...entry, isJudged: entry.id === 0 }));
  const stored = withResults(group, new Map([[1, 7000]]), WECODE);
  expect([stored, finalIdsOf(stored)]).toEqual([groupOf(1, 5000, 7000), [1]]);
});

test('a final that still waits for its first result counts when the rule is replayed', () => {
  const group = groupOf(1, 0, 5000).map((entry) => ({ ...entry, isJudged: entry.id === 0 }));
  expect(finalAfter(group, 0, 5000)).toBe(0);
});

test('without the web app the most points count, then the higher score, and then the older one', () => {
  const finalOf = (...results: (number | [number, string])[]) =>
    finalIdsOf(withResults(groupOf(-1, 0, ...results), new Map([[0, 0]]), { problemScore: 100, hasWebApp: false }));
  expect(finalOf(8000, [10_000, '50'])).toEqual([1]);
  expect(finalOf(4000, [10_000, '50'])).toEqual([2]);
  expect(finalOf(5000, [10_000, '50'], 5000)).toEqual([2]);
  expect(finalOf(5000, 5000)).toEqual([1]);
});
