/** Rounded down, so that a pair is never shown as more similar than it is. */
export const percentOf = (share: number): string => `${Math.floor(100 * share + 1e-6)}%`;
