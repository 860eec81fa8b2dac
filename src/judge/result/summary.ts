import type { LoneFailure, Report, TestResult } from '../types.ts';
import { FULL_SCORE, STATUS, VERDICT } from '../types.ts';
import { judgementOf } from './judgement.ts';
import { readResultHtml } from './read-result.ts';
import { testsOf } from './report.ts';

/** What a problem's health needs of one result. */
export interface Summary {
  passed: number[];
  failed: number[];
  lone?: LoneFailure;
  /** The most that any test used of its limit, from 0 to 1. */
  timeShare?: number;
  memoryShare?: number;
}

export const ACCEPTED = 'Accepted';
export const WRONG_ANSWER = 'Wrong Answer';

/** For the verdict of a failed test, without the details in its brackets. */
export const nameOfVerdict = (verdict: string): string =>
  verdict === VERDICT.wrong ? WRONG_ANSWER : verdict.replace(/ \(.*/, '');

/** One phrase for the whole submission, like `Accepted` or `Time Limit Exceeded`. */
export function verdictOf(report: Report): string {
  const { status, score } = report;
  if (status !== STATUS.scored) return status;
  if (score === FULL_SCORE) return ACCEPTED;
  const counts = Object.entries(judgementOf(report)?.verdicts ?? {});
  const [[commonest = VERDICT.wrong] = []] = counts.sort(([, a], [, b]) => b - a);
  return nameOfVerdict(commonest);
}

function numberedTests(report: Report): Pick<TestResult, 'number' | 'verdict'>[] {
  if (!('html' in report.outcome)) return testsOf(report);
  const { tests } = readResultHtml(report.outcome.html);
  return tests.flatMap(({ name, verdict }) => (/^\d{1,15}$/.test(name) ? { number: Number(name), verdict } : []));
}

export function summaryOf(report: Report): Summary {
  const [tests, measured, request] = [numberedTests(report), testsOf(report), report.trace?.request];
  const numbers = (isPassed: boolean): number[] =>
    tests.filter(({ verdict }) => (verdict === VERDICT.accepted) === isPassed).map(({ number }) => number);
  const share = (used: number[], limit: number): number => Math.round((100 * Math.max(...used)) / limit) / 100;
  return {
    passed: numbers(true),
    failed: numbers(false),
    lone: report.records?.lone,
    ...(request &&
      measured.length > 0 && {
        timeShare: share(
          measured.map(({ cpuMs }) => cpuMs),
          request.timeLimitMs,
        ),
        memoryShare: share(
          measured.map(({ memoryKb }) => memoryKb),
          request.memoryLimitKb,
        ),
      }),
  };
}
