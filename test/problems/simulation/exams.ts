import { attemptOf, type StudentAttempt } from '../../../src/problems/diagnosis/attempts.ts';
import { diagnose } from '../../../src/problems/diagnosis/diagnose.ts';
import { CAUSES, type Cause } from '../../../src/problems/diagnosis/types.ts';
import type { Pool } from './pool.ts';
import { EXERCISES, type Exercise, LANGUAGES, type Language, OWN_BUGS, type Program } from './programs.ts';
import { pickBy, seeded } from './random.ts';
import { rightProblem, VARIANTS, type Variant } from './variants.ts';

// Change the classes only to make them more like real ones, never to suit a rule.

const CLASSES: Partial<Record<Language, number>>[] = [
  { cpp: 1 },
  { py3: 1 },
  { cpp: 0.6, py3: 0.3, java: 0.1 },
  { cpp: 0.45, py3: 0.45, java: 0.1 },
  { cpp: 0.25, py3: 0.6, java: 0.15 },
];
/** Each exam draws how common each fault is, between 0 and this. Then it draws the share of right first attempts. */
const FAULT_WEIGHTS = {
  slow: 5,
  overflow: 4,
  edge: 4,
  offByOne: 1.5,
  newline: 1.5,
  size: 1.5,
  own: 3,
  loop: 1,
  stub: 0.5,
  syntax: 1,
};
const RIGHT_SHARE = { least: 0.3, most: 0.7 };
/** A student who fails tries again with this chance, after 3 to 12 others, and is then right with this chance. */
const RETRY = { chance: 0.6, success: 0.5 };
const CLEAN_STUDENTS = 60;

const LIMITS = rightProblem('distances').limits;

interface Exam {
  exercise: Exercise;
  variant: Variant;
  languages: Partial<Record<Language, number>>;
  random: () => number;
  halfHave?: Program;
}

function resultOf(
  pool: Pool,
  { exercise, variant }: Pick<Exam, 'exercise' | 'variant'>,
  language: string,
  program: string,
) {
  const result = pool[`${exercise}/${variant.name}/${language}/${program}`];
  if (!result) throw new Error(`${variant.name} has no result of ${program} in ${language}; record the pool again`);
  return attemptOf(language, result.verdict, result);
}

/** Endless, in the order of arrival. */
function* submissionsOf(pool: Pool, exam: Exam): Generator<StudentAttempt> {
  const { random } = exam;
  const faults = Object.fromEntries(Object.entries(FAULT_WEIGHTS).map(([fault, most]) => [fault, most * random()]));
  if (exam.halfHave) faults[exam.halfHave] = 0;
  const rightShare = RIGHT_SHARE.least + random() * (RIGHT_SHARE.most - RIGHT_SHARE.least);
  const retries: { due: number; userId: number; language: Language; program: Program }[] = [];
  for (let [student, submission] = [1, 1]; ; student++) {
    const usual = random() < rightShare ? 'right' : pickBy<Program>(random, faults);
    const program = exam.halfHave && random() < 0.5 ? exam.halfHave : usual;
    const first = { userId: student, language: pickBy(random, exam.languages), program };
    for (const { userId, language, program } of [...retries.filter(({ due }) => due === student), first]) {
      const attempt = resultOf(pool, exam, language, program === 'own' ? `own${userId % OWN_BUGS}` : program);
      yield { ...attempt, userId, submission: submission++, recordedAt: 0 };
      if (attempt.verdict === 'Accepted' || random() >= RETRY.chance) continue;
      const due = student + 3 + Math.floor(10 * random());
      retries.push({ due, userId, language, program: random() < RETRY.success ? 'right' : program });
    }
  }
}

/** The causes that are named after each submission, with the students so far. */
function* diagnosesOf(pool: Pool, exam: Exam, solutionIn: readonly Language[]) {
  const solutions = solutionIn.map((language) => ({ ...resultOf(pool, exam, language, 'right'), name: language }));
  const evidence = { solutions, limits: LIMITS, hasChecker: exam.variant.name.includes('checker') };
  const students: StudentAttempt[] = [];
  const languages = new Map<number, string>();
  yield { causes: diagnose({ ...evidence, students }).causes, languages };
  for (const attempt of submissionsOf(pool, exam)) {
    students.unshift(attempt);
    languages.set(attempt.userId, attempt.language);
    yield { causes: diagnose({ ...evidence, students }).causes, languages };
  }
}

function drawExam(seed: number, cause: Cause | undefined): Exam {
  const random = seeded(seed);
  const pick = <Item>(items: readonly Item[]) => items[Math.floor(random() * items.length)] as Item;
  const variant = pick(VARIANTS.filter((each) => each.cause === cause));
  return { exercise: pick(EXERCISES), variant, languages: pick(CLASSES), random };
}

export interface Run {
  firstSeed: number;
  exams: number;
  /** Whether the instructor has stored a right solution in each of the class's languages. */
  hasSolutions?: boolean;
  /** A fault that half of all first attempts have. The other half are as usual. */
  halfHave?: Program;
}

const solutionsFor = (exam: Exam, { hasSolutions }: Run) =>
  hasSolutions ? LANGUAGES.filter((language) => language in exam.languages) : [];

/** The share of exams without a mistake in which a cause is named at any moment, in all and by cause, and still at the end. */
export function falseAlarms(pool: Pool, run: Run): Record<Cause | 'any' | 'lasting', number> {
  const shares = { any: 0, answer: 0, input: 0, limit: 0, checker: 0, lasting: 0 };
  for (let seed = run.firstSeed; seed < run.firstSeed + run.exams; seed++) {
    const exam = { ...drawExam(seed, undefined), halfHave: run.halfHave };
    const named = new Set<keyof typeof shares>();
    for (const { causes, languages } of diagnosesOf(pool, exam, solutionsFor(exam, run))) {
      if (languages.size > CLEAN_STUDENTS) break;
      named.delete('lasting');
      for (const { cause } of causes) named.add(cause).add('any').add('lasting');
    }
    for (const each of named) shares[each] += 1 / run.exams;
  }
  return shares;
}

export interface Found {
  /** An alert names a test that the mistake spoils, within ten students. */
  test: number;
  /** It also names the right cause. */
  cause: number;
  /** The same within ten students who write in a language that the mistake harms. */
  causeAmongHarmed: number;
}

/** The shares of exams with a planted mistake in which it is found. One that harms nobody in the class is drawn again. */
export function mistakesFound(pool: Pool, run: Run): Record<Cause | 'all', Found> {
  const none = () => ({ test: 0, cause: 0, causeAmongHarmed: 0 });
  const shares = { answer: none(), input: none(), limit: none(), checker: none(), all: none() };
  for (const cause of CAUSES)
    for (let [seed, count] = [run.firstSeed, 0]; count < run.exams; seed++) {
      const exam = drawExam(seed, cause);
      const right = Object.keys(exam.languages).map((language) => resultOf(pool, exam, language, 'right'));
      const harmed = right.filter(({ failures }) => failures.size > 0);
      if (harmed.length === 0) continue;
      count++;
      const found = new Set<keyof Found>();
      for (const { causes, languages } of diagnosesOf(pool, exam, solutionsFor(exam, run))) {
        const met = [...languages.values()].filter((each) => harmed.some(({ language }) => language === each));
        if (met.length > 10 || found.has('causeAmongHarmed')) break;
        const named = causes.filter(({ tests }) =>
          tests.some((test) => harmed.some(({ failures }) => failures.has(test))),
        );
        const isRight = named.some((each) => each.cause === cause);
        if (named.length > 0 && languages.size <= 10) found.add('test');
        if (isRight && languages.size <= 10) found.add('cause');
        if (isRight) found.add('causeAmongHarmed');
      }
      for (const each of found) {
        shares[cause][each] += 1 / run.exams;
        shares.all[each] += 1 / run.exams / CAUSES.length;
      }
    }
  return shares;
}
