// All subscriptions look at the same moments, so that they can share what they read.

export const ROUND_MS = 500;

/** The nearest, since a timer may fire a little early. */
export const thisRound = (): number => Math.round(performance.now() / ROUND_MS);

export const msUntilRound = (round: number): number => round * ROUND_MS - performance.now();
