/** A fragment that more students have counts for nothing. This also bounds the work for each program. */
const MOST_STUDENTS = 100;
/** Added to the number of students, so that a fragment which two of only three students share still counts as rare. */
const ADDED_STUDENTS = 4;
/** A fragment that nobody else has. Every edit makes several, and they must not outweigh what is shared. */
const UNSHARED_WEIGHT = 0.5;
/** A program with fewer rare fragments cannot be fully similar to another. */
const ENOUGH_FRAGMENTS = 40;
/** The smaller program counts for this much, so that added code hides little. */
const SMALLER_SHARE = 0.7;

/** More than a problem has programs. A hash has 25 bits, so a hash times this, plus a program, is exact. */
const PER_HASH = 2 ** 24;

interface Hashed {
  student: number;
  hashes: Int32Array;
}

const countIn = (programs: Hashed[]): number => programs.reduce((sum, { hashes }) => sum + hashes.length, 0);

/** Calls `visit` with each fragment and the programs that have it, in order. A map of a million lists would take far more memory. */
function eachFragment(programs: Hashed[], visit: (hash: number, holders: number[]) => void): void {
  const uses = new Float64Array(countIn(programs));
  let count = 0;
  for (const [program, { hashes }] of programs.entries())
    for (const hash of hashes) uses[count++] = hash * PER_HASH + program;
  uses.sort();
  let holders: number[] = [];
  for (let at = 0; at < uses.length; at++) {
    const use = uses[at] as number;
    const hash = Math.floor(use / PER_HASH);
    if (use !== uses[at - 1]) holders.push(use % PER_HASH);
    if (Math.floor((uses[at + 1] ?? -1) / PER_HASH) === hash) continue;
    visit(hash, holders);
    holders = [];
  }
}

/** Which programs have each fragment of one kind, and how much it says that two of them share it. */
export class FragmentIndex {
  /** The shared fragments in order, each with its weight and the end of its holders. */
  readonly #hashes: number[] = [];
  readonly #weights: number[] = [];
  readonly #ends: number[] = [];
  /** An entry for each holder of each of those: the program, the fragment, and the program's entry before, or -1. */
  readonly #holders: Int32Array;
  readonly #fragments: Int32Array;
  readonly #earlier: Int32Array;
  /** By program: its last entry, and the weight of all its fragments. */
  readonly #last: Int32Array;
  readonly #totals: Float64Array;
  readonly #overlaps: Float64Array;

  /** `given` fragments count for nothing. */
  constructor(programs: Hashed[], given: Set<number>) {
    const most = countIn(programs);
    this.#holders = new Int32Array(most);
    this.#fragments = new Int32Array(most);
    this.#earlier = new Int32Array(most);
    this.#last = new Int32Array(programs.length).fill(-1);
    let entries = 0;
    this.#totals = new Float64Array(programs.length);
    this.#overlaps = new Float64Array(programs.length);
    const studentsIn = (some: Iterable<number>): number => new Set([...some].map((at) => programs[at]?.student)).size;
    const everybody = studentsIn(programs.keys()) + ADDED_STUDENTS;
    const weigh = (holders: number[]): number => {
      const students = studentsIn(holders);
      if (students === 1) return UNSHARED_WEIGHT;
      return students > MOST_STUDENTS ? 0 : (Math.log(everybody / students) / Math.log(everybody / 2)) ** 2;
    };
    eachFragment(programs, (hash, holders) => {
      const weight = given.has(hash) ? 0 : weigh(holders);
      for (const program of holders) this.#totals[program] = (this.#totals[program] ?? 0) + weight;
      if (weight === 0 || holders.length === 1) return;
      for (const program of holders) {
        this.#holders[entries] = program;
        this.#fragments[entries] = this.#hashes.length;
        this.#earlier[entries] = this.#last[program] as number;
        this.#last[program] = entries++;
      }
      this.#hashes.push(hash);
      this.#weights.push(weight);
      this.#ends.push(entries);
    });
  }

  /** 1 for a fragment that only two students share, and near 0 for one that most have. */
  weightOf(hash: number): number {
    let low = 0;
    for (let high = this.#hashes.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.#hashes[middle] as number) < hash) low = middle + 1;
      else high = middle;
    }
    return this.#hashes[low] === hash ? (this.#weights[low] ?? 0) : 0;
  }

  /** Whether it has enough rare fragments for an exact copy of it to be a strong pair. */
  isDistinctive(program: number): boolean {
    return (this.#totals[program] ?? 0) >= ENOUGH_FRAGMENTS / 4;
  }

  /** For each later program, the share of its and this one's fragments that both have, by weight. The next call overwrites it. */
  overlapsOf(program: number): Float64Array {
    const overlaps = this.#overlaps.fill(0);
    for (let entry = this.#last[program] ?? -1; entry >= 0; entry = this.#earlier[entry] as number) {
      const fragment = this.#fragments[entry] as number;
      for (let at = entry + 1; at < (this.#ends[fragment] as number); at++) {
        const other = this.#holders[at] as number;
        overlaps[other] = (overlaps[other] as number) + (this.#weights[fragment] as number);
      }
    }
    const own = this.#totals[program] ?? 0;
    for (let other = program + 1; other < overlaps.length; other++) {
      const shared = overlaps[other] as number;
      if (shared === 0) continue;
      const total = this.#totals[other] ?? 0;
      const size = SMALLER_SHARE * Math.min(own, total) + (1 - SMALLER_SHARE) * Math.max(own, total);
      const certainty = size < ENOUGH_FRAGMENTS ? Math.cbrt(size / ENOUGH_FRAGMENTS) : 1;
      overlaps[other] = (certainty * shared) / size;
    }
    return overlaps;
  }
}
