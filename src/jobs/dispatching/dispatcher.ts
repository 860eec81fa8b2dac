import type { Settings } from '../../config/settings.ts';
import type { SiteOptions } from '../../config/site-options.ts';
import { checkSiteOptions } from '../../config/site-options.ts';
import { UserError } from '../../support/errors.ts';
import type { JobCall } from '../defining/job.ts';
import type { Connections } from '../stores/connections.ts';
import type { AddOptions, StoredJob } from '../stores/store.ts';
import type { NewJob } from './new-job.ts';
import type { WakeSocket } from './wake-socket.ts';

// The connections of a process that dispatches: opened when needed, and closed when idle.

export interface Dispatched {
  id: string;
  connection: string;
  /** False if a job with the same unique key had not ended yet; `id` is then that job's. */
  isNew: boolean;
}

/** What stands in for the stores in a user's tests. @internal */
export interface StandIn {
  add(jobs: NewJob[], options: AddOptions, calls: JobCall[]): Promise<Dispatched[]>;
  find(id: string): Promise<Outcome | undefined>;
}

/** @internal */
export type Outcome = Pick<StoredJob, 'name' | 'state' | 'error' | 'report' | 'link'>;

/** An open connection would keep the caller's process alive. */
const CLOSE_AFTER_MS = 1000;

let site: SiteOptions | undefined;
let ownSettings: Settings | undefined;
let standIn: StandIn | undefined;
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

/** For our own processes, which have loaded their settings already. A worker uses its daemon's. @internal */
export function useSettings(settings: Settings): void {
  ownSettings = settings;
}

/** @internal */
export function useStandIn(given: StandIn | undefined): void {
  standIn = given;
}

/** @internal */
export function workerSettings(): Settings {
  if (!ownSettings) throw new Error('This job runs only in a worker');
  return ownSettings;
}

async function openConnections(): NonNullable<typeof open> {
  // Loaded on demand: every job file imports this library, and few need a database driver.
  const [{ loadClientSettings, withServiceState }, { Connections }, { WakeSocket }] = await Promise.all([
    import('../../config/remembered.ts'),
    import('../stores/connections.ts'),
    import('./wake-socket.ts'),
  ]);
  const settings = (site ? undefined : ownSettings) ?? (await loadClientSettings(withServiceState(site ?? {})));
  return { connections: new Connections(settings), waker: new WakeSocket(settings.state) };
}

async function withConnections<Result>(
  work: (opened: Awaited<NonNullable<typeof open>>) => Promise<Result>,
): Promise<Result> {
  clearTimeout(closer);
  inFlight++;
  try {
    open ??= openConnections();
    return await work(await open);
  } finally {
    if (--inFlight === 0) closer = setTimeout(close, CLOSE_AFTER_MS);
  }
}

/** @internal */
export async function addJobs(connections: Connections, jobs: NewJob[], options?: AddOptions): Promise<Dispatched[]> {
  const names = new Set(jobs.map((job) => job.connection ?? connections.defaultName));
  const [connection] = names;
  if (connection === undefined) return [];
  if (names.size > 1)
    throw new UserError(
      `A batch is atomic, so its jobs must share a connection, not ${[...names].join(' and ')}; dispatch them apart`,
    );
  connections.require(connection, jobs[0]?.name ?? '');
  return (await (await connections.store(connection)).add(jobs, options)).map((added) => ({ ...added, connection }));
}

/** @internal */
export function dispatchPrepared(
  jobs: NewJob[],
  options: AddOptions = {},
  calls: JobCall[] = [],
): Promise<Dispatched[]> {
  if (standIn) return standIn.add(jobs, options, calls);
  return withConnections(async ({ connections, waker }) => {
    const dispatched = await addJobs(connections, jobs, options);
    if (options.transaction) options.transaction.afterCommit(() => waker.wake());
    else waker.wake();
    return dispatched;
  });
}

/** @internal */
export function findDispatched({
  id,
  connection,
}: Pick<Dispatched, 'id' | 'connection'>): Promise<Outcome | undefined> {
  return standIn
    ? standIn.find(id)
    : withConnections(async ({ connections }) => (await connections.store(connection)).find(id));
}
