/** What the submissions of one pass over the records share, such as a problem's tests. */
export class Memo {
  readonly #made = new Map<unknown, unknown>();

  of<Value>(key: unknown, make: () => Value): Value {
    if (!this.#made.has(key)) this.#made.set(key, make());
    return this.#made.get(key) as Value;
  }
}
