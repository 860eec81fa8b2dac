import type { Connection } from 'mariadb';
import { ERRNO, errnoOf } from '../errors.ts';
import { byName } from '../server-variables.ts';

/** What tells one database from another. */
export interface Identity {
  /** The same on servers that may take writes together: the nodes of one cluster, or two addresses of one server. */
  writer: string;
  /** A random name in the data, and so the same on a server and its replicas. */
  mark?: string;
}

export interface Health {
  identity: Identity;
  /** Why it takes no writes. Completes a sentence that begins with its address. */
  fault?: string;
}

export const READ_ONLY = 'is read-only';
const SYNCED = '4';

export function isSameDatabase(one: Identity, other: Identity): boolean {
  return one.writer === other.writer || (one.mark !== undefined && one.mark === other.mark);
}

function faultOf(facts: ReturnType<typeof byName>): string | undefined {
  if (facts.read_only !== 'OFF' || facts.innodb_read_only === 'ON') return READ_ONLY;
  if ((facts.wsrep_provider ?? 'none').toLowerCase() === 'none') return undefined;
  if (facts.wsrep_on !== 'ON') return 'has wsrep_on switched off, so its writes would not reach the other nodes';
  if (facts.wsrep_cluster_status !== 'Primary') return "is cut off from the cluster's primary component";
  if (facts.wsrep_ready !== 'ON' || facts.wsrep_reject_queries !== 'NONE') return 'is a Galera node that is not ready';
  if (facts.wsrep_local_state !== SYNCED)
    return `is a Galera node that is ${facts.wsrep_local_state_comment}, not Synced`;
  return undefined;
}

async function readMark(connection: Connection): Promise<string | undefined> {
  try {
    return (await connection.query('SELECT mark FROM wq_identity'))[0]?.mark;
  } catch (error) {
    if (errnoOf(error) === ERRNO.unknownTable) return undefined;
    throw error;
  }
}

/** Asks a server whether it takes writes, and which database it holds. It changes nothing. */
export async function probeServer(connection: Connection): Promise<Health> {
  const answers = await connection.query(
    `SHOW GLOBAL VARIABLES WHERE Variable_name IN ('read_only', 'innodb_read_only', 'hostname', 'port', 'datadir',
       'server_uid', 'server_uuid', 'wsrep_on', 'wsrep_provider', 'wsrep_reject_queries');
     SHOW GLOBAL STATUS WHERE Variable_name IN ('wsrep_cluster_status', 'wsrep_ready', 'wsrep_local_state',
       'wsrep_local_state_comment', 'wsrep_cluster_state_uuid')`,
  );
  const facts = byName(answers.flat());
  const fault = faultOf(facts);
  const cluster = facts.wsrep_cluster_state_uuid;
  const writer =
    cluster || [facts.hostname, facts.port, facts.datadir, facts.server_uid ?? facts.server_uuid].join(' ');
  // A node that is not ready refuses to read tables.
  return { fault, identity: { writer, mark: cluster && fault ? undefined : await readMark(connection) } };
}
