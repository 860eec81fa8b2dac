import { EQUALS_ANSWER, OUTPUT_KEY_LENGTH } from '../../judge/records/output-keys.ts';
import { type FailureKind, failureKindsOf, type Summary } from '../../judge/result/summary.ts';
import type { Change } from '../versions/changes.ts';

export interface Failure {
  outcome: FailureKind | 'rejected';
  /** Equal keys mean equal outputs, apart from white space. */
  output?: string;
}

/** What one program did on each test. A test that did not run, or has changed since, is left out. */
export interface Attempt {
  /** An extension, like `py3`. */
  language: string;
  verdict: string;
  passed: number[];
  failures: Map<number, Failure>;
  /** It prints one text on most tests, as an empty program does, so it says nothing about their answers. */
  ignoresInput: boolean;
}

export interface StudentAttempt extends Attempt {
  submission: number;
  userId: number;
  recordedAt: number;
}

export interface SolutionAttempt extends Attempt {
  name: string;
  /** The time of its slowest test, if it is right given enough time. */
  neededMs?: number;
}

export function attemptOf(language: string, verdict: string, summary: Summary): Attempt {
  const { passed, failed, lone } = summary;
  const outputs = lone ? { [lone.test]: lone.outputKey.slice(0, OUTPUT_KEY_LENGTH) } : (summary.outputs ?? {});
  const kinds = failureKindsOf(summary, verdict);
  const failures = new Map<number, Failure>();
  for (const [index, test] of failed.entries()) {
    const output = outputs[test];
    failures.set(
      test,
      output === EQUALS_ANSWER ? { outcome: 'rejected' } : { outcome: kinds[index] ?? 'failed', output },
    );
  }
  const keys = Object.values(outputs).filter((key) => key !== EQUALS_ANSWER);
  const ignoresInput = keys.length > 1 && failed.length > passed.length && new Set(keys).size === 1;
  return { language, verdict, passed, failures, ignoresInput };
}

export function withoutTests<Given extends Attempt>(attempt: Given, tests: number[]): Given {
  if (tests.length === 0) return attempt;
  const dropped = new Set(tests);
  return {
    ...attempt,
    passed: attempt.passed.filter((test) => !dropped.has(test)),
    failures: new Map([...attempt.failures].filter(([test]) => !dropped.has(test))),
  };
}

const testsChangedBy = (changes: Change[]): number[] =>
  changes.flatMap((change) => ('tests' in change ? change.tests : []));

const isLowered = (change: Change): boolean => 'languageId' in change && 'to' in change && change.to < change.from;
const concernsAllTests = (change: Change): boolean =>
  change.part === 'file' || change.part === 'comparison' || change.part === 'language';

/** What an attempt still says after these changes to the problem. Undefined if it says nothing. */
export function afterChanges<Given extends Attempt>(attempt: Given, changes: Change[]): Given | undefined {
  if (changes.length === 0) return attempt;
  if (changes.some((change) => concernsAllTests(change) || isLowered(change))) return undefined;
  const atOldLimit = [...attempt.failures]
    .filter(([, { outcome }]) => changes.some(({ part }) => part === `${outcome} limit`))
    .map(([test]) => test);
  return withoutTests(attempt, [...testsChangedBy(changes), ...atOldLimit]);
}

/**
 * The same for a solution, which is about to be judged again. Until then it goes on clearing the tests that have not
 * changed themselves, or their alerts would come and go.
 */
export function solutionAfterChanges(solution: SolutionAttempt, changes: Change[]): SolutionAttempt | undefined {
  const relevant = changes.filter((change) => !isLowered(change));
  const kept = afterChanges(solution, relevant);
  if (kept) return kept;
  const { passed } = withoutTests(solution, testsChangedBy(changes));
  return passed.length > 0 ? { ...solution, passed, failures: new Map() } : undefined;
}
