import { FULL_SCORE } from '../judge/types.ts';

/** The late coefficient in percent. Wecode stores it as text, which is `error` where the late rule failed. */
export function percentOf(coefficient: string): number {
  return Number(coefficient) || 0;
}

/** In floating point and in this order, to round as Wecode does. May be negative, or negative zero. */
export function pointsOf(score: number, coefficient: string, problemScore: number): number {
  if (Number.isNaN(Number(coefficient))) return 0;
  const onTime = Math.ceil((score * problemScore) / FULL_SCORE);
  return Math.ceil((onTime * Number(coefficient)) / 100);
}

/** A grade set by hand may have two decimals, and floating point would add more. */
export function sumOfPoints(all: (number | null)[]): number {
  const total = all.reduce((sum: number, points) => sum + (points ?? 0), 0);
  // Adding 0 turns a negative zero into 0.
  return Math.round(100 * total) / 100 + 0;
}
