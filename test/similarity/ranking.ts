import type { LabelledProgram } from './corpus.ts';

/** What a tool says of a class. A pair that it does not list has similarity 0. */
export type Listed = { submissions: [number, number]; similarity: number }[];

export interface Similarities {
  /** Of each copy with its original. */
  copies: number[];
  /** Of each two programs of different origins. */
  independent: number[];
}

/** Two copies of one original count as neither: they are related, but neither was made from the other. */
export function byLabel(programs: LabelledProgram[], listed: Listed): Similarities {
  const keyOf = (a: number, b: number) => `${Math.min(a, b)} ${Math.max(a, b)}`;
  const similarities = new Map(listed.map((pair) => [keyOf(...pair.submissions), pair.similarity]));
  const found: Similarities = { copies: [], independent: [] };
  for (const [at, a] of programs.entries()) {
    for (const b of programs.slice(at + 1)) {
      const similarity = similarities.get(keyOf(a.id, b.id)) ?? 0;
      if (a.origin !== b.origin) found.independent.push(similarity);
      else if (a.step === 0 || b.step === 0) found.copies.push(similarity);
    }
  }
  return found;
}

/** A copy that ties with an independent pair ranks below it. */
export function averagePrecision({ copies, independent }: Similarities) {
  const precisions = copies
    .toSorted((a, b) => b - a)
    .map((copy, at) => (at + 1) / (at + 1 + independent.filter((other) => other >= copy).length));
  return mean(precisions);
}

/** How many copies rank above every independent pair. */
export function copiesOnTop({ copies, independent }: Similarities) {
  return copies.filter((copy) => independent.every((other) => other < copy)).length;
}

export function mean(values: number[]) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
