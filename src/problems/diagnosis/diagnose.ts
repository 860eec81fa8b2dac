import { STATUS } from '../../judge/types.ts';
import { DAY_MS } from '../../support/durations.ts';
import { groupBy } from '../../support/group-by.ts';
import type { Attempt, SolutionAttempt, StudentAttempt } from './attempts.ts';
import { casesOf, type DoubtedSolution, type Evidence, type TestCase } from './cases.ts';
import { type Observation, observe } from './groups.ts';
import { answerRule, checkerRule, type Finding, inputRule, limitRule } from './rules.ts';
import { CERTAINTIES } from './types.ts';

/** One cause, with all the tests that show it. The other fields are those of `test`, where it is least certain. */
export interface Conclusion extends Omit<Finding, 'test'> {
  tests: number[];
  test?: number;
}

export interface Conclusions {
  observations: Map<number, Observation[]>;
  /** The most certain first. */
  causes: Conclusion[];
  doubted: DoubtedSolution[];
  /** The solutions that do not compile, or cannot be judged. */
  untested: SolutionAttempt[];
  /** How many students have submitted lately, if no program of theirs compiled. */
  notCompiling?: number;
}

const FEWEST_NOT_COMPILING = 5;

const isCompileError = ({ verdict }: Attempt): boolean =>
  verdict === STATUS.compilationError || verdict === STATUS.syntaxError;

/** Only the latest day counts, since a new compiler can break a problem that worked last year. */
function countNotCompiling(students: StudentAttempt[]): number | undefined {
  const newest = Math.max(...students.map(({ recordedAt }) => recordedAt));
  const recent = students.filter(({ recordedAt }) => recordedAt > newest - DAY_MS);
  const count = new Set(recent.map(({ userId }) => userId)).size;
  return count >= FEWEST_NOT_COMPILING && recent.every(isCompileError) ? count : undefined;
}

function brokenChecker({ students, solutions }: Evidence): Conclusion[] {
  const all = [...students, ...solutions];
  if (!all.some(({ verdict }) => verdict === STATUS.invalidChecker) || all.some(({ passed }) => passed.length > 0))
    return [];
  const seen = 'it does not compile or run, so nobody can pass';
  return [{ cause: 'checker', tests: [], language: null, seen, certainty: 'certain' }];
}

/** One mistake has several signs, so each test gets only the cause that explains the others. */
function findingsOf(cases: TestCase[]): Finding[] {
  const checker = cases.flatMap((each) => checkerRule(each) ?? []);
  const others = cases.flatMap((each) => {
    const input = inputRule(each);
    if (input) return input;
    // A faulty checker's verdicts say nothing about the answer files.
    const answer = checker.length > 0 ? undefined : answerRule(each);
    return [...(answer ? [answer] : []), ...limitRule(each, 'time'), ...limitRule(each, 'memory')];
  });
  return [...checker, ...others];
}

const rankOf = ({ certainty }: Pick<Finding, 'certainty'>): number => CERTAINTIES.indexOf(certainty);

/** A problem gets one conclusion for each cause, and for a limit one for each language. */
function merge(findings: Finding[]): Conclusion[] {
  const keyOf = ({ cause, limit, language, failsEverybody }: Finding): string => {
    if (cause !== 'limit') return cause;
    return failsEverybody ? `${limit} everybody` : `${limit} ${language}`;
  };
  return groupBy(findings, keyOf).map(([, same]) => {
    const weakest = same.reduce((a, b) => (rankOf(b) > rankOf(a) ? b : a));
    const tests = same.map(({ test }) => test);
    const isOneLanguage = same.every(({ language }) => language === weakest.language);
    return isOneLanguage ? { ...weakest, tests } : { ...weakest, tests, language: null, suggestedLimit: undefined };
  });
}

/** Says what is wrong with a problem. It reads nothing but the evidence. */
export function diagnose(evidence: Evidence): Conclusions {
  const observations = observe(evidence.students);
  const { cases, doubted } = casesOf(evidence, observations);
  return {
    observations,
    causes: [...brokenChecker(evidence), ...merge(findingsOf(cases))].sort((a, b) => rankOf(a) - rankOf(b)),
    doubted,
    untested: evidence.solutions.filter((each) => isCompileError(each) || each.verdict === STATUS.judgeError),
    notCompiling: countNotCompiling(evidence.students),
  };
}
