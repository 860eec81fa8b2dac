import type { Reply } from '../../router/reply.ts';
import { Coalescer } from '../../support/coalescer.ts';
import { ROUND_MS, thisRound } from './rounds.ts';

/** After a slow computation we wait about this many times its duration. */
const REST_FACTOR = 5;
const LONGEST_REST_ROUNDS = 8;

/** A value that costs little to read, and changes when a view does. */
export interface Mark {
  read(): Promise<string>;
  /** The web app can make changes that no mark shows, so the view is computed anyway after this long. */
  trustedForMs(costMs: number): number;
}

export interface Source {
  /** With `mayBeOld`, a part of the answer may come from an earlier computation. */
  compute(options: { mayBeOld: boolean }): Promise<Reply>;
  mark?: Mark;
}

interface Computed {
  reply: Reply;
  text: string;
  mark: string | undefined;
  beganAt: number;
  costMs: number;
  endedInRound: number;
}

/** A power of two, so that views of like cost fall due in the same rounds and share their statements. */
function roundsOfRest(costMs: number): number {
  const rounds = Math.max(1, (REST_FACTOR * costMs) / ROUND_MS);
  return Math.min(2 ** Math.ceil(Math.log2(rounds)), LONGEST_REST_ROUNDS);
}

/** One answer, for all who asked the same and may see the same. While it stays the same, it is the same object. */
export class View {
  readonly #exact = new Coalescer<Reply>();
  #computed: Computed | undefined;
  #looking: Promise<Reply> | undefined;
  #lookedInRound: number | undefined;

  constructor(public source: Source) {}

  /** From a computation that begins after this call. */
  exact(): Promise<Reply> {
    return this.#exact.run('', async () => this.#compute(await this.source.mark?.read(), { mayBeOld: false }));
  }

  /** Computed at most once in a round, and only if something may have changed. */
  recent(): Promise<Reply> {
    if (this.#looking) return this.#looking;
    if (this.#computed && this.#lookedInRound === thisRound()) return Promise.resolve(this.#computed.reply);
    this.#lookedInRound = thisRound();
    this.#looking = this.#look().finally(() => {
      this.#looking = undefined;
    });
    return this.#looking;
  }

  async #look(): Promise<Reply> {
    const last = this.#computed;
    if (last && isResting(last)) return last.reply;
    const { mark } = this.source;
    // Read first: a change during the computation then shows in the next round's mark.
    const value = await mark?.read();
    const isTrusted = last && mark && performance.now() - last.beganAt < mark.trustedForMs(last.costMs);
    if (isTrusted && value === last.mark && this.#computed) return this.#computed.reply;
    return this.#compute(value, { mayBeOld: true });
  }

  async #compute(mark: string | undefined, options: { mayBeOld: boolean }): Promise<Reply> {
    const beganAt = performance.now();
    const made = await this.source.compute(options).catch((error: unknown) => {
      this.#computed = undefined;
      throw error;
    });
    const last = this.#computed;
    // One that began later has ended sooner.
    if (last && last.beganAt > beganAt) return last.reply;
    const text = JSON.stringify(made);
    const reply = text === last?.text ? last.reply : made;
    this.#computed = { reply, text, mark, beganAt, costMs: performance.now() - beganAt, endedInRound: thisRound() };
    return reply;
  }
}

function isResting({ costMs, endedInRound }: Computed): boolean {
  const rounds = roundsOfRest(costMs);
  return Math.floor(thisRound() / rounds) === Math.floor(endedInRound / rounds);
}
