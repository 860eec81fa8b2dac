import type { JobReport } from './report.ts';

/** A job that the running one has waited for, and how it ended. */
export interface JobMember {
  id: string;
  name: string;
  args: unknown[];
  state: 'done' | 'failed' | 'expired';
  /** What its `handle` returned, if it is done. */
  result: unknown;
  /** Why it failed, or why its result was not kept. */
  error: string | undefined;
}

/** @internal */
export interface StoredMember {
  id: string;
  name: string;
  args: string;
  state: string;
  error: string | null;
  report: JobReport;
}

/** @internal */
export function memberOf({ id, name, args, state, error, report }: StoredMember): JobMember {
  const member = { id, name, args: JSON.parse(args) as unknown[], result: undefined, error: undefined };
  if (state === 'expired') return { ...member, state };
  if (state !== 'done') return { ...member, state: 'failed', error: error ?? undefined };
  if (report.lostResult) return { ...member, state, error: `Its result was not kept: ${report.lostResult}` };
  return { ...member, state, result: report.result === undefined ? undefined : JSON.parse(report.result) };
}
