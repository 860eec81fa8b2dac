/** Idle slots that a task may use beside its own. */
export class SpareSlots {
  #slots = 0;
  #recall = new AbortController();

  get slots(): number {
    return this.#slots;
  }

  /** Aborts when fewer slots are lent than now. */
  get recalled(): AbortSignal {
    return this.#recall.signal;
  }

  resize(slots: number): void {
    if (slots < this.#slots) {
      this.#recall.abort();
      this.#recall = new AbortController();
    }
    this.#slots = slots;
  }
}
