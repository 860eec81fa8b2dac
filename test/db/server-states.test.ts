import type { Connection } from 'mariadb';
import { expect, test } from 'vitest';
import { clusterFault } from '../../src/db/cluster-faults.ts';
import type { Queryable } from '../../src/db/database.ts';
import { MARIADB } from '../../src/db/dialect.ts';
import { probeServer } from '../../src/db/failover/probe-server.ts';

// States that the tests' real servers cannot be put into, or only for a moment.

const rowsOf = (facts: object) => Object.entries(facts).map(([name, Value]) => ({ Variable_name: name, Value }));

const NODE = {
  read_only: 'OFF',
  wsrep_provider: 'libgalera_smm.so',
  wsrep_on: 'ON',
  wsrep_cluster_status: 'Primary',
  wsrep_ready: 'ON',
  wsrep_reject_queries: 'NONE',
  wsrep_local_state: '4',
};

test.each([
  [{}, 'accepts writes'],
  [{ read_only: 'ON' }, 'is read-only'],
  [{ innodb_read_only: 'ON' }, 'is read-only'],
  [{ wsrep_on: 'OFF' }, 'has wsrep_on switched off'],
  [{ wsrep_cluster_status: 'non-Primary' }, "is cut off from the cluster's primary component"],
  [{ wsrep_ready: 'OFF' }, 'not ready'],
  [{ wsrep_reject_queries: 'ALL' }, 'not ready'],
  [{ wsrep_local_state: '1', wsrep_local_state_comment: 'Joining' }, 'Joining, not Synced'],
])('a node with %o: %s', async (changes, said) => {
  const connection = { query: async () => [rowsOf({ ...NODE, ...changes })] } as unknown as Connection;
  expect((await probeServer(connection)).fault ?? 'accepts writes').toContain(said);
});

test.each([
  [{ wsrep_on: 'ON' }, 'Galera 3'],
  [{ group_replication_group_name: 'a', group_replication_single_primary_mode: 'OFF' }, 'several primaries'],
  [{ group_replication_group_name: 'a', group_replication_single_primary_mode: 'ON' }, 'is safe'],
])('a database with %o: %s', async (variables, said) => {
  const db = { dialect: MARIADB, all: async () => rowsOf(variables) } as unknown as Queryable;
  expect((await clusterFault(db)) ?? 'is safe').toContain(said);
});
