/** How long a judging keeps its slot whoever waits. */
export interface Share {
  ms: number;
  /** It also keeps the slot until it has made this many runs, so that it always gets further. */
  runs: number;
}

/** A resumed judging first compiles again and checks its recorded runs. Its share is at least this many times as long. */
const CATCH_UP_FACTOR = 4;

/** Decides which test runs may be broken off when the daemon asks for the slot. */
export class Turn {
  hasMetTimeLimit = false;
  readonly #began = performance.now();
  #shareEndsAt: number | undefined;
  #isOver = false;

  constructor(
    private readonly share: Share,
    private readonly slotWanted: AbortSignal,
    private readonly onOver: () => void,
  ) {}

  /** A program that has run out of time once will probably do so again, and has had its share. */
  noteTimeLimit(): void {
    this.hasMetTimeLimit = true;
    this.#shareEndsAt = 0;
  }

  /** Call it before each run of the program. A run that begins within the share goes on to its end. */
  signalFor(runsSoFar: number, signal: AbortSignal): AbortSignal {
    const { ms, runs } = this.share;
    const now = performance.now();
    const catchingUpMs = runs > 1 ? now - this.#began : 0;
    this.#shareEndsAt ??= now + Math.max(ms, CATCH_UP_FACTOR * catchingUpMs);
    if (!this.#isOver && now >= this.#shareEndsAt && runsSoFar >= runs) {
      this.#isOver = true;
      this.onOver();
    }
    return this.#isOver ? AbortSignal.any([signal, this.slotWanted]) : signal;
  }
}
