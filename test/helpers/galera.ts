import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { asRoot, DB_PASSWORD, MariadbServer } from './mariadb-server.ts';
import { freePort, until } from './wait.ts';

export async function statusOf(node: MariadbServer, name: string): Promise<string | undefined> {
  const rows = await asRoot(node.socket, `SHOW GLOBAL STATUS LIKE '${name}'`).catch(() => []);
  return rows[0]?.Value;
}

export const untilSynced = (node: MariadbServer) =>
  until('the node is synced', async () => (await statusOf(node, 'wsrep_local_state_comment')) === 'Synced');

/** The nodes begin with the same data, so a joiner needs no full copy, only the later writes that Galera itself sends. */
function writeTransferScript({ folder }: MariadbServer) {
  const saved = readFileSync(join(folder, 'data/grastate.dat'), 'utf8');
  const position = /uuid: +(\S+)\nseqno: +(\d+)/.exec(saved)?.slice(1).join(':');
  const script = `#!/bin/sh
if [ "$2" = joiner ]; then echo "ready $4"; echo ${position}; else echo "done ${position}"; fi`;
  writeFileSync(join(folder, 'wsrep_sst_copied'), script, { mode: 0o755 });
}

/** With no peers it begins a cluster. Returns its address for the other nodes. */
async function startNode(node: MariadbServer, peers: string[]) {
  const { address } = node.host;
  const own = `${address}:${await freePort()}`;
  const provider = [
    'gcache.size=16M',
    `gmcast.listen_addr=tcp://${own}`,
    `ist.recv_addr=${address}:${await freePort()}`,
    // On loopback no node is ever lost without a word, and a loaded machine must not make it seem so.
    ...(address === '127.0.0.1' ? ['evs.suspect_timeout=PT30S', 'evs.inactive_timeout=PT60S'] : []),
  ];
  await node.start(
    // A host of the test's network has a user namespace, in which we are root.
    ...(node.host.launcher.length > 0 ? ['--user=root'] : []),
    '--wsrep-on=ON',
    '--wsrep-provider=/usr/lib/galera/libgalera_smm.so',
    `--wsrep-provider-options=${provider.join(';')}`,
    `--wsrep-cluster-address=gcomm://${peers.join(',')}`,
    `--wsrep-node-address=${own}`,
    `--wsrep-node-name=node${peers.length + 1}`,
    '--wsrep-sst-method=copied',
    '--binlog-format=ROW',
    '--innodb-autoinc-lock-mode=2',
    '--innodb-buffer-pool-size=32M',
    '--innodb-file-per-table=0',
    '--innodb-flush-log-at-trx-commit=0',
    '--innodb-stats-persistent=0',
    '--debug-no-sync',
  );
  await untilSynced(node);
  return own;
}

/** Three nodes, on loopback unless they are given hosts. The first gives out ids from 1, as `Site` expects. */
export async function startGalera(hosts: MariadbServer['host'][] = []) {
  const first = await MariadbServer.forGalera();
  const nodes = [first];
  const remove = async () => void (await Promise.all(nodes.map((node) => node.remove())));
  try {
    await startNode(first, []);
    await asRoot(first.socket, `CREATE USER wecode IDENTIFIED BY '${DB_PASSWORD}'; GRANT ALL ON \`site%\`.* TO wecode`);
    await first.kill('SIGTERM');
    while (nodes.length < 3) nodes.push(await MariadbServer.forGalera(first));
    const peers: string[] = [];
    for (const [at, node] of nodes.entries()) {
      node.host = hosts[at] ?? node.host;
      writeTransferScript(node);
      peers.push(await startNode(node, peers));
    }
  } catch (error) {
    await remove();
    throw error;
  }
  const offsets = await Promise.all(nodes.map(({ socket }) => asRoot(socket, 'SELECT @@auto_increment_offset AS at')));
  const ordered = [1, 2, 3].map((offset) => nodes[offsets.findIndex(([{ at }]) => Number(at) === offset)]);
  return { nodes: ordered as [MariadbServer, MariadbServer, MariadbServer], remove };
}
