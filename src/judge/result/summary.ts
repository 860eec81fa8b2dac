import type { Report, TestResult } from '../types.ts';
import { FULL_SCORE, STATUS, VERDICT } from '../types.ts';
import { judgementOf } from './judgement.ts';
import { readResultHtml } from './read-result.ts';
import { testsOf } from './report.ts';

/** What a problem's health needs of one result. */
export interface Summary {
  passed: number[];
  failed: number[];
  /** How each of `failed` failed, as one letter. Read it with `failureKindsOf`. */
  kinds?: string;
  /** By test, for the first wrong outputs. records/output-keys.ts makes the keys. */
  outputs?: Record<number, string>;
  /** Release 0.2.0 stored this instead, for a result that failed a single test with a wrong output. */
  lone?: { test: number; outputKey: string; answerKey: string };
  /** The most that any test used of its limit, from 0 to 1. */
  timeShare?: number;
  memoryShare?: number;
}

export const ACCEPTED = 'Accepted';
export const WRONG_ANSWER = 'Wrong Answer';

/** For the verdict of a failed test, without the details in its brackets. */
export const nameOfVerdict = (verdict: string): string =>
  verdict === VERDICT.wrong ? WRONG_ANSWER : verdict.replace(/ \(.*/, '');

/** Each begins with a letter of its own, which is stored. */
const FAILURE_KINDS = ['wrong', 'crash', 'time', 'memory', 'output', 'failed'] as const;
export type FailureKind = (typeof FAILURE_KINDS)[number];

const KIND_BY_LETTER = new Map(FAILURE_KINDS.map((kind) => [kind.charAt(0), kind]));

const kindOf = (verdict: string): FailureKind =>
  FAILURE_KINDS.find((kind) => kind !== 'failed' && nameOfVerdict(VERDICT[kind]) === nameOfVerdict(verdict)) ??
  'failed';

/** In the order of `failed`. A summary of release 0.2.0 tells only the submission's verdict. */
export function failureKindsOf({ failed, kinds }: Summary, verdict: string): FailureKind[] {
  const letters = kinds ?? kindOf(verdict).charAt(0).repeat(failed.length);
  return [...letters].map((letter) => KIND_BY_LETTER.get(letter) ?? 'failed');
}

/** One phrase for the whole submission, like `Accepted` or `Time Limit Exceeded`. */
export function verdictOf(report: Report): string {
  const { status, score } = report;
  if (status !== STATUS.scored) return status;
  if (score === FULL_SCORE) return ACCEPTED;
  const counts = Object.entries(judgementOf(report)?.verdicts ?? {});
  counts.sort(([, a], [, b]) => b - a);
  const commonest = counts[0]?.[0] ?? VERDICT.wrong;
  return nameOfVerdict(commonest);
}

function numberedTests(report: Report): Pick<TestResult, 'number' | 'verdict'>[] {
  if (!('html' in report.outcome)) return testsOf(report);
  const { tests } = readResultHtml(report.outcome.html);
  return tests.flatMap(({ name, verdict }) => (/^\d{1,15}$/.test(name) ? { number: Number(name), verdict } : []));
}

function sharesOfLimits(report: Report): Pick<Summary, 'timeShare' | 'memoryShare'> {
  const tests = testsOf(report);
  const request = report.trace?.request;
  if (!request || tests.length === 0) return {};
  const share = (used: number, limit: number): number => Math.round((100 * used) / limit) / 100;
  const mostMs = Math.max(...tests.map(({ cpuMs }) => cpuMs));
  const mostKb = Math.max(...tests.map(({ memoryKb }) => memoryKb));
  return { timeShare: share(mostMs, request.timeLimitMs), memoryShare: share(mostKb, request.memoryLimitKb) };
}

export function summaryOf(report: Report): Summary {
  const tests = numberedTests(report);
  const failures = tests.filter(({ verdict }) => verdict !== VERDICT.accepted);
  return {
    passed: tests.filter(({ verdict }) => verdict === VERDICT.accepted).map(({ number }) => number),
    failed: failures.map(({ number }) => number),
    kinds: failures.map(({ verdict }) => kindOf(verdict).charAt(0)).join('') || undefined,
    outputs: report.records?.outputs,
    ...sharesOfLimits(report),
  };
}
