/** The same seed gives the same faults in the same order. When each lands is still up to the scheduler. */
export class Random {
  constructor(private state: number) {}

  below(bound: number) {
    this.state = (Math.imul(this.state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * bound);
  }

  /** Draws once, also from an empty list. */
  pick<Item>(items: Item[]): Item | undefined {
    return items[this.below(items.length)];
  }

  shuffled<Item>(items: Item[]) {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0] as Item);
  }
}
