import { basename } from 'node:path';
import { printable, truncate } from '../../support/text.ts';
import { wholeSecondsAbove } from '../limits.ts';
import { BrokenProblem, FULL_SCORE, type JudgeRequest, STATUS } from '../types.ts';

// What tester.sh and a problem's judger.executable are both given, and what they print.

interface TesterPaths {
  problemFolder: string;
  userFolder: string;
  resultFile: string;
  logFile: string;
}

const LONGEST_STATUS = 100;

export function sourceStem({ sourcePath }: JudgeRequest): string {
  return basename(sourcePath).replace(/\.[^.]*$/, '');
}

export function testerArguments(request: JudgeRequest, paths: TesterPaths): string[] {
  const { extension, timeLimitMs, memoryLimitKb, outputLimitBytes, diffCommand, diffArguments } = request;
  return [
    `${paths.problemFolder}/`,
    paths.userFolder,
    paths.resultFile,
    paths.logFile,
    sourceStem(request),
    extension,
    ...[timeLimitMs / 1000, wholeSecondsAbove(timeLimitMs), memoryLimitKb, outputLimitBytes].map(String),
    diffCommand,
    diffArguments,
  ];
}

/** A number is a score, and any other text a status. `who` names the program for a message. */
export function parseTesterOutput(stdout: string, who: string): { status: string; score: number } {
  const text = stdout.trim();
  if (text === '') throw new BrokenProblem(`${who} printed no score; check that the problem has tests`);
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text))
    return { status: truncate(printable(text), LONGEST_STATUS), score: 0 };
  const score = Math.round(Number(text));
  if (score < 0 || score > FULL_SCORE)
    throw new BrokenProblem(`${who} printed the score ${truncate(text, 20)}, which is not from 0 to ${FULL_SCORE}`);
  return { status: STATUS.scored, score };
}
