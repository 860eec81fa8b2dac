import type { Lines } from './findings.ts';
import { type Fingerprints, SHAPE_LENGTH } from './fingerprints.ts';

/** Of a fragment that a program repeats, only the first few are tried. */
const MOST_PLACES = 8;
const MOST_PARTS = 100;
/** A run counts once its fragments weigh as much as this many rare ones. */
const LEAST_WEIGHT = 2;

interface Run {
  a: number;
  b: number;
  length: number;
}

/** The longest stretches of fragments that follow each other in both. */
function runsOf(a: Int32Array, b: Int32Array, weightOf: (hash: number) => number): Run[] {
  const places = new Map<number, number[]>();
  for (const [at, hash] of b.entries()) {
    const own = places.get(hash) ?? [];
    if (own.length < MOST_PLACES) places.set(hash, [...own, at]);
  }
  const runs: Run[] = [];
  /** By the distance between the two places, where the latest run ended. */
  const ends = new Map<number, number>();
  for (const [from, hash] of a.entries()) {
    const starts = weightOf(hash) > 0 ? places.get(hash) : undefined;
    for (const other of starts ?? []) {
      if ((ends.get(other - from) ?? 0) > from) continue;
      let length = 0;
      let weight = 0;
      for (; from + length < a.length && a[from + length] === b[other + length]; length++) {
        const own = weightOf(a[from + length] as number);
        if (own === 0) break;
        weight += own;
      }
      ends.set(other - from, from + length);
      if (weight >= LEAST_WEIGHT) runs.push({ a: from, b: other, length });
    }
    if (runs.length > MOST_PLACES * MOST_PARTS) break;
  }
  return runs.sort((one, other) => other.length - one.length);
}

type Part = [Lines, Lines];
const SIDES = [0, 1] as const;

/** Whether `line` may join a part that ends at `last`: only lines without code of their own lie between. */
function continues({ lines, deadLines }: Fingerprints, last: number, line: number): boolean {
  const isBetween = (each: number): boolean => each > last && each < line;
  return line >= last && (line <= last + 1 || !(deadLines.some(isBetween) || lines.some(isBetween)));
}

/** The run's tokens, without those at its ends that fill a part of a line in both programs. */
function wholeLinesOf(run: Run, a: Fingerprints, b: Fingerprints): [from: number, to: number] {
  const isInsideLine = (at: number): boolean =>
    a.lines[run.a + at] === a.lines[run.a + at - 1] && b.lines[run.b + at] === b.lines[run.b + at - 1];
  const length = run.length + SHAPE_LENGTH - 1;
  let from = 0;
  let to = length;
  while (from < to && isInsideLine(from)) from++;
  while (from < to && isInsideLine(to)) to--;
  // A program may be written on very long lines.
  return to - from > length / 2 ? [from, to] : [0, length];
}

/** Adds a pair of lines to the last part, or begins a new one. */
function extend(parts: Part[], programs: [Fingerprints, Fingerprints], lines: [number, number]): void {
  const last = parts.at(-1);
  if (last && SIDES.every((side) => continues(programs[side], last[side][1], lines[side])))
    for (const side of SIDES) last[side][1] = lines[side];
  else
    parts.push([
      [lines[0], lines[0]],
      [lines[1], lines[1]],
    ]);
}

/** The lines that two programs share, in the order of the first. The longest run gets a line that several have. */
export function sharedParts(a: Fingerprints, b: Fingerprints, weightOf: (hash: number) => number): Part[] {
  const owners = [new Map<number, Run>(), new Map<number, Run>()] as const;
  const matched: [number, number][] = [];
  for (const run of runsOf(a.shape, b.shape, weightOf).slice(0, MOST_PARTS)) {
    const [from, to] = wholeLinesOf(run, a, b);
    for (let at = from; at < to; at++) {
      const lines: [number, number] = [a.lines[run.a + at] ?? 1, b.lines[run.b + at] ?? 1];
      if (SIDES.some((side) => (owners[side].get(lines[side]) ?? run) !== run)) continue;
      if (SIDES.some((side) => !owners[side].has(lines[side]))) matched.push(lines);
      for (const side of SIDES) owners[side].set(lines[side], run);
    }
  }
  const parts: Part[] = [];
  matched.sort((one, other) => one[0] - other[0] || one[1] - other[1]);
  for (const lines of matched) extend(parts, [a, b], lines);
  return parts.slice(0, MOST_PARTS);
}
