import type { z } from 'zod';
import { boolean, Done, Keyed, LIST, number, page, text } from './common.ts';
import { MANAGE, operation, VIEW, wholeSite } from './operation.ts';

const WATCH = { needs: VIEW, allow: wholeSite, input: LIST };
const OPERATE = { needs: MANAGE, allow: wholeSite, input: { name: text }, output: Done };

export const JobClassView = Keyed.extend({
  name: text,
  isPaused: boolean,
  limits: text,
  failed: number,
  running: number,
  waiting: number,
  delayed: number,
  expired: number,
  done: number,
  meanMs: number.nullable().describe('The mean time of the latest successful runs on the daemons that are up'),
});
export type JobClassView = z.infer<typeof JobClassView>;

export const ScheduleView = Keyed.extend({
  name: text,
  connection: text,
  cron: text,
  words: text,
  timeZone: text.nullable(),
  paused: boolean,
  lastRunAt: number.nullable(),
  nextAt: number.nullable(),
});
export type ScheduleView = z.infer<typeof ScheduleView>;

export const listJobClasses = operation('GET /job-classes', {
  summary: "Lists each job class's counts and mean duration",
  ...WATCH,
  output: page(JobClassView),
});

export const pauseJobClass = operation('POST /job-classes/{name}/pause', {
  summary: 'Starts no more jobs of a class, on any daemon',
  ...OPERATE,
  audit: ({ name }) => `paused the class ${name}`,
});

export const resumeJobClass = operation('POST /job-classes/{name}/resume', {
  summary: 'Resumes a paused job class',
  ...OPERATE,
  audit: ({ name }) => `resumed the class ${name}`,
});

export const listSchedules = operation('GET /schedules', {
  summary: 'Lists the schedules',
  ...WATCH,
  output: page(ScheduleView),
});

export const runSchedule = operation('POST /schedules/{name}/run', {
  summary: 'Queues a scheduled job now',
  ...OPERATE,
  audit: ({ name }) => `ran ${name} ahead of its schedule`,
});

export const pauseSchedule = operation('POST /schedules/{name}/pause', {
  summary: "Skips a schedule's runs until it is resumed",
  ...OPERATE,
  audit: ({ name }) => `paused the schedule of ${name}`,
});

export const resumeSchedule = operation('POST /schedules/{name}/resume', {
  summary: 'Resumes a paused schedule',
  ...OPERATE,
  audit: ({ name }) => `resumed the schedule of ${name}`,
});
