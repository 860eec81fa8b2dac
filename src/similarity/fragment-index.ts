/** A fragment that more students have counts for nothing. This also bounds the work for each program. */
const MOST_STUDENTS = 100;
/** As if this many more had handed in something else, so that what two of three students share still counts. */
const UNSEEN_STUDENTS = 4;
/** A fragment that nobody else has. Every edit makes several, and they must not outweigh what is shared. */
const UNSHARED_WEIGHT = 0.5;
/** A program with fewer rare fragments cannot be fully similar to another. */
const ENOUGH_FRAGMENTS = 40;
/** The smaller program counts for this much, so that added code hides little. */
const SMALLER_SHARE = 0.7;

/** Which programs have each fragment of one kind, and how much it says that two of them share it. */
export class FragmentIndex {
  readonly #fragments: Int32Array[];
  readonly #holders = new Map<number, number[]>();
  readonly #weights = new Map<number, number>();
  /** Of each program's fragments. */
  readonly #totals: number[];

  /** `given` fragments count for nothing. */
  constructor(programs: { student: number; hashes: Int32Array }[], given: Set<number>) {
    this.#fragments = programs.map(({ hashes }) => Int32Array.from(new Set(hashes)).filter((hash) => !given.has(hash)));
    // Most fragments have one holder, and a list for each of those would take most of the memory.
    const firstHolders = new Map<number, number>();
    for (const [program, own] of this.#fragments.entries()) {
      for (const hash of own) {
        const first = firstHolders.get(hash);
        if (first === undefined) firstHolders.set(hash, program);
        else if (!this.#holders.get(hash)?.push(program)) this.#holders.set(hash, [first, program]);
      }
    }
    const everybody = new Set(programs.map(({ student }) => student)).size + UNSEEN_STUDENTS;
    for (const [hash, holders] of this.#holders) {
      const students = Math.max(2, new Set(holders.map((program) => programs[program]?.student)).size);
      const rarity = Math.log(everybody / students) / Math.log(everybody / 2);
      this.#weights.set(hash, students > MOST_STUDENTS ? 0 : rarity ** 2);
    }
    for (const hash of given) this.#weights.set(hash, 0);
    this.#totals = this.#fragments.map((own) =>
      own.reduce((sum, hash) => sum + (this.#weights.has(hash) ? this.weightOf(hash) : UNSHARED_WEIGHT), 0),
    );
  }

  /** 1 for a fragment that at most two students have, and near 0 for one that most have. */
  weightOf(hash: number): number {
    return this.#weights.get(hash) ?? 1;
  }

  isDistinctive(program: number): boolean {
    return (this.#totals[program] ?? 0) >= ENOUGH_FRAGMENTS / 2;
  }

  /** For each later program, the share of its and this one's fragments that both have, by weight. */
  overlapsOf(program: number): Float64Array {
    const shared = new Float64Array(this.#totals.length);
    for (const hash of this.#fragments[program] ?? []) {
      const weight = this.#weights.get(hash);
      if (!weight) continue;
      for (const other of this.#holders.get(hash) ?? [])
        if (other > program) shared[other] = (shared[other] ?? 0) + weight;
    }
    const own = this.#totals[program] ?? 0;
    for (let other = program + 1; other < shared.length; other++) {
      const total = this.#totals[other] ?? 0;
      const size = SMALLER_SHARE * Math.min(own, total) + (1 - SMALLER_SHARE) * Math.max(own, total);
      const certainty = size < ENOUGH_FRAGMENTS ? Math.cbrt(size / ENOUGH_FRAGMENTS) : 1;
      shared[other] = size > 0 ? (certainty * (shared[other] ?? 0)) / size : 0;
    }
    return shared;
  }
}
