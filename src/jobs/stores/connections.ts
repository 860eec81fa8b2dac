import { join } from 'node:path';
import type { DatabaseAddress } from '../../config/database-address.ts';
import type { ConnectionConfig } from '../../config/schema.ts';
import { addressFromUrl, type Settings } from '../../config/settings.ts';
import { privateFolder } from '../../config/state-folder.ts';
import type { Database } from '../../db/database.ts';
import { UserError } from '../../support/errors.ts';
import type { JobStore } from './store.ts';

/** For our own jobs, so that a daemon with no jobs folder never claims a job that it has no code for. */
export const BUILTIN_CONNECTION = 'builtin';

type ConnectionSettings = Pick<Settings, 'state' | 'database' | 'queue' | 'queueConnection' | 'redisUrl'>;

/** The named job connections, each opened when first used. */
export class Connections {
  readonly defaultName: string;
  readonly #configs: Map<string, ConnectionConfig>;
  readonly #stores = new Map<string, Promise<JobStore>>();

  /** A daemon passes its own connection as `siteDb`. Without it the site's database is opened when needed. */
  constructor(
    private readonly settings: ConnectionSettings,
    private readonly siteDb?: Database,
    /** Told when a connection with several addresses of its own moves. */
    private readonly onMove?: (message: string) => void,
  ) {
    this.#configs = new Map<string, ConnectionConfig>([
      ...(['database', 'redis', 'file'] as const).map((driver): [string, ConnectionConfig] => [driver, { driver }]),
      ...Object.entries(settings.queue?.connections ?? {}),
      [BUILTIN_CONNECTION, { driver: 'database', table: 'wq_builtin_jobs', schedulesTable: 'wq_builtin_schedules' }],
    ]);
    this.defaultName = settings.queueConnection ?? settings.queue?.default ?? 'database';
    this.require(this.defaultName, 'QUEUE_CONNECTION or queue.default');
  }

  require(name: string, namedBy: string): void {
    const names = [...this.#configs.keys()].filter((known) => known !== BUILTIN_CONNECTION);
    if (!this.#configs.has(name))
      throw new UserError(
        `${namedBy} names the connection "${name}", which does not exist; they are ${names.join(', ')}`,
      );
  }

  store(name: string): Promise<JobStore> {
    const known = this.#stores.get(name);
    if (known) return known;
    this.require(name, 'The request');
    const opening = this.#open(name, this.#configs.get(name) as ConnectionConfig);
    this.#stores.set(name, opening);
    // The next use tries again.
    opening.catch(() => this.#stores.delete(name));
    return opening;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#stores.values()].map(async (opening) => (await opening).close()));
    this.#stores.clear();
  }

  #addressOf(name: string, { driver, url, path }: ConnectionConfig): DatabaseAddress {
    const { state, database } = this.settings;
    if (driver === 'file') return { kind: 'file', path: path ?? join(privateFolder(state), `jobs-${name}.sqlite`) };
    return url ? addressFromUrl(url, `the connection ${name}`, state) : database;
  }

  async #open(name: string, config: ConnectionConfig): Promise<JobStore> {
    const { driver, url, table = 'wq_jobs', schedulesTable = 'wq_schedules' } = config;
    if (driver === 'redis') {
      const address = url ?? this.settings.redisUrl;
      if (!address)
        throw new UserError(
          "The daemon's Redis address is unknown, since an earlier release did not save it; restart the daemon, or set REDIS_URL",
        );
      return (await import('./open-redis.ts')).openRedisStore(address, table, schedulesTable);
    }
    const [{ openDatabase, explainFailure, prepareServers }, { migrateJobTables }, { SqlStore }] = await Promise.all([
      import('../../db/connect.ts'),
      import('../../db/migrate.ts'),
      import('./sql-store.ts'),
    ]);
    const address = this.#addressOf(name, config);
    const lent = address === this.settings.database ? this.siteDb : undefined;
    const db = lent ?? (await openDatabase(address));
    const close = async (): Promise<void> => (lent ? undefined : db.close());
    try {
      if (!lent) await prepareServers(db);
      await migrateJobTables(db, table, schedulesTable);
    } catch (error) {
      await close();
      throw explainFailure(error, address);
    }
    if (!lent) db.server.failover?.follow((message) => this.onMove?.(`The connection ${name}: ${message}`));
    return new SqlStore(db, table, schedulesTable, close);
  }
}
