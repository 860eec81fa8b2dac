import type { Settings } from '../config/settings.ts';
import { checkSiteOptions, type SiteOptions } from '../config/site-options.ts';
import { checkOptionNames, isPlainObject, refuseExtraArguments } from '../support/arguments.ts';
import { UserError } from '../support/errors.ts';
import type { Connections } from './connections.ts';
import type { Job, JobCall, JobClass } from './job.ts';
import { type NewJob, newJobOf } from './new-job.ts';
import type { WakeSocket } from './wake-socket.ts';

/** A job class whose `handle` needs no arguments, or the result of `SomeJob.with(…)`. */
export type Dispatchable = JobClass<Job & { handle: () => unknown }> | JobCall;

export interface Dispatched {
  id: string;
  connection: string;
  /** False if a job with the same unique key had not ended yet; `id` is then that job's. */
  isNew: boolean;
}

const LARGEST_BATCH = 100_000;
/** An open connection would keep the caller's process alive. */
const CLOSE_AFTER_MS = 1000;

let site: SiteOptions | undefined;
let ownSettings: Settings | undefined;
let open: Promise<{ connections: Connections; waker: WakeSocket }> | undefined;
let inFlight = 0;
let closer: NodeJS.Timeout | undefined;

function close(): void {
  void open?.then(
    ({ connections }) => connections.close(),
    () => {},
  );
  open = undefined;
}

/** Names the site that `dispatch` queues on. Without it, that comes from the environment, as for the daemon. */
export function configureDispatch(options: SiteOptions): void {
  checkSiteOptions('configureDispatch()', options);
  if (inFlight > 0) throw new Error('configureDispatch() cannot be called while a dispatch is under way');
  close();
  site = options;
}

/** For a process of ours that has its settings already. In a worker they are its daemon's. @internal */
export function useSettings(settings: Settings): void {
  ownSettings = settings;
}

/** @internal */
export function workerSettings(): Settings {
  if (!ownSettings) throw new Error('This job runs only in a worker');
  return ownSettings;
}

async function openConnections(): NonNullable<typeof open> {
  // Loaded on demand: every job file imports this library, and few need a database driver.
  const [{ loadClientSettings, withServiceState }, { Connections }, { WakeSocket }] = await Promise.all([
    import('../config/remembered.ts'),
    import('./connections.ts'),
    import('./wake-socket.ts'),
  ]);
  const settings = (site ? undefined : ownSettings) ?? (await loadClientSettings(withServiceState(site ?? {})));
  return { connections: new Connections(settings), waker: new WakeSocket(settings.state) };
}

/** @internal */
export async function addJobs(connections: Connections, jobs: NewJob[]): Promise<Dispatched[]> {
  const names = new Set(jobs.map((job) => job.connection ?? connections.defaultName));
  const [connection] = names;
  if (connection === undefined) return [];
  if (names.size > 1)
    throw new UserError(
      `A batch is atomic, so its jobs must share a connection, not ${[...names].join(' and ')}; dispatch them apart`,
    );
  connections.require(connection, jobs[0]?.name ?? '');
  return (await (await connections.store(connection)).add(jobs)).map((added) => ({ ...added, connection }));
}

/** @internal */
export async function dispatchPrepared(jobs: NewJob[]): Promise<Dispatched[]> {
  clearTimeout(closer);
  inFlight++;
  try {
    open ??= openConnections();
    const { connections, waker } = await open;
    const dispatched = await addJobs(connections, jobs);
    waker.wake();
    return dispatched;
  } finally {
    if (--inFlight === 0) closer = setTimeout(close, CLOSE_AFTER_MS);
  }
}

function callOf(given: Dispatchable): JobCall {
  if (typeof given === 'function') return { job: given, args: [] };
  if (isPlainObject(given)) checkOptionNames("A job's call", given, ['job', 'args']);
  return { job: given?.job, args: given?.args };
}

/** Queues a job, or a list of them all or none. Once it resolves they are stored, whether or not a daemon runs. */
export function dispatch(job: Dispatchable): Promise<Dispatched>;
export function dispatch(jobs: Dispatchable[]): Promise<Dispatched[]>;
export async function dispatch(
  what: Dispatchable | Dispatchable[],
  ...extra: unknown[]
): Promise<Dispatched | Dispatched[] | undefined> {
  const isFromMap = Array.isArray(extra[1]) && extra[1][Number(extra[0])] === what;
  if (!isFromMap)
    refuseExtraArguments(
      extra,
      'dispatch() takes one job or one list; give arguments as SomeJob.with(…), and options in its class',
    );
  const all = [what].flat();
  if (all.length > LARGEST_BATCH) throw new UserError(`A batch may hold ${LARGEST_BATCH} jobs; split it`);
  const dispatched = await dispatchPrepared(all.map((each) => newJobOf(callOf(each))));
  return Array.isArray(what) ? dispatched : dispatched[0];
}
