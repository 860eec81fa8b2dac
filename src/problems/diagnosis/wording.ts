import { type Alert, alertOf } from '../../alerts/kinds.ts';
import { formatRanges } from '../../judge/problem/groups.ts';
import { STATUS } from '../../judge/types.ts';
import { countOf, truncate } from '../../support/text.ts';
import type { DoubtedSolution } from './cases.ts';
import type { Conclusion, Conclusions } from './diagnose.ts';
import type { Certainty } from './types.ts';

/** `name` is like `problem 2 (Count primes)`. */
export interface Named {
  id: number;
  name: string;
}

const MOST_RANGE_CHARACTERS = 40;
// Short, since the console's header gives an alert two lines.
const SURENESS: Record<Certainty, (doubt?: string) => string> = {
  certain: () => 'Almost certain',
  likely: (doubt) => `Likely, but ${doubt}`,
  possible: (doubt) => `Unsure: ${doubt}`,
};

const rangesOf = (tests: number[]): string => truncate(formatRanges(tests), MOST_RANGE_CHARACTERS);

const listTests = (tests: number[]): string =>
  tests.length === 1 ? `test ${rangesOf(tests)}` : `tests ${rangesOf(tests)}`;

function claimOf({ cause, tests, limit, language, failsEverybody }: Conclusion, problem: string): string {
  const where = tests.length > 0 ? ` on ${listTests(tests)}` : '';
  if (cause === 'checker') {
    const fault = where ? `may reject right output${where}` : 'is broken';
    return `The checker of ${problem} ${fault}`;
  }
  if (cause === 'limit') {
    if (failsEverybody) return `Everybody gets a time limit${where} of ${problem}`;
    const whose = language === null ? '' : ` for ${language}`;
    return `The ${limit} limit${whose} of ${problem} may be too tight${where}`;
  }
  const fault = cause === 'answer' ? 'wrong answer file' : 'bad input';
  if (tests.length === 1) return `Test ${rangesOf(tests)} of ${problem} may have a ${fault}`;
  return `Tests ${rangesOf(tests)} of ${problem} may have ${fault}s`;
}

/** Says what may be wrong, what was seen, and how sure that is. */
export function describeConclusion(conclusion: Conclusion, problem: string): string {
  const { tests, test, seen, certainty, doubt } = conclusion;
  const example = tests.length > 1 ? `on test ${test}, ` : '';
  return `${claimOf(conclusion, problem)}: ${example}${seen}. ${SURENESS[certainty](doubt)}`;
}

function alertOfConclusion(conclusion: Conclusion, { id: problem, name }: Named): Alert {
  const { cause, tests, limit, language, failsEverybody } = conclusion;
  const message = describeConclusion(conclusion, name);
  const [test] = tests;
  if (failsEverybody) return { ...alertOf({ kind: 'all-fail', problem }, message), test };
  if (cause === 'limit')
    return { ...alertOf({ kind: 'limit', problem, part: `${language ?? 'all'}:${limit}` }, message), test };
  if (cause === 'checker' || test === undefined) return { ...alertOf({ kind: 'checker', problem }, message), test };
  return alertOf({ kind: 'suspect', problem, test }, message);
}

function sayDoubt({ test, passingStudents, passingSolution }: DoubtedSolution): string {
  if (passingSolution) return `may be wrong: it fails test ${test}, which the solution ${passingSolution.name} passes`;
  const others = passingStudents > 0 ? `, which ${countOf(passingStudents, 'student')} passed` : '';
  return `may be wrong: it fails test ${test}${others}`;
}

/** One for all of a problem's solutions. */
function solutionAlerts({ untested, doubted }: Conclusions, { id: problem, name }: Named): Alert[] {
  const [first, ...others] = [
    ...untested.map((solution) => ({
      solution,
      fault: solution.verdict === STATUS.judgeError ? 'cannot be judged' : 'does not compile',
    })),
    ...doubted.map((each) => ({ solution: each.solution, fault: sayDoubt(each) })),
  ];
  if (!first) return [];
  const more = others.length > 0 ? `. Check ${others.map(({ solution }) => solution.name).join(', ')} too` : '';
  const message = `The solution ${first.solution.name} of ${name} ${first.fault}${more}`;
  return [alertOf({ kind: 'solution', problem }, message)];
}

export function alertsOf(conclusions: Conclusions, problem: Named): Alert[] {
  const { causes, notCompiling } = conclusions;
  const alerts = [...causes.map((each) => alertOfConclusion(each, problem)), ...solutionAlerts(conclusions, problem)];
  if (notCompiling === undefined) return alerts;
  const message = `Everybody gets a compile error on ${problem.name}, ${notCompiling} students so far; check its template and languages`;
  // An alert that everybody gets a time limit has the same key, and gives way to this one.
  return [
    alertOf({ kind: 'all-fail', problem: problem.id }, message),
    ...alerts.filter(({ kind }) => kind !== 'all-fail'),
  ];
}

/** `mended` are tests whose answer has changed, each with how many students had agreed on another output. */
export function rejudgeAlerts(mended: { test: number; students: number }[], { id: problem, name }: Named): Alert[] {
  const [first] = mended;
  if (!first) return [];
  const { test, students } = first;
  const more = mended.length > 1 ? `, and the same holds for ${countOf(mended.length - 1, 'more test')}` : '';
  const message = `Rejudge ${name}: the answer of test ${test} has changed since ${students} students failed it${more}`;
  return [alertOf({ kind: 'mended', problem, test }, message)];
}
