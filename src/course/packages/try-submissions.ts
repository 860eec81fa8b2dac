import { describePoints } from '../../judge/result/group-wording.ts';
import { groupsOf, testsOf } from '../../judge/result/report.ts';
import { ACCEPTED, nameOfVerdict, WRONG_ANSWER } from '../../judge/result/summary.ts';
import type { BuiltinTester } from '../../judge/testers/builtin-tester.ts';
import { FULL_SCORE, type Report, STATUS, VERDICT } from '../../judge/types.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import type { Example } from './examples.ts';
import type { ConvertedPackage } from './icpc.ts';

/** One of a package's example submissions, judged on the converted problem. */
export interface TriedSubmission {
  /** Like `accepted/a.cpp`. */
  name: string;
  /** The verdict of its first failed test and its points, or why it was not run. */
  verdict: string;
  /** Null if it was not run. */
  isAsExpected: boolean | null;
}

export interface Trial {
  tester: BuiltinTester;
  problemFolder: string;
  converted: ConvertedPackage;
  onTried: (tried: TriedSubmission) => void;
}

interface Attempt extends TriedSubmission {
  /** Of the tests that it passed. */
  slowestMs: number;
  /** It is not merely slow or refused by this host's compiler. */
  isWrong: boolean;
}

/** The time limit for the examples that set the package's own. */
const GENEROUS_MS = 30_000;
/** A tag states its score with two decimals. */
const TAG_TOLERANCE = 0.005;

function assess({ kind, name, verdicts: expected, taggedPoints }: Example, report: Report): Attempt {
  const tests = testsOf(report);
  const failed = tests.filter(({ verdict }) => verdict !== VERDICT.accepted);
  const verdicts = failed.map(({ verdict }) => nameOfVerdict(verdict));
  if (failed.length === 0) verdicts.push(report.status === STATUS.scored ? ACCEPTED : report.status);
  const total = groupsOf(report).at(-1);
  const hasPoints = !total || Math.abs(total.points - (taggedPoints ?? total.points)) <= TAG_TOLERANCE;
  const fallsShort = report.score < FULL_SCORE && (report.score > 0 || kind !== 'partially_accepted');
  const hasVerdict = expected?.some((verdict) => verdicts.includes(verdict)) ?? fallsShort;
  const parts = [
    failed[0] ? `${verdicts[0]} on test ${failed[0].number}` : verdicts[0],
    total && `${describePoints(total)} points`,
    !hasPoints && `where its @EXPECTED_SCORE@ is ${taggedPoints}`,
  ];
  return {
    name,
    verdict: parts.filter(Boolean).join(', '),
    isAsExpected: hasVerdict && hasPoints,
    slowestMs: Math.max(0, ...tests.filter(({ verdict }) => verdict === VERDICT.accepted).map(({ cpuMs }) => cpuMs)),
    isWrong: verdicts.includes(WRONG_ANSWER) || verdicts.includes(ACCEPTED),
  };
}

async function attempt(
  { tester, problemFolder, converted }: Trial,
  example: Example,
  timeLimitMs: number,
): Promise<Attempt> {
  const { name, path, extension } = example;
  const notRun = (why: string): Attempt => ({
    name,
    verdict: `not run: ${why}`,
    isAsExpected: null,
    slowestMs: 0,
    isWrong: false,
  });
  if (!extension) return notRun('its language, or a program of several files, is not supported');
  const request = {
    problemFolder,
    sourcePath: path,
    extension,
    timeLimitMs,
    memoryLimitKb: converted.memoryLimitKb,
    outputLimitBytes: 2 ** 20,
    diffCommand: 'diff',
    diffArguments: '',
  };
  const context = { signal: new AbortController().signal, onProgress: () => {}, stopsAtFailure: true };
  const report = await tester.judge(request, context).catch(messageOf);
  if (typeof report === 'string') return notRun(report);
  if (report.broken) throw new UserError(`The problem cannot be judged: with ${name}, ${report.broken}`);
  return assess(example, report);
}

/**
 * Throws if the accepted examples show that the problem would be judged wrongly here. Returns the time limit: the
 * package's own, or else one derived from the examples.
 */
export async function trySubmissions(trial: Trial): Promise<number | undefined> {
  const { examples, limitFor, timeLimitMs: statedMs } = trial.converted;
  const report = (done: Attempt): Attempt => {
    trial.onTried({ name: done.name, verdict: done.verdict, isAsExpected: done.isAsExpected });
    return done;
  };
  const right: Attempt[] = [];
  for (const example of examples.filter(({ kind }) => kind === 'accepted'))
    right.push(report(await attempt(trial, example, statedMs ?? GENEROUS_MS)));
  const passed = right.filter(({ isAsExpected }) => isAsExpected);
  // A right program may be too slow, or not compile, with this host's tools. It must never be wrong.
  const fatal = right.find(({ isAsExpected, isWrong }) => isAsExpected === false && (isWrong || passed.length === 0));
  if (fatal)
    throw new UserError(
      `${fatal.name} gets ${fatal.verdict}, so the problem would be judged wrongly here. To take it anyway, add --no-check`,
    );
  if (statedMs === undefined && passed.length === 0) return undefined;

  let timeLimitMs = statedMs ?? limitFor(Math.max(...passed.map(({ slowestMs }) => slowestMs)));
  const others = examples.filter(({ kind }) => kind !== 'accepted');
  const raising = others.filter(({ setsTimeLimit }) => setsTimeLimit && statedMs === undefined);
  for (const example of new Set([...raising, ...others])) {
    const mayRaise = raising.includes(example);
    // Not generous at once: a wrong program may well loop after its answer.
    let done = await attempt(trial, example, timeLimitMs);
    if (mayRaise && done.verdict.startsWith(VERDICT.time)) done = await attempt(trial, example, GENEROUS_MS);
    if (mayRaise && done.isAsExpected) timeLimitMs = Math.max(timeLimitMs, limitFor(done.slowestMs));
    report(done);
  }
  return timeLimitMs;
}
