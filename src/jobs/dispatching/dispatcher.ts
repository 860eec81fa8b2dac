import type { Settings } from '../../config/settings.ts';
import type { SiteOptions } from '../../config/site-options.ts';
import { checkSiteOptions } from '../../config/site-options.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import type { JobCall } from '../defining/job.ts';
import type { StoredMember } from '../defining/member.ts';
import type { Returning } from '../defining/result-types.ts';
import type { Connections } from '../stores/connections.ts';
import type { AddOptions, StoredJob } from '../stores/store.ts';
import type { NewJob } from './new-job.ts';
import type { WakeSocket } from './wake-socket.ts';

// The connections of a process that dispatches: opened when needed, and closed when idle.

export type Dispatched<Result = unknown> = Returning<
  {
    id: string;
    connection: string;
    /** False if a job with the same unique key had not ended yet; `id` is then that job's. */
    isNew: boolean;
  },
  Result
>;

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
  const connectionOf = (job: NewJob): string => job.connection ?? connections.defaultName;
  const names = [...new Set(jobs.map(connectionOf))];
  if (names.length > 1 && (options?.link || options?.transaction))
    throw new UserError(
      `A ${options.link ?? 'transaction'} is atomic, so its jobs must share a connection, not ${names.join(' and ')}`,
    );
  // All are opened first, so that a wrong name or a store that is down leaves no part of the list stored.
  for (const name of names) {
    connections.require(name, jobs.find((job) => connectionOf(job) === name)?.name ?? '');
    await connections.store(name);
  }
  const dispatched: Dispatched[] = new Array(jobs.length);
  for (const [done, connection] of names.entries()) {
    const places = [...jobs.keys()].filter((place) => connectionOf(jobs[place] as NewJob) === connection);
    const own = places.map((place) => jobs[place] as NewJob);
    const store = await connections.store(connection);
    const added = await store.add(own, options).catch((cause: unknown) => {
      if (done === 0) throw cause;
      const stored = `The jobs for ${names.slice(0, done).join(' and ')} were stored`;
      throw new Error(`${stored}, but the connection ${connection} failed: ${messageOf(cause)}`, { cause });
    });
    for (const [index, each] of added.entries()) dispatched[places[index] as number] = { ...each, connection };
  }
  return dispatched;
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

/** @internal */
export function findMembers({ id, connection }: Pick<Dispatched, 'id' | 'connection'>): Promise<StoredMember[]> {
  return withConnections(async ({ connections }) => (await connections.store(connection)).members(id));
}
