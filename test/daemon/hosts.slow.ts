import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { runWecode } from '../helpers/cli.ts';
import { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { folderWith } from '../helpers/files.ts';
import { DB_PASSWORD } from '../helpers/mariadb-server.ts';
import { bystander } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { openConsole } from '../helpers/terminal.ts';

/** A daemon with its own network, pids and name. Its one link to the database is a socket that the test holds. */
async function startHost(site: Site, name: string) {
  const state = folderWith();
  const link = await new DatabaseProxy(inject('mariadbPort')).listen(join(state, 'link'));
  onTestFinished(() => link.close());
  const namespaces = [
    'unshare',
    '--map-current-user',
    '--keep-caps',
    '--net',
    '--pid',
    '--uts',
    '--fork',
    '--mount-proc',
    '--kill-child',
  ];
  const daemon = await Daemon.start(site, {
    state,
    flags: ['--workers', '1'],
    launcher: [...namespaces, 'sh', '-ec', `ip link set lo up; hostname ${name}; exec "$@"`, 'sh'],
    env: {
      WECODE_DATABASE_URL: `mysql://wecode:${encodeURIComponent(DB_PASSWORD)}@db/${site.databaseName}?unix_socket=${encodeURIComponent(join(state, 'link'))}`,
      WECODE_ON_WEB_HOST: 'false',
    },
  });
  return { daemon, link, state };
}

test("a host is cut off mid-item and comes back: nothing is lost or stored twice, and no host judges another's pid", async () => {
  const site = await Site.create('mariadb');
  // Its pid is alive on the web host, and dead on both of the others.
  const heldByPhp = await site.submit();
  await site.run(`UPDATE queue_items SET processid = ${bystander().pid}`);
  const interrupted = await site.submit({ score: 3000, gate: 'late' });
  const north = await startHost(site, 'north');
  await site.untilStarted(1);
  const long = await site.submit({ gate: 'go' });
  const south = await startHost(site, 'south');
  await site.untilStarted(2);

  // Each daemon is pid 1 of its host.
  expect(await site.column('SELECT CONCAT(hostname, daemon_pid) FROM wq_leases ORDER BY 1')).toEqual([
    'north1',
    'south1',
  ]);
  const { press, shows } = openConsole(['--state', south.state]);
  await shows(/RUNNING/);
  press('3');
  await shows(/south .*busy[\s\S]*north .*busy/);

  north.link.setSilent(true);
  site.rewrite(interrupted, 10_000);
  site.openGate('late');
  await south.daemon.logs(/daemon 1 on north stopped renewing its lease/);
  await shows(/The daemon on north has gone silent/);
  site.openGate('go');
  await expect.poll(() => site.count('queue_items')).toBe(1);

  north.link.setSilent(false);
  await north.daemon.logs(/counts for nothing/);
  await runWecode(['limit', '0', '--state', south.state]);
  const later = await site.submit();
  await expect.poll(() => site.count('queue_items')).toBe(1);

  expect(
    await site.column("SELECT CONCAT_WS(' ', submission_id, hostname, score) FROM wq_history ORDER BY submission_id"),
  ).toEqual([`${interrupted} south 10000`, `${long} south 10000`, `${later} north 10000`]);
  expect(site.fileOf(interrupted, `log-${interrupted}`)).toBe('answered 10000\n');
  expect(site.started()).not.toContain(heldByPhp);
});
