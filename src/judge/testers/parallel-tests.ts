import type { SpareSlots } from '../../support/spare-slots.ts';
import type { ProgramRun } from '../languages/run-program.ts';
import { isOutOfTime, Sandbox } from '../sandbox/sandbox.ts';

export type Execute = (sandbox: Sandbox, signal: AbortSignal) => Promise<ProgramRun>;

/** A quicker test is over before another sandbox has started. */
const WORTH_SHARING_MS = 15;

const metTimeLimit = (result: ProgramRun | undefined): boolean => result !== undefined && isOutOfTime(result);

/** Runs several tests of one submission at once, on slots that the daemon has no item for. */
export class ParallelTests {
  readonly #sandboxes: Sandbox[] = [];
  #latestMs = 0;
  #hasMetTimeLimit = false;

  constructor(
    private readonly own: Sandbox,
    private readonly signal: AbortSignal,
    private readonly spareSlots: SpareSlots | undefined,
  ) {}

  /** How many tests to start together now. */
  get width(): number {
    return this.#hasMetTimeLimit || this.#latestMs < WORTH_SHARING_MS ? 1 : 1 + (this.spareSlots?.slots ?? 0);
  }

  /** Gives undefined for a test that must be run again alone: it lost its slot, met a fault or ran out of time. */
  async run(executions: Execute[]): Promise<(ProgramRun | undefined)[]> {
    const isAlone = executions.length === 1;
    const results = isAlone
      ? await Promise.all(executions.map((execute) => execute(this.own, this.signal)))
      : await Promise.all(executions.map((execute, lane) => this.#runIn(lane, execute).catch(() => undefined)));
    this.#latestMs = results[0]?.wallMs ?? 0;
    this.#hasMetTimeLimit ||= results.some(metTimeLimit);
    // Cores that share a cache slow each other, and that must never cost a student a test.
    const stands = (result: ProgramRun | undefined): boolean =>
      isAlone || !metTimeLimit(result) || result?.firstCpuMs !== undefined;
    return results.map((result) => (stands(result) ? result : undefined));
  }

  close(): void {
    for (const sandbox of this.#sandboxes) sandbox.close();
  }

  async #runIn(lane: number, execute: Execute): Promise<ProgramRun> {
    if (lane === 0 || !this.spareSlots) return execute(this.own, this.signal);
    const sandbox = this.#sandboxes[lane - 1] ?? new Sandbox(this.own.setup);
    this.#sandboxes[lane - 1] = sandbox;
    return execute(sandbox, AbortSignal.any([this.signal, this.spareSlots.recalled]));
  }
}
