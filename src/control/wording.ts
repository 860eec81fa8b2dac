import { describePoints } from '../judge/result/group-wording.ts';
import type { GroupResult } from '../judge/types.ts';
import { formatAge } from '../support/durations.ts';
import { countOf } from '../support/text.ts';
import type { Grade } from './api/assignments.ts';
import type { JobDetail, JobView } from './api/jobs.ts';
import type { AlertView, Status } from './api/monitoring.ts';
import type { ByHand, HistoryView, Points, ResultView } from './api/submissions.ts';

// How the command line and the console put the daemon's figures into words.

/** In this process's zone, like `2026-03-02 08:30:00`. */
export function formatTime(ms: number | null): string {
  if (ms === null) return '-';
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

export const formatScore = (score: number | null): string => (score === null ? '-' : `${score / 100}%`);
export const formatMemory = (kb: number): string => `${Math.round(kb / 1024)} MiB`;

export function describeOutcome({ status, score, isFinal }: ResultView): string {
  if (status.toLowerCase() === 'pending') return 'Not judged yet';
  const outcome = status === 'SCORE' ? `Score ${formatScore(score)}` : status;
  return isFinal ? `${outcome}, final` : outcome;
}

export const formatPoints = ({ earned, most }: Points): string => `${earned} of ${most}`;

/** What explains the points, unless the score alone does. */
export function describePenalty({ beforePenalty, percentKept, lateMs }: Points): string | undefined {
  if (percentKept === null) return "The assignment's late rule failed, so it gets no points";
  if (percentKept === 100) return undefined;
  const why = lateMs > 0 ? `It was ${formatAge(lateMs)} late, so it` : "By the assignment's late rule, it";
  return `${why} gets ${percentKept}% of its ${countOf(beforePenalty, 'point')}`;
}

export function describeByHand({ points, comment }: NonNullable<ByHand>): string {
  return `The grade is set by hand to ${countOf(points, 'point')}${comment && `: ${comment.replace(/\s+/g, ' ')}`}`;
}

/** What a submission's points leave unsaid: its late penalty, and a grade that counts in their place. */
export function explainPoints(points: Points): string | undefined {
  return (
    [describePenalty(points), points.byHand && describeByHand(points.byHand)].filter(Boolean).join('. ') || undefined
  );
}

/** Where a student's points for a problem come from. */
export function describeGrade({ final, byHand }: Grade): string {
  if (byHand) return describeByHand(byHand);
  if (!final) return '';
  const { submission, percentKept, beforePenalty } = final;
  const late = percentKept === 100 ? '' : `, late: it keeps ${percentKept}% of its ${countOf(beforePenalty, 'point')}`;
  return `Submission ${submission}${late}`;
}

/** From `7`, `7.5` or `7,5`. Undefined for anything else, also for `1,000`. */
export function typedPoints(text: string): number | undefined {
  return /^\d+([.,]\d\d?)?$/.test(text) ? Number(text.replace(',', '.')) : undefined;
}

/** Marks a result that came of applying or undoing a rejudge, and not of a run. */
export const describeVerdict = ({ type, verdict }: HistoryView): string =>
  `${{ apply: 'Applied: ', undo: 'Undone to: ' }[type] ?? ''}${verdict ?? 'its old result'}`;

export function testRows({ tests }: ResultView): string[][] {
  const rows = tests.map(({ name, verdict, seconds, memoryKb, feedback = '' }) => [
    name,
    verdict,
    seconds === null ? '-' : `${Math.round(1000 * seconds)} ms`,
    memoryKb === null ? '-' : `${memoryKb} KiB`,
    feedback,
  ]);
  return [['Test', 'Verdict', 'CPU', 'Memory', ''], ...rows];
}

/** The header first. */
export function groupRows(groups: GroupResult[]): string[][] {
  const rows = groups.map((group) => [group.name, group.tests, describePoints(group), group.note]);
  return [['Group', 'Tests', 'Points', ''], ...rows];
}

/** The command that deals with an alert whose message names none. */
function commandFor({ key, kind, problem, test }: AlertView): string | undefined {
  const commands: Partial<Record<AlertView['kind'], string>> = {
    paused: 'wecode resume',
    'handed-back': 'wecode takeover',
    'no-slots': 'wecode limit 2',
    stuck: 'wecode queue, then wecode unlock ITEM',
    'set-aside': 'wecode retry',
    'jobs-failed': 'wecode job list',
    stranded: 'wecode requeue',
    suspect: `wecode problem mend ${problem} ${test}`,
    limit: `wecode problem health ${problem}`,
    checker: `wecode problem health ${problem}`,
    solution: `wecode problem check ${problem}`,
    mended: `wecode rejudge --problem ${problem} --stage`,
    outdated: `wecode alert rejudge ${key}`,
    'new-toolchain': `wecode alert rejudge ${key}`,
    'all-fail': `wecode problem check ${problem}`,
    'problem-paused': `wecode problem resume ${problem}`,
  };
  return commands[kind];
}

function withCommand(alert: AlertView): string {
  const command = commandFor(alert);
  return command ? `${alert.message} (${command})` : alert.message;
}

function describeState({ failing, paused, slots }: Status): string {
  if (failing) return 'CANNOT JUDGE';
  if (paused) return 'paused';
  return slots === 0 ? 'idle' : 'judging';
}

export function statusLines(status: Status): string[] {
  const { site, running, slots, waiting, oldestQueuedAt, drainSeconds, throughput, alerts, now } = status;
  const oldest = oldestQueuedAt === null ? '' : `, the oldest for ${formatAge(now - oldestQueuedAt)}`;
  const drain = drainSeconds ? `; about ${formatAge(drainSeconds * 1000)} to drain` : '';
  return [
    `${site}: ${describeState(status)}, ${running} of ${slots} slots in use`,
    `${waiting} waiting${status.assignment ? ` in ${status.assignment}` : ''}${oldest}${drain}`,
    `${throughput.reduce((sum, count) => sum + count, 0)} finished in the last 5 minutes`,
    ...alerts.map((alert) => `! ${withCommand(alert)}`),
  ];
}

export function describeDispatch(
  name: string,
  { id, connection, isNew }: { id: string; connection: string; isNew: boolean },
): string {
  return isNew
    ? `Queued ${name} as job ${id} on ${connection}`
    : `${name} is already queued, as job ${id} on ${connection}`;
}

export const describeTries = ({ attempts, tries }: JobView): string => `${attempts}/${tries ?? '?'}`;

/** What a job is waiting for, or how far it has got. */
export function describeJobStep({ progress, waitsFor }: JobView): string {
  if (progress) return `${progress.percent}%${progress.note ? `, ${progress.note}` : ''}`;
  return waitsFor ? `waits for ${waitsFor}` : '';
}

function errorLines({ error, stack, tries }: JobDetail): string[] {
  if (!error) return [];
  // A stack begins with its error. A job that waits for its code has a newer error than that.
  const text = stack && tries !== null ? stack : [error, stack].join('\n').trim();
  return ['', ...text.split('\n')];
}

export function jobLines(job: JobDetail): string[] {
  const { name, id, connection, state, holder, args, createdAt, dueAt, finishedAt } = job;
  return [
    `${name} ${id} on ${connection}: ${state}${holder ? ` on ${holder}` : ''}, ${describeTries(job)} tries failed`,
    `Created ${formatTime(createdAt)}, due ${formatTime(dueAt)}${finishedAt ? `, ended ${formatTime(finishedAt)}` : ''}`,
    `Arguments: ${args}`,
    ...(describeJobStep(job) ? [`Progress: ${describeJobStep(job)}`] : []),
    ...(job.result === null ? [] : [`Result: ${job.result}`]),
    ...(job.lostResult === null ? [] : [`The result was not kept: ${job.lostResult}`]),
    ...job.errors.map((each) => `Try ${each.attempt} failed at ${formatTime(each.at)}: ${each.error}`),
    ...(job.log.length > 0 ? ['', 'Log:', ...job.log.map((line) => `  ${line}`)] : []),
    ...errorLines(job),
  ];
}
