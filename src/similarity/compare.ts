import { groupBy } from '../support/group-by.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import { type Findings, LONGEST_SOURCE, type Program, type SimilarPair, STRONG, type Template } from './findings.ts';
import { type Fingerprints, fingerprintsOf } from './fingerprints.ts';
import { FragmentIndex } from './fragment-index.ts';
import { Groups } from './groups.ts';
import { sharedParts } from './shared-parts.ts';
import { familyOf, tokensOf } from './tokens.ts';

const MOST_PAIRS = 500;
const LEAST_LISTED_SIMILARITY = 0.1;
/** Equal names and comments raise a pair's similarity by up to this share of its distance from 1. They never lower it. */
const SPELLING_SHARE = 0.5;
const FEWEST_STUDENTS = 5;
const FEWEST_TOKENS = 40;
/** Progress is reported after this many programs. */
const PROGRESS_STEP = 50;

type Fingerprinted = Program & { prints: Fingerprints };
type Kind = 'shape' | 'flow' | 'spelling';

interface Scored {
  programs: [Fingerprinted, Fingerprinted];
  similarity: number;
  weightOf: (hash: number) => number;
}

/** The most similar pair of each two students, for the students who are most alike. */
class BestPairs {
  #byStudents = new Map<string, Scored>();
  least = LEAST_LISTED_SIMILARITY;

  add(pair: Scored): void {
    const key = pair.programs
      .map(({ student }) => student)
      .sort()
      .join();
    if (pair.similarity > (this.#byStudents.get(key)?.similarity ?? 0)) this.#byStudents.set(key, pair);
    if (this.#byStudents.size < 4 * MOST_PAIRS) return;
    this.least = this.list().at(-1)?.similarity ?? this.least;
  }

  list(): Scored[] {
    const best = [...this.#byStudents].sort(([, a], [, b]) => b.similarity - a.similarity).slice(0, MOST_PAIRS);
    this.#byStudents = new Map(best);
    return best.map(([, pair]) => pair);
  }
}

/** Returns how many of the programs have enough rare fragments to be told apart. */
function compareFamily(programs: Fingerprinted[], templates: Fingerprints[], best: BestPairs, groups: Groups): number {
  const indexOf = (kind: Kind): FragmentIndex =>
    new FragmentIndex(
      programs.map(({ student, prints }) => ({ student, hashes: prints[kind] })),
      new Set(templates.flatMap((prints) => [...prints[kind]])),
    );
  const shape = indexOf('shape');
  const indexes = [shape, indexOf('flow'), indexOf('spelling')];
  const weightOf = (hash: number): number => shape.weightOf(hash);
  for (const [at, program] of programs.entries()) {
    const [shapes, flows, spellings] = indexes.map((index) => index.overlapsOf(at));
    for (let otherAt = at + 1; otherAt < programs.length; otherAt++) {
      const other = programs[otherAt] as Fingerprinted;
      if (other.student === program.student || (other.isOutside && program.isOutside)) continue;
      const alike = ((shapes?.[otherAt] ?? 0) + (flows?.[otherAt] ?? 0)) / 2;
      const similarity = alike + (1 - alike) * SPELLING_SHARE * (spellings?.[otherAt] ?? 0);
      if (similarity >= STRONG) groups.link(program, other);
      if (similarity > best.least) best.add({ programs: [program, other], similarity, weightOf });
    }
  }
  return programs.filter((_, at) => shape.isDistinctive(at)).length;
}

function pairOf({ programs, similarity, weightOf }: Scored): SimilarPair {
  const [a, b] = programs.toSorted((one, other) => one.id - other.id) as [Fingerprinted, Fingerprinted];
  return {
    submissions: [a.id, b.id],
    similarity: Math.round(1000 * similarity) / 1000,
    parts: sharedParts(a.prints, b.prints, weightOf),
  };
}

function doubtOf(programs: Fingerprinted[], distinctive: number, largestGroup: number): Findings['doubt'] {
  const students = new Set(programs.map(({ student }) => student)).size;
  const isMost = (count: number): boolean => count > programs.length / 2;
  const short = programs.filter(({ prints }) => prints.lines.length < FEWEST_TOKENS);
  if (isMost(short.length)) return 'too short';
  if (students < FEWEST_STUDENTS) return 'too few';
  return isMost(programs.length - distinctive) || largestGroup > students / 2 ? 'too alike' : undefined;
}

/** Finds the similar programs of one problem. docs/similar.md has the method. It loads WebAssembly, and takes seconds. */
export async function comparePrograms(
  programs: Program[],
  templates: Template[],
  onProgress?: (share: number) => void,
): Promise<Findings> {
  const given = new Set(
    templates.flatMap(({ language, text }) => tokensOf(text, familyOf(language)).map((token) => token.text)),
  );
  const read: Fingerprinted[] = [];
  const yieldIfDue = timeSlicer();
  for (const program of programs) {
    read.push({ ...program, prints: await fingerprintsOf(program, given) });
    if (read.length % PROGRESS_STEP === 0) onProgress?.(read.length / programs.length);
    await yieldIfDue();
  }
  const best = new BestPairs();
  const groups = new Groups();
  let distinctive = 0;
  // Each family is compared by itself. Otherwise the common code of a little-used language would seem rare.
  for (const [family, own] of groupBy(read, ({ language }) => familyOf(language))) {
    const ownTemplates = templates.filter(({ language }) => familyOf(language) === family);
    const prints = await Promise.all(ownTemplates.map((template) => fingerprintsOf(template, given)));
    distinctive += compareFamily(own, prints, best, groups);
  }
  return {
    pairs: best.list().map(pairOf),
    groups: groups.list(),
    doubt: doubtOf(read, distinctive, groups.mostStudents),
    cut: programs.filter(({ text }) => text.length > LONGEST_SOURCE).map(({ id }) => id),
  };
}
