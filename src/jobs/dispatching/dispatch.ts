import { checkOptionNames, describeType, isPlainObject, refuseExtraArguments } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import type { Job, JobCall, JobClass } from '../defining/job.ts';
import type { ResultOf } from '../defining/result-types.ts';
import type { LinkKind } from '../stores/store.ts';
import type { DispatchOptions } from './dispatch-options.ts';
import { overridesOf, withOverrides } from './dispatch-options.ts';
import type { Dispatched } from './dispatcher.ts';
import { dispatchPrepared } from './dispatcher.ts';
import type { NewJob } from './new-job.ts';
import { newJobOf, startsParked } from './new-job.ts';

/** A job class whose `handle` needs no arguments, or the result of `SomeJob.with(…)`. */
export type Dispatchable = JobClass<Job & { handle: () => unknown }> | (JobCall & NoOptions);

/** They belong in the argument after the job. */
type NoOptions = { [Option in keyof DispatchOptions]?: never };

const LARGEST_BATCH = 100_000;
const LONGEST_CHAIN = 100;

function callOf(given: Dispatchable): JobCall {
  if (typeof given === 'function') return { job: given, args: [] };
  if (isPlainObject(given)) checkOptionNames("A job's call", given, ['job', 'args']);
  return { job: given?.job, args: given?.args };
}

async function send(
  call: string,
  all: Dispatchable[],
  options: DispatchOptions,
  link?: LinkKind,
): Promise<Dispatched[]> {
  const overrides = overridesOf(options, call);
  const { delayMs: _, dueAt: __, ...untimed } = overrides;
  const calls = all.map(callOf);
  const jobs = calls.map((each, index): NewJob => {
    const isClosing = link === 'batch' && index === all.length - 1;
    const isBlocked = index > 0 && (link === 'chain' || isClosing);
    const job = withOverrides(newJobOf(each), isBlocked ? untimed : overrides);
    if (link && job.uniqueKey)
      throw new UserError(`${job.name} is unique, so it cannot be part of a ${link}; dispatch it by itself`);
    return { ...job, isParked: !isBlocked && startsParked(job, all.length) };
  });
  return dispatchPrepared(jobs, { link, transaction: options.transaction }, calls);
}

function requireList(call: string, jobs: unknown, most: number, kind: string): void {
  if (!Array.isArray(jobs)) throw new UserError(`${call} takes a list of jobs, not ${describeType(jobs)}`);
  if (jobs.length > most) throw new UserError(`A ${kind} may hold ${most} jobs; split it`);
}

/** Queues a job or a list, of which each connection stores all or none. Once it resolves they are stored, whether or not a daemon runs. */
export function dispatch<Given extends Dispatchable>(
  job: Given,
  options?: DispatchOptions,
): Promise<Dispatched<ResultOf<Given>>>;
export function dispatch<Given extends Dispatchable>(
  jobs: Given[],
  options?: DispatchOptions,
): Promise<Dispatched<ResultOf<Given>>[]>;
// These two let it be given to map(), as in release 0.1.0.
export function dispatch(job: Dispatchable): Promise<Dispatched>;
export function dispatch(jobs: Dispatchable[]): Promise<Dispatched[]>;
export async function dispatch(
  what: Dispatchable | Dispatchable[],
  ...rest: unknown[]
): Promise<Dispatched | Dispatched[] | undefined> {
  const isFromMap = Array.isArray(rest[1]) && rest[1][Number(rest[0])] === what;
  const [options = {}, ...extra] = isFromMap ? [] : rest;
  refuseExtraArguments(extra, 'dispatch() takes one job or one list, and options; give arguments as SomeJob.with(…)');
  const all = [what].flat();
  requireList('dispatch()', all, LARGEST_BATCH, 'batch');
  const dispatched = await send('dispatch()', all, options as DispatchOptions);
  return Array.isArray(what) ? dispatched : dispatched[0];
}

/** Queues jobs so that each runs only after the one before has succeeded. `delay` and `at` are the first one's. */
export async function dispatchChain<Given extends Dispatchable>(
  jobs: Given[],
  options: DispatchOptions = {},
): Promise<Dispatched<ResultOf<Given>>[]> {
  requireList('dispatchChain()', jobs, LONGEST_CHAIN, 'chain');
  return send('dispatchChain()', jobs, options, 'chain');
}

/** Queues jobs, and `afterAll` to run when each of them has succeeded or failed for good. Until then it shows their progress. */
export async function dispatchBatch<Member extends Dispatchable, Closing extends Dispatchable>(
  jobs: Member[],
  afterAll: Closing,
  options: DispatchOptions = {},
): Promise<{ jobs: Dispatched<ResultOf<Member>>[]; afterAll: Dispatched<ResultOf<Closing>> }> {
  requireList('dispatchBatch()', jobs, LARGEST_BATCH, 'batch');
  const dispatched = await send('dispatchBatch()', [...jobs, afterAll], options, 'batch');
  return { jobs: dispatched.slice(0, -1), afterAll: dispatched.at(-1) as Dispatched };
}
