import type { BrokenProblem, GroupResult, Report, TestResult } from '../types.ts';
import type { JudgeLog } from './judge-log.ts';

export function brokenReport({ message, status }: BrokenProblem, log: JudgeLog): Report {
  return { status, score: 0, outcome: { kind: 'broken' }, broken: message, trace: log.finish() };
}

export const testsOf = ({ outcome }: Report): TestResult[] => (outcome.kind === 'tested' ? outcome.tests : []);

export const groupsOf = ({ outcome }: Report): GroupResult[] => (outcome.kind === 'tested' && outcome.groups) || [];

export const compilerMessagesOf = ({ outcome }: Report): string[] =>
  outcome.kind === 'refused' ? outcome.messages : [];
