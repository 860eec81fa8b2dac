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
    for (const other of weightOf(hash) > 0 ? (places.get(hash) ?? []) : []) {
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

const overlap = (one: Run, other: Run, side: 'a' | 'b'): boolean =>
  one[side] < other[side] + other.length && other[side] < one[side] + one.length;

const follows = (before: Lines, next: Lines): boolean => next[0] >= before[0] && next[0] <= before[1] + 1;

/** The lines that two programs share, in the order of the first. */
export function sharedParts(a: Fingerprints, b: Fingerprints, weightOf: (hash: number) => number): [Lines, Lines][] {
  const chosen: Run[] = [];
  for (const run of runsOf(a.shape, b.shape, weightOf)) {
    const isFree = !chosen.some((other) => overlap(run, other, 'a') || overlap(run, other, 'b'));
    if (isFree && chosen.length < MOST_PARTS) chosen.push(run);
  }
  const linesOf = ({ lines }: Fingerprints, from: number, length: number): Lines => [
    lines[from] ?? 1,
    lines[from + length + SHAPE_LENGTH - 2] ?? 1,
  ];
  const parts: [Lines, Lines][] = [];
  for (const run of chosen.sort((one, other) => one.a - other.a)) {
    const part: [Lines, Lines] = [linesOf(a, run.a, run.length), linesOf(b, run.b, run.length)];
    const last = parts.at(-1);
    if (last && follows(last[0], part[0]) && follows(last[1], part[1]))
      for (const side of [0, 1] as const) last[side][1] = Math.max(last[side][1], part[side][1]);
    else parts.push(part);
  }
  return parts;
}
