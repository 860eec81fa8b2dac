/** Runs tasks one at a time, in the order in which they came. A task that fails does not stop the next. */
export class SerialQueue {
  /** Counts the running task too. */
  waiting = 0;
  #last: Promise<unknown> = Promise.resolve();

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    this.waiting++;
    const result = this.#last.then(work).finally(() => this.waiting--);
    this.#last = result.catch(() => {});
    return result;
  }

  /** Waits for the tasks that have come so far. */
  async settled(): Promise<void> {
    await this.#last;
  }
}
