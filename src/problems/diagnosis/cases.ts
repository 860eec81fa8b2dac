import type { LanguageLimits } from '../versions/version.ts';
import type { Failure, SolutionAttempt, StudentAttempt } from './attempts.ts';
import { type Observation, studentsIn, withOutcome } from './groups.ts';

/** All that a diagnosis is made from. */
export interface Evidence {
  /** Newest first. */
  students: StudentAttempt[];
  solutions: SolutionAttempt[];
  hasChecker: boolean;
  limits: Pick<LanguageLimits, 'extension' | 'timeLimitMs' | 'memoryLimitKb'>[];
}

export interface SolutionFailure extends Failure {
  solution: SolutionAttempt;
}

/** What is known of one test that a solution fails, or most students of a language. */
export interface TestCase extends Pick<Evidence, 'hasChecker' | 'limits'> {
  test: number;
  /** Without the failures of programs that are plainly wrong. */
  students: Observation[];
  passingSolutions: SolutionAttempt[];
  /** Without the solutions that are in doubt themselves. */
  failingSolutions: SolutionFailure[];
}

/** A solution that is more likely wrong than the problem. `test` is one that shows it. */
export interface DoubtedSolution {
  solution: SolutionAttempt;
  test?: number;
  passingStudents: number;
  passingSolution?: SolutionAttempt;
}

const FEWEST_AGAINST_SOLUTION = 2;

function speaksAgainst(
  { solution, outcome, output }: SolutionFailure,
  { students, passingSolutions, limits }: TestCase,
): boolean {
  const { language, neededMs } = solution;
  const passing = withOutcome(students, 'passed');
  const own = students.filter(({ by }) => by.language === language);
  const isAtLimit = outcome === 'time' || outcome === 'memory';
  // It was judged under ample limits, since students may not use its language.
  if (isAtLimit && !limits.some(({ extension }) => extension === language)) return true;
  // A limit or an input can be wrong for one language alone.
  const isOfLanguage = isAtLimit || outcome === 'crash';
  if (passingSolutions.some((other) => !isOfLanguage || other.language === language)) return true;
  const alike = (isOfLanguage ? own : students).filter((each) => each.outcome === outcome && each.output === output);
  const mayBeRight = alike.length > 0 || outcome === 'memory' || (outcome === 'time' && neededMs !== undefined);
  const against = studentsIn(isOfLanguage && mayBeRight ? withOutcome(own, 'passed') : passing);
  return against >= FEWEST_AGAINST_SOLUTION && against > studentsIn(alike);
}

function doubtOf(solution: SolutionAttempt, cases: TestCase[]): DoubtedSolution | undefined {
  const against = cases.find((each) => {
    const failure = solution.failures.get(each.test);
    return failure && speaksAgainst({ solution, ...failure }, each);
  });
  return (
    against && {
      solution,
      test: against.test,
      passingStudents: studentsIn(withOutcome(against.students, 'passed')),
      passingSolution: against.passingSolutions[0],
    }
  );
}

/** Whether a program fails more often than it passes, by wrong output on the tests that others pass. */
function isPlainlyWrong({ passed, failures, ignoresInput }: StudentAttempt, passable: Set<number>): boolean {
  if (ignoresInput || failures.size <= passed.length) return ignoresInput;
  const wrong = [...failures].filter(([test, { outcome }]) => outcome === 'wrong' && passable.has(test));
  return wrong.length > passed.length;
}

/** Whether most students of some language fail the test. No rule applies to other tests, unless a solution fails them. */
function isHardInALanguage(observations: Observation[]): boolean {
  const balances = new Map<string, number>();
  for (const { by, outcome } of observations)
    balances.set(by.language, (balances.get(by.language) ?? 0) + (outcome === 'passed' ? 1 : -1));
  return [...balances.values()].some((balance) => balance < 0);
}

/** In the order of the tests. */
export function casesOf(
  { students, solutions, hasChecker, limits }: Evidence,
  observations: Map<number, Observation[]>,
): { cases: TestCase[]; doubted: DoubtedSolution[] } {
  const passable = new Set<number>();
  const failed = new Set<number>();
  for (const [test, all] of observations) {
    if (all.some(({ outcome }) => outcome === 'passed')) passable.add(test);
    if (isHardInALanguage(all)) failed.add(test);
  }
  for (const { failures } of solutions) for (const test of failures.keys()) failed.add(test);
  const ignored = new Set(students.filter((each) => isPlainlyWrong(each, passable)));
  const passes = new Map(solutions.map((solution) => [solution, new Set(solution.passed)]));
  const cases = [...failed]
    .sort((a, b) => a - b)
    .map(
      (test): TestCase => ({
        test,
        hasChecker,
        limits,
        students: (observations.get(test) ?? []).filter(({ by, outcome }) => outcome === 'passed' || !ignored.has(by)),
        passingSolutions: solutions.filter((solution) => passes.get(solution)?.has(test)),
        failingSolutions: [],
      }),
    );
  const doubted = solutions.flatMap((solution) => doubtOf(solution, cases) ?? []);
  const trusted = solutions.filter((solution) => !doubted.some((each) => each.solution === solution));
  for (const each of cases)
    each.failingSolutions = trusted.flatMap((solution) => {
      const failure = solution.failures.get(each.test);
      return failure ? { solution, ...failure } : [];
    });
  return { cases, doubted };
}
