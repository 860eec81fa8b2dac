import type { JobDetail, JobView } from '../api/jobs.ts';
import { formatTime } from './figures.ts';

// How the command line and the console put jobs into words.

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
