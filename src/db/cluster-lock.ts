import { pause } from '../support/loop.ts';
import { type Sql, sql } from './sql.ts';

// Galera's row locks hold only on the node that took them, and a conflict shows no sooner than at COMMIT. That is too late
// for a transaction that moves files. So on a cluster our transactions run one at a time, as they do in an SQLite file.
// Each begins by writing one row as a "streaming" fragment, which Galera sends at once, and locks on every node until
// the transaction ends. Of two that try together, one gets a deadlock error before it has done anything.

/** A transaction that hangs in this process must not keep the others from trying. */
const LONGEST_WAIT_IN_PROCESS_MS = 5000;

const STOP_STREAMING = sql`SET SESSION wsrep_trx_fragment_size = 0`;

/** The lock that spans the nodes of a Galera cluster. */
export class ClusterLock {
  /** Set by each new connection, from what its server says. */
  isNeeded = false;
  #latest: Promise<unknown> = Promise.resolve();

  /** Holds the lock until the transaction ends. It must be the transaction's first statement. */
  async take(tx: Record<'defer' | 'run', (statement: Sql) => Promise<unknown>>): Promise<void> {
    await tx.defer(sql`SET SESSION wsrep_trx_fragment_unit = 'rows', wsrep_trx_fragment_size = 1`);
    await tx.defer(sql`INSERT INTO wq_locks (name) VALUES ('cluster') ON DUPLICATE KEY UPDATE counter = 1 - counter`);
    try {
      await tx.run(STOP_STREAMING);
    } catch (error) {
      await tx.run(STOP_STREAMING).catch(() => {});
      throw error;
    }
  }

  /** Lets transactions wait here for the lock, since at the server they would use up the connections that renew leases. */
  inOrder<Result>(transaction: () => Promise<Result>): Promise<Result> {
    const earlierEnded = new AbortController();
    void this.#latest.then(() => earlierEnded.abort());
    const result = pause(LONGEST_WAIT_IN_PROCESS_MS, earlierEnded.signal).then(transaction);
    this.#latest = result.catch(() => {});
    return result;
  }
}
