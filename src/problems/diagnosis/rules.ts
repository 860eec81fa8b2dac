import { formatMs } from '../../support/durations.ts';
import { groupBy } from '../../support/group-by.ts';
import { countOf } from '../../support/text.ts';
import { suggestLimitMs } from '../solutions/wording.ts';
import type { SolutionFailure, TestCase } from './cases.ts';
import { agreementsIn, type Observation, studentsIn, withOutcome } from './groups.ts';
import type { Certainty, Diagnosis } from './types.ts';

// One rule for each cause. docs/mending.md outlines them, and docs/performance.md says how often they are right.

/** What one test shows. */
export interface Finding extends Omit<Diagnosis, 'tests' | 'message'> {
  test: number;
  /** What was seen, like `4 students crash`. */
  seen: string;
  /** What else could explain it. Every finding that is not certain has one. */
  doubt?: string;
  /** No student's program is within this time limit, in any language. */
  failsEverybody?: boolean;
}

export const FEWEST = {
  agreeing: 4,
  rejected: 3,
  /** Of a test that nobody passes. */
  crashing: 2,
  /** To fail in one language while other languages do well. */
  ofLanguage: 3,
  /** The same if they reach a limit on every test, which a slow algorithm does not explain. */
  passingNothing: 2,
  /** If no other language fails too, or all do. */
  ofClass: 5,
  /** Whatever the other languages do. */
  beyondChance: 8,
};
const LARGEST_CHANCE = 0.02;
const FEWEST_FOR_LIKELY = 8;

/** A few students may pass a wrong test by sharing its mistake. If more pass, the test is merely hard. */
const outnumber = (many: number, few: number): boolean => many >= 5 * few;

const FINISHED: Observation['outcome'][] = ['passed', 'wrong', 'rejected'];
const passersOf = ({ students }: TestCase): number => studentsIn(withOutcome(students, 'passed'));
const languagesOf = (observations: Observation[]): string[] => [...new Set(observations.map(({ by }) => by.language))];
const soleOf = (languages: string[]): string | null => (languages.length === 1 && languages[0]) || null;
const certaintyByCount = (students: number): Certainty => (students >= FEWEST_FOR_LIKELY ? 'likely' : 'possible');
function sayPassers(count: number): string {
  if (count === 0) return 'nobody passes';
  return count === 1 ? '1 passes' : `${count} pass`;
}

function sayCrashes(count: number): string {
  if (count === 0) return '';
  return count === 1 ? ', 1 crashes' : `, ${count} crash`;
}

const saySupport = (count: number): string => (count === 0 ? '' : `, like ${countOf(count, 'student')}`);

/** No language runs an algorithm faster than these. Among the others it depends: Java starts slowly, and Python runs slowly. */
const QUICKEST = ['c', 'cpp', 'pas'];

/** Whether another language passes the test with no more time, so that the time surely suffices for this one. */
function isTimeKnownToSuffice(language: string, { students, passingSolutions, limits }: TestCase): boolean {
  const limitOf = (wanted: string): number =>
    limits.find(({ extension }) => extension === wanted)?.timeLimitMs ?? Number.NaN;
  const passing = [...languagesOf(withOutcome(students, 'passed')), ...passingSolutions.map((each) => each.language)];
  return QUICKEST.includes(language) && passing.some((other) => limitOf(other) <= limitOf(language));
}

/** For each language in which nearly all programs end this way and no solution passes, those programs. */
function failingLanguages(testCase: TestCase, outcome: Observation['outcome']): Observation[][] {
  const { students, passingSolutions } = testCase;
  return groupBy(students, ({ by }) => by.language)
    .filter(([language]) => !passingSolutions.some((solution) => solution.language === language))
    .filter(([language]) => outcome !== 'time' || !isTimeKnownToSuffice(language, testCase))
    .flatMap(([, own]) => {
      const stuck = withOutcome(own, outcome);
      // One pass shows that a limit can be met.
      const isMet = outcome !== 'crash' && withOutcome(own, 'passed').length > 0;
      return stuck.length > 0 && !isMet && outnumber(stuck.length, withOutcome(own, ...FINISHED).length) ? [stuck] : [];
    });
}

/** The chance that so many students in a row fail, if they are like the others (Laplace's rule of succession). */
function chanceOfRun(count: number, others: number, othersFailing: number): number {
  let chance = 1;
  for (let before = 0; before < count; before++) chance *= (othersFailing + 1 + before) / (others + 2 + before);
  return chance;
}

/** Of three or more tests, one is probably small. */
const failsEveryTest = ({ by }: Observation): boolean => by.passed.length === 0 && by.failures.size >= 3;

/** Those stuck languages that do worse than chance explains, given how the other languages do. */
function unusualLanguages(testCase: TestCase, outcome: Observation['outcome']): Observation[][] {
  const isAtLimitEverywhere = (own: Observation[]): boolean =>
    outcome !== 'crash' && passersOf(testCase) > 0 && own.filter(failsEveryTest).length >= FEWEST.passingNothing;
  const stuck = failingLanguages(testCase, outcome).filter(
    (own) => own.length >= FEWEST.ofLanguage || isAtLimitEverywhere(own),
  );
  const languages = languagesOf(stuck.flat());
  const others = testCase.students.filter(({ by }) => !languages.includes(by.language));
  const failing = withOutcome(others, outcome).length;
  return stuck.filter(
    (own) =>
      isAtLimitEverywhere(own) ||
      own.length >= (failing === 0 ? FEWEST.ofClass : FEWEST.beyondChance) ||
      chanceOfRun(own.length, others.length, failing) <= LARGEST_CHANCE,
  );
}

/** How sure a solution's failure is, given how many students and other solutions do the same. */
function weigh(
  { solution }: SolutionFailure,
  supporters: number,
  testCase: TestCase,
): Pick<Finding, 'certainty' | 'doubt'> {
  if (supporters >= 2) return { certainty: 'certain' };
  const isPassed = passersOf(testCase) + testCase.passingSolutions.length > 0;
  const isWeak = isPassed || solution.failures.size > solution.passed.length;
  return { certainty: isWeak ? 'possible' : 'likely', doubt: 'the solution may be wrong' };
}

export function checkerRule(testCase: TestCase): Finding | undefined {
  const { test, students, hasChecker, passingSolutions, failingSolutions } = testCase;
  if (!hasChecker || passingSolutions.length > 0) return undefined;
  const found = { cause: 'checker', test, language: null } as const;
  const rejected = studentsIn(withOutcome(students, 'rejected'));
  const failure = failingSolutions.find(({ outcome }) => outcome === 'rejected');
  if (failure) {
    const seen = `the solution ${failure.solution.name} prints the answer file's text and fails${saySupport(rejected)}`;
    return { ...found, seen, certainty: 'certain' };
  }
  if (rejected < FEWEST.rejected || rejected < 2 * passersOf(testCase)) return undefined;
  const seen = `${rejected} students print the answer file's text and fail, and ${sayPassers(passersOf(testCase))}`;
  if (rejected >= FEWEST_FOR_LIKELY) return { ...found, seen, certainty: 'certain' };
  return { ...found, seen, certainty: 'likely', doubt: 'their white space may be wrong' };
}

export function inputRule(testCase: TestCase): Finding | undefined {
  const { test, students, passingSolutions, failingSolutions } = testCase;
  const stuck = failingLanguages(testCase, 'crash').flat();
  const failure = failingSolutions.find(({ outcome }) => outcome === 'crash');
  if (failure) {
    const language = soleOf([...new Set([failure.solution.language, ...languagesOf(stuck)])]);
    const seen = `the solution ${failure.solution.name} crashes${saySupport(studentsIn(stuck))}`;
    return { cause: 'input', test, language, seen, ...weigh(failure, studentsIn(stuck), testCase) };
  }
  // A program that runs on no test may crash for any reason.
  const runningElsewhere = stuck.filter(({ by }) => by.passed.length > 0);
  const [same = []] = agreementsIn(students);
  const failing = studentsIn([...runningElsewhere, ...same]);
  const fewest = same.length > 0 ? FEWEST.agreeing : FEWEST.ofClass;
  const isFailedByAll = failing >= fewest && outnumber(failing, passersOf(testCase));
  const isBadTest = passingSolutions.length === 0 && (isFailedByAll || failingSolutions.some(isWrongOutput));
  const crashing =
    isBadTest && studentsIn(runningElsewhere) >= FEWEST.crashing ? stuck : unusualLanguages(testCase, 'crash').flat();
  if (crashing.length === 0) return undefined;
  const count = studentsIn(crashing);
  const languages = languagesOf(crashing).sort();
  const seen = `${count} students crash in ${languages.join(' and ')}, and ${sayPassers(passersOf(testCase))}`;
  const certainty = isBadTest && withOutcome(students, 'wrong').length > 1 ? 'likely' : certaintyByCount(count);
  return { cause: 'input', test, language: soleOf(languages), seen, certainty, doubt: 'they may share a bug' };
}

const isWrongOutput = ({ outcome }: SolutionFailure): boolean => !['crash', 'time', 'memory'].includes(outcome);

export function answerRule(testCase: TestCase): Finding | undefined {
  const { test, students, hasChecker, passingSolutions, failingSolutions } = testCase;
  if (passingSolutions.length > 0) return undefined;
  const found = { cause: 'answer', test, language: null } as const;
  const orChecker = hasChecker ? ', or the checker may be too strict' : '';
  const [failure, ...others] = failingSolutions.filter(isWrongOutput);
  const IN_WHITE_SPACE = "the answer file's text with other white space";
  if (failure) {
    const { solution, outcome, output } = failure;
    const isAlike = (other: Pick<Observation, 'outcome' | 'output'>): boolean =>
      other.outcome === outcome && other.output === output && (output !== undefined || outcome === 'rejected');
    const alike = studentsIn(students.filter(isAlike));
    const printed = outcome === 'rejected' ? IN_WHITE_SPACE : 'another output';
    const seen = `the solution ${solution.name} prints ${printed}${saySupport(alike)}`;
    const { certainty, doubt } = weigh(failure, alike + 2 * others.filter(isAlike).length, testCase);
    if (!hasChecker) return { ...found, seen, certainty, doubt };
    return { ...found, seen, certainty: 'possible', doubt: `the solution may be wrong${orChecker}` };
  }
  const rejected = hasChecker ? [] : withOutcome(students, 'rejected');
  const [same = []] = agreementsIn(students);
  const agreeing = studentsIn(rejected.length > same.length ? rejected : same);
  // Release 0.2.0 recorded no output of a student who failed several tests.
  const printing = students.filter(({ output, outcome }) => output !== undefined || outcome === 'rejected');
  if (agreeing < FEWEST.agreeing || 2 * agreeing <= studentsIn(printing) || !outnumber(agreeing, passersOf(testCase)))
    return undefined;
  const printed = rejected.length > same.length ? IN_WHITE_SPACE : 'the same';
  const crashes = sayCrashes(studentsIn(withOutcome(students, 'crash')));
  return {
    ...found,
    seen: `${agreeing} students print ${printed}${crashes}, and ${sayPassers(passersOf(testCase))}`,
    certainty: hasChecker ? 'possible' : certaintyByCount(agreeing),
    doubt: `they may share a bug${orChecker}`,
  };
}

export function limitRule(testCase: TestCase, limit: 'time' | 'memory'): Finding[] {
  const { test, students, limits, failingSolutions } = testCase;
  const found = (language: string | null, neededMs?: number): Omit<Finding, 'seen' | 'certainty'> => {
    const own = limits.find(({ extension }) => extension === language);
    const suggestedLimit =
      own && (limit === 'time' ? suggestLimitMs(neededMs ?? own.timeLimitMs) : 2 * own.memoryLimitKb);
    return { cause: 'limit', test, language, limit, suggestedLimit };
  };
  const doubt = limit === 'time' ? 'their programs may be too slow' : 'their programs may waste memory';
  const stuck = failingLanguages(testCase, limit).flat();

  const bySolutions = groupBy(failingSolutions, ({ outcome, solution }) =>
    outcome === limit ? solution.language : null,
  );
  const findings = bySolutions.flatMap(([language, failures]): Finding[] => {
    const need = ({ solution }: SolutionFailure): number => solution.neededMs ?? Number.MAX_SAFE_INTEGER;
    const { name, neededMs } = failures.reduce((a, b) => (need(b) < need(a) ? b : a)).solution;
    const alike = saySupport(stuck.filter(({ by }) => by.language === language).length);
    const seen = `the solution ${name} reaches it${alike}`;
    if (limit === 'time' && neededMs !== undefined)
      return [{ ...found(language, neededMs), seen: `${seen}, and needs ${formatMs(neededMs)}`, certainty: 'certain' }];
    const certainty = limit === 'time' ? 'possible' : 'likely';
    return [{ ...found(language), seen, certainty, doubt: 'the solution may be wrong' }];
  });

  const count = studentsIn(stuck);
  const isEverybody = passersOf(testCase) === 0 && outnumber(count, withOutcome(students, ...FINISHED).length);
  if (findings.length === 0 && isEverybody && count >= FEWEST.ofClass) {
    const seen = `${count} students reach it, and nobody passes`;
    const failsEverybody = limit === 'time';
    return [{ ...found(soleOf(languagesOf(stuck))), seen, certainty: certaintyByCount(count), doubt, failsEverybody }];
  }
  for (const own of unusualLanguages(testCase, limit)) {
    const language = soleOf(languagesOf(own));
    const seen = `${own.length} students reach it, and nobody passes in ${language}`;
    if (!findings.some((each) => each.language === language))
      findings.push({ ...found(language), seen, certainty: certaintyByCount(own.length), doubt });
  }
  return findings;
}
