export interface Duration {
  runs: number;
  meanMs: number;
}

/** The mean follows about this many of the latest runs. */
const RECENT_RUNS = 200;

/** How long each class's successful runs have lately taken on this daemon. */
export class Durations {
  readonly byName = new Map<string, Duration>();

  add(name: string, ms: number): void {
    const own = this.byName.get(name) ?? { runs: 0, meanMs: 0 };
    own.runs = Math.min(own.runs + 1, RECENT_RUNS);
    own.meanMs += (ms - own.meanMs) / own.runs;
    this.byName.set(name, own);
  }
}
