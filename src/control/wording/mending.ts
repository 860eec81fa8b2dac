import { formatTable } from '../../support/table.ts';
import type { AnswerView, LimitView } from '../api/mending.ts';
import type { Excerpt } from '../api/submissions.ts';
import { differenceLines, excerptText } from './evidence.ts';
import { groupLines } from './health.ts';

// How the command line and the console put a test, and a problem's limits, into words.

function describeSolutionRun({ name, verdict }: NonNullable<AnswerView['solution']>): string {
  const outcomes: Record<string, string> = { ACCEPT: 'passes this test', WRONG: 'prints another output' };
  return `Your solution ${name} ${outcomes[verdict] ?? `gets ${verdict}`}.`;
}

export function answerLines(view: AnswerView, mostLines: number): string[] {
  const { common, solution, diagnoses, groups, whyNotTaken } = view;
  const part = (title: string, excerpt: Excerpt | null): string[] => [
    '',
    `--- ${title}`,
    ...excerptText(excerpt, mostLines).split('\n'),
  ];
  const ofStudents = whyNotTaken === null ? common?.difference : undefined;
  const ofSolution = solution?.mayBeTaken ? solution.difference : undefined;
  const isSame = solution?.output && solution.output.text === common?.output?.text;
  return [
    ...(diagnoses.length > 0 ? [] : ['This test is not suspect.']),
    ...groupLines(groups),
    ...(ofStudents ? differenceLines(ofStudents) : []),
    ...(solution ? [describeSolutionRun(solution) + (isSame ? ' Those who agree print the same.' : '')] : []),
    ...(ofSolution && !(ofStudents && isSame) ? differenceLines(ofSolution) : []),
    ...diagnoses.flatMap(({ message }) => ['', `${message}.`]),
    ...part('Input', view.input),
    ...part('Expected', view.expected),
    ...(common ? part('Output', common.output) : []),
    ...(solution ? part('Solution', solution.output) : []),
  ];
}

export const UNITS = { time: 'ms', memory: 'KiB' } as const;

/** The header first. */
export function limitLines(limits: LimitView[]): string[] {
  const rows = limits.map(({ language, limit, value, suggested, diagnosis }) => [
    language,
    limit,
    `${value} ${UNITS[limit]}`,
    suggested === null ? '' : `${suggested} ${UNITS[limit]}`,
    diagnosis === null ? '' : 'TOO TIGHT',
  ]);
  return formatTable([['Language', 'Limit', 'Now', 'Suggested', ''], ...rows]).split('\n');
}
