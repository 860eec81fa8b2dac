import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { folderWith } from '../helpers/files.ts';
import { startGalera, statusOf, untilSynced } from '../helpers/galera.ts';
import { glusterServer } from '../helpers/mounts.ts';
import { privateNetwork } from '../helpers/network.ts';
import { needRoot } from '../helpers/root.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

// The recipe "Three hosts" of docs/scaling.md. The test plays the web app, and the file server is on the switch.

test('three hosts hold an exam, and the one whose database all use is cut off and comes back', async (context) => {
  needRoot(context);
  const { hub, hosts } = await privateNetwork(['north', 'south', 'west']);
  const { nodes, remove } = await startGalera(hosts);
  onTestFinished(remove);
  const [webNode, lostNode] = nodes;
  const lostAt = hosts.findIndex(({ address }) => address === lostNode.host.address);
  const lost = hosts[lostAt] as (typeof hosts)[number];
  const webLink = await new DatabaseProxy(webNode.socket).listen();
  onTestFinished(() => webLink.close());
  const site = await Site.create('mariadb', webLink.port);

  const fileServer = await glusterServer({ host: hub.address, launcher: hub.rootLauncher });
  const shared = await fileServer.mount({ launcher: hub.rootLauncher });
  cpSync(site.data, shared.path, { recursive: true });
  rmSync(site.data, { recursive: true });
  symlinkSync(shared.path, site.data);

  const addresses = [lostNode, webNode, nodes[2]].map(({ host, port }) => `${host.address}:${port}`);
  const starting = hosts.map(async ({ launcher, rootLauncher }) => {
    const own = await fileServer.mount({ launcher: rootLauncher });
    const atSamePath = ['sh', '-ec', `mount --bind ${own.path} ${shared.path}; exec "$@"`, 'sh'];
    return Daemon.start(site, {
      state: folderWith(),
      launcher: [...launcher, 'unshare', '--pid', '--fork', '--mount-proc', '--kill-child', ...atSamePath],
      env: { WECODE_DATABASE_HOSTS: addresses.join(','), WECODE_WORKERS: '1' },
    });
  });
  const daemons = await Promise.all(starting);
  for (const { log } of daemons) expect(log).toMatch(new RegExp(`judging from .* at ${addresses[0]}`));

  /** With one slot on each host, each gets one of three. */
  async function occupyAll(gate: string) {
    const ids = await site.submitMany(3, { score: 3000, gate });
    const isBusy = async () => new Set(await site.column('SELECT hostname FROM wq_leases')).size === 3;
    await until('each host judges one', async () => ids.every((id) => site.started().includes(id)) && isBusy(), 100);
    return ids;
  }
  const running = await occupyAll('before');
  const waiting: number[] = [];
  for (const score of [4000, 9000, 6000]) waiting.push(await site.submit({ user: 'ann', score }));

  await lost.cutOff();
  site.openGate('before');
  await until(
    'the others go on as a cluster of two',
    async () => (await statusOf(webNode, 'wsrep_cluster_size')) === '2',
  );
  for (const daemon of daemons.toSpliced(lostAt, 1))
    await daemon.logs(new RegExp(`Now using the database at .*, since ${addresses[0]}`));
  await untilSynced(webNode);
  await site.drained();
  await until('the lost node knows', async () => (await statusOf(lostNode, 'wsrep_cluster_status')) === 'non-Primary');

  await lost.reconnect();
  await untilSynced(lostNode);
  const later = await occupyAll('after');
  site.openGate('after');
  await site.drained();

  const ids = [...running, ...waiting, ...later];
  const stored = "FROM wq_history WHERE outcome = 'judged'";
  expect(await site.column(`SELECT submission_id ${stored} ORDER BY 1`)).toEqual(ids);
  // It stored nothing that it had in hand when it was cut off, and it judges again.
  const [firstOfLost] = await site.column(`SELECT MIN(submission_id) ${stored} AND hostname = '${lost.name}'`);
  expect(later).toContain(firstOfLost);
  expect(await site.column(`SELECT pre_score FROM submissions WHERE is_final AND id IN (${waiting})`)).toEqual([9000]);
  for (const id of ids)
    await expect.poll(() => site.fileOf(id, `log-${id}`)).toBe(`answered ${(await site.submission(id))?.score}\n`);
}, 400_000);
