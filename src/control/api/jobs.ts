import { z } from 'zod';
import { JOB_STATES } from '../../jobs/stores/store.ts';
import { fold } from '../../support/text.ts';
import { boolean, Done, id, Keyed, LIST, number, page, text } from './common.ts';
import { MANAGE, operation, VIEW, wholeSite } from './operation.ts';

const WATCH = { needs: VIEW, allow: wholeSite };
const OPERATE = { needs: MANAGE, allow: wholeSite, output: Done };

const state = z.enum(JOB_STATES);
const connection = text.max(100).optional();
const JOB = { connection: text, job: text };
const REMOVABLE = { state: state.exclude(['running']).optional(), connection };
// A blank filter, as from a script's unset variable, would match every job.
const filled = text.trim().refine((given) => fold(given).trim() !== '', 'must not be blank');
const FAILED = { name: filled.max(100).optional(), error: filled.max(2000).optional(), connection };
const listedAt = id.describe('Spares the jobs that came after this time').optional();
const counted = z.object({ count: number, listedAt: number });

export const JobView = Keyed.extend({
  id: text,
  connection: text,
  name: text,
  args: text.describe('As JSON'),
  state,
  attempts: number.describe('Runs that have failed'),
  tries: number.nullable().describe('Null if this daemon has no code for the job'),
  holder: text.nullable(),
  error: text.nullable(),
  createdAt: number,
  dueAt: number,
  finishedAt: number.nullable(),
  isParked: boolean,
  link: z.object({ kind: z.enum(['chain', 'batch']), total: number, left: number, failed: number }).nullable(),
  progress: z.object({ percent: number, note: text.optional() }).nullable(),
  waitsFor: text.nullable().describe('Why it is delayed, if not for a time'),
});
export type JobView = z.infer<typeof JobView>;

export const JobsPage = page(JobView).extend({ counts: z.record(state, number), defaultConnection: text });
export type JobsPage = z.infer<typeof JobsPage>;

export const JobDetail = JobView.extend({
  stack: text.nullable(),
  log: z.array(text),
  errors: z.array(z.object({ attempt: number, at: number, error: text })),
  result: text.nullable().describe('What `handle` returned, as JSON'),
  lostResult: text.nullable().describe('Why the result was not kept'),
});
export type JobDetail = z.infer<typeof JobDetail>;

export const DispatchedJob = Done.extend({
  id: text,
  connection: text,
  name: text,
  isNew: boolean.describe("False if a job with the same unique key had not ended; `id` is then that job's"),
});

export const listJobs = operation('GET /jobs', {
  summary: 'Lists jobs, with `counts` by state. `search` looks through 2,000 jobs of each state',
  ...WATCH,
  input: { name: text.max(100).optional(), state: state.optional(), connection, ...LIST },
  output: JobsPage,
});

export const showJob = operation('GET /jobs/{connection}/{job}', {
  summary: "Returns one job's arguments, log, result and errors",
  ...WATCH,
  input: JOB,
  output: JobDetail,
});

export const dispatchJob = operation('POST /jobs', {
  summary: 'Dispatches a job',
  ...OPERATE,
  input: {
    name: text.max(100),
    args: z.array(z.unknown()).default([]),
    delay: number.optional(),
    at: number.optional(),
    priority: number.optional(),
  },
  output: DispatchedJob,
  statuses: [201, 200],
  audit: () => 'dispatched a job',
});

export const retryJob = operation('POST /jobs/{connection}/{job}/retry', {
  summary: 'Queues a failed, expired or done job again, with all its tries',
  ...OPERATE,
  input: JOB,
  audit: ({ job }) => `retried job ${job}`,
});

export const forceJob = operation('POST /jobs/{connection}/{job}/force', {
  summary: 'Runs a job now, past the number of slots',
  ...OPERATE,
  input: JOB,
  audit: ({ job }) => `forced job ${job} to run`,
});

export const unlockJob = operation('POST /jobs/{connection}/{job}/unlock', {
  summary: 'Stops a running job, and makes it wait again',
  ...OPERATE,
  input: JOB,
  audit: ({ job }) => `unlocked job ${job}`,
});

export const removeJob = operation('POST /jobs/{connection}/{job}/remove', {
  summary: 'Deletes a job',
  ...OPERATE,
  input: JOB,
  audit: ({ job }) => `deleted job ${job}`,
});

export const countRemovableJobs = operation('GET /jobs/removable', {
  summary: 'Returns the `count` of the jobs that `POST /jobs/empty` would delete, and `listedAt`',
  ...WATCH,
  input: REMOVABLE,
  output: counted,
});

export const emptyJobs = operation('POST /jobs/empty', {
  summary: 'Deletes the jobs in `state`, by default the waiting and delayed jobs',
  ...OPERATE,
  input: { ...REMOVABLE, listedAt },
  audit: () => 'deleted jobs',
});

export const countFailedJobs = operation('GET /jobs/failed', {
  summary: 'Returns the `count` of the failed jobs that match, and `listedAt`',
  ...WATCH,
  input: FAILED,
  output: counted,
});

export const retryFailedJobs = operation('POST /jobs/retry-failed', {
  summary: 'Queues the failed jobs that match again',
  ...OPERATE,
  input: { ...FAILED, listedAt },
  audit: () => 'retried failed jobs',
});

export const removeFailedJobs = operation('POST /jobs/remove-failed', {
  summary: 'Deletes the failed jobs that match',
  ...OPERATE,
  input: { ...FAILED, listedAt },
  audit: () => 'deleted failed jobs',
});
