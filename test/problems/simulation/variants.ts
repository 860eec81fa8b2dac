import type { Cause } from '../../../src/problems/diagnosis/types.ts';
import type { Exercise, Language } from './programs.ts';
import { seeded } from './random.ts';

export interface Problem {
  files: Record<string, string>;
  diffArguments: string;
  limits: { extension: Language; timeLimitMs: number; memoryLimitKb: number }[];
}

export interface Variant {
  name: string;
  /** Undefined if the problem is right. */
  cause?: Cause;
  plant?: (problem: Problem) => void;
}

const ANSWERS: Record<Exercise, (numbers: number[]) => number> = {
  stretch(numbers) {
    let [best, sum] = [Number.NEGATIVE_INFINITY, 0];
    for (const number of numbers) {
      sum = Math.max(number, sum + number);
      best = Math.max(best, sum);
    }
    return best;
  },
  distances: (numbers) =>
    [...numbers].sort((a, b) => a - b).reduce((sum, each, at) => sum + each * (2 * at - numbers.length + 1), 0),
};

/** Test 4 is the edge case, tests 6 and 8 overflow 32 bits, and tests 7 and 8 are large. */
export function rightProblem(exercise: Exercise): Problem {
  const random = seeded(1);
  const [large, low] = exercise === 'stretch' ? [300_000, -60] : [8000, 0];
  const shapes = [
    [5, low, 100],
    [12, low, 100],
    [40, low, 100],
    [9, -100, exercise === 'stretch' ? -1 : 100],
    [1, 10, 100],
    [500, 0, 100_000_000],
    [large, low / 10, 10],
    [large, 0, 1_000_000],
  ] as const;
  const files: Problem['files'] = {};
  for (const [at, [count, least, most]] of shapes.entries()) {
    const numbers = Array.from({ length: count }, () => least + Math.floor(random() * (most - least + 1)));
    files[`in/input${at + 1}.txt`] = `${count}\n${numbers.join(' ')}\n`;
    files[`out/output${at + 1}.txt`] = `${ANSWERS[exercise](numbers)}\n`;
  }
  const limits = (['cpp', 'py3', 'java'] as const).map((extension) => ({
    extension,
    timeLimitMs: extension === 'java' ? 3000 : 1000,
    memoryLimitKb: 256 * 1024,
  }));
  return { files, diffArguments: exercise === 'stretch' ? '-bB' : 'identical', limits };
}

const editing =
  (side: 'in/input' | 'out/output', tests: number[], edit: (text: string) => string) =>
  ({ files }: Problem) => {
    for (const test of tests) files[`${side}${test}.txt`] = edit(files[`${side}${test}.txt`] ?? '');
  };
const mistyped = (...tests: number[]) => editing('out/output', tests, (text) => `${Number(text) + 10}\n`);
const letterIn = (test: number) => editing('in/input', [test], (text) => text.replace(/( -?\d+) /, '$1O '));
const limited = (language: Language | undefined, limit: object) => (problem: Problem) => {
  for (const each of problem.limits) if (each.extension === (language ?? each.extension)) Object.assign(each, limit);
};
const checking = (condition: string) => (problem: Problem) => {
  problem.files['tester.cpp'] = `#include <fstream>
int main(int, char **paths) { long long want = 0, got = -1; std::ifstream(paths[2]) >> want; std::ifstream(paths[3]) >> got;
return !(${condition}); }`;
};

export const VARIANTS: Variant[] = [
  { name: 'right' },
  { name: 'right, with a checker', plant: checking('got == want') },
  ...[2, 4, 6, 8].map((test): Variant => ({ name: `typo in answer ${test}`, cause: 'answer', plant: mistyped(test) })),
  { name: 'typos in answers 3 and 7', cause: 'answer', plant: mistyped(3, 7) },
  {
    name: 'answers from a program that overflows',
    cause: 'answer',
    plant: editing('out/output', [6, 8], (text) => `${BigInt.asIntN(32, BigInt(text.trim()))}\n`),
  },
  { name: 'letter in input 3', cause: 'input', plant: letterIn(3) },
  { name: 'letter in input 7', cause: 'input', plant: letterIn(7) },
  { name: 'input 6 cut short', cause: 'input', plant: editing('in/input', [6], (text) => `${text.slice(0, 2000)}\n`) },
  {
    name: 'blank line in input 2',
    cause: 'input',
    plant: editing('in/input', [2], (text) => text.replace('\n', '\n\n')),
  },
  { name: 'little time for Python', cause: 'limit', plant: limited('py3', { timeLimitMs: 60 }) },
  { name: 'no time for Python to start', cause: 'limit', plant: limited('py3', { timeLimitMs: 5 }) },
  { name: 'little memory for Python', cause: 'limit', plant: limited('py3', { memoryLimitKb: 20_000 }) },
  { name: 'little time for all', cause: 'limit', plant: limited(undefined, { timeLimitMs: 5 }) },
  { name: 'checker reads 32 bits', cause: 'checker', plant: checking('(int) got == want') },
  { name: 'checker rejects even numbers', cause: 'checker', plant: checking('got == want && got % 2') },
];
