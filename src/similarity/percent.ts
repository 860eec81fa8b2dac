/** Rounded down, so that 100% means that nothing differs. */
export const percentOf = (share: number): string => `${Math.floor(100 * share + 1e-6)}%`;
