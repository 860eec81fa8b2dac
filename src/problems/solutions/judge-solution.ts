import { compilerMessagesOf, testsOf } from '../../judge/result/report.ts';
import { type Summary, summaryOf, verdictOf } from '../../judge/result/summary.ts';
import { FULL_SCORE, type Report, VERDICT } from '../../judge/types.ts';
import { truncate } from '../../support/text.ts';
import type { Limits } from '../judge-source.ts';

/** How a solution fared under the limits that students have. */
export interface SolutionResult {
  verdict: string;
  summary: Summary;
  /** The compiler's first words, or why the problem cannot be judged. */
  message?: string;
  /** Names the records of its runs. */
  recordsId?: string;
  /** Undefined if students may not use its language. */
  timeLimitMs?: number;
  /** The CPU time of its slowest test. Only if it is right, perhaps with more time than the limit allows. */
  neededMs?: number;
}

const AMPLE: Limits = { timeLimitMs: 10_000, memoryLimitKb: 1024 * 1024 };
const LONGEST_MESSAGE = 300;

function messageOf(report: Report): string | undefined {
  const messages = compilerMessagesOf(report);
  const message = report.broken ?? messages.find((line) => /error/i.test(line)) ?? messages[0];
  return message && truncate(message, LONGEST_MESSAGE);
}

/** `limits` are those of its language, if the problem takes that. `judge` judges it once. */
export async function judgeSolution(
  limits: Limits | undefined,
  judge: (limits: Limits, options: { stopsAtFailure: boolean }) => Promise<Report>,
): Promise<SolutionResult> {
  const { timeLimitMs, memoryLimitKb } = limits ?? AMPLE;
  const report = await judge({ timeLimitMs, memoryLimitKb }, { stopsAtFailure: false });
  const failures = testsOf(report).filter(({ verdict }) => verdict !== VERDICT.accepted);
  const isOnlySlow = limits && failures.length > 0 && failures.every(({ verdict }) => verdict === VERDICT.time);
  // A run that was stopped does not tell how much time it needs.
  const timed = isOnlySlow
    ? await judge(
        { timeLimitMs: Math.max(AMPLE.timeLimitMs, 3 * timeLimitMs), memoryLimitKb },
        { stopsAtFailure: true },
      )
    : report;
  const times = testsOf(timed).map(({ cpuMs }) => cpuMs);
  return {
    verdict: verdictOf(report),
    summary: summaryOf(report),
    message: messageOf(report),
    recordsId: report.records?.id,
    timeLimitMs: limits?.timeLimitMs,
    neededMs: timed.score === FULL_SCORE && times.length > 0 ? Math.ceil(Math.max(...times)) : undefined,
  };
}
