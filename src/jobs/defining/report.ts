import { messageOf } from '../../support/errors.ts';

export interface JobProgressValue {
  percent: number;
  note?: string;
}

/** What is kept of a job's runs. */
export interface JobReport {
  progress?: JobProgressValue;
  /** The latest lines, over all tries. */
  log?: string[];
  /** The latest tries that failed. */
  errors?: { attempt: number; at: number; error: string }[];
  /** What `handle` returned, as JSON. */
  result?: string;
  /** Why the result was not kept. */
  lostResult?: string;
}

export const REPORT_LIMITS = { resultBytes: 64 * 1024, logLines: 200, lineLength: 1000, linesATry: 10_000, errors: 25 };

/** A result that cannot be kept does not fail its job, which has done its work. */
export function resultOf(value: unknown): Pick<JobReport, 'result' | 'lostResult'> {
  try {
    const result = JSON.stringify(value) as string | undefined;
    return result && Buffer.byteLength(result) > REPORT_LIMITS.resultBytes
      ? { lostResult: 'it is larger than 64 KiB as JSON' }
      : { result };
  } catch (error) {
    return { lostResult: `it cannot be written as JSON (${messageOf(error).split('\n')[0]})` };
  }
}

/** Merges an update into a report. `log` and `errors` are appended, and other fields are replaced. */
export function mergeReports(report: JobReport, { log, errors, ...rest }: JobReport): JobReport {
  return {
    ...report,
    ...rest,
    ...(log && { log: [...(report.log ?? []), ...log].slice(-REPORT_LIMITS.logLines) }),
    ...(errors && { errors: [...(report.errors ?? []), ...errors].slice(-REPORT_LIMITS.errors) }),
  };
}
