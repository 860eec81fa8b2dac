/** Like `249h 56m 11s`: never days, and no part that is zero. */
export function formatDuration(seconds: number): string {
  const parts = [`${Math.floor(seconds / 3600)}h`, `${Math.floor(seconds / 60) % 60}m`, `${Math.floor(seconds) % 60}s`];
  return parts.filter((part) => !part.startsWith('0')).join(' ') || '0s';
}

/** Wecode prints a negative zero as `-0`. */
export function formatPoints(points: number): string {
  return Object.is(points, -0) ? '-0' : String(points);
}

/** Halves round up, exactly; empty when there is nothing to divide by. */
export function formatRatio(dividend: number, divisor: number, decimals: number): string {
  if (divisor === 0) return '';
  const scale = 10 ** decimals;
  return String(Math.floor((2 * dividend * scale + divisor) / (2 * divisor)) / scale);
}
