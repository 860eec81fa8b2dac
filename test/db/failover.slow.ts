import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { checkDatabase } from '../../src/adoption/doctor-database.ts';
import { inspectWith } from '../../src/adoption/inspect-site.ts';
import { loadSettings } from '../../src/config/settings.ts';
import { connect } from '../../src/db/connect.ts';
import { sql } from '../../src/db/sql.ts';
import { Connections } from '../../src/jobs/stores/connections.ts';
import { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { asRoot, DB_PASSWORD, IS_MYSQL, MariadbServer } from '../helpers/mariadb-server.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const SMALL = ['--innodb-buffer-pool-size=32M', '--innodb-flush-log-at-trx-commit=0', '--loose-debug-no-sync'];
const WORDS = IS_MYSQL
  ? { source: 'SOURCE', change: 'CHANGE REPLICATION SOURCE', reset: 'RESET BINARY LOGS AND GTIDS', log: 'BINARY LOG' }
  : { source: 'MASTER', change: 'CHANGE MASTER', reset: 'RESET MASTER', log: 'MASTER' };
let primary: MariadbServer;
let replica: MariadbServer;
let certificate: string;
beforeAll(async () => {
  const folder = mkdtempSync(join(inject('scratch'), 'tls-'));
  certificate = join(folder, 'certificate.pem');
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -subj /CN=localhost -out certificate.pem';
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  execFileSync('openssl', [...request.split(' '), ...names], { cwd: folder, stdio: 'ignore' });
  const options = [...SMALL, `--ssl-cert=${certificate}`, `--ssl-key=${folder}/key.pem`];
  [primary, replica] = await Promise.all([
    MariadbServer.create(...options, '--server-id=1', '--log-bin=log', '--binlog-format=ROW'),
    MariadbServer.create(...options, '--server-id=2', '--read-only'),
  ]);
  const { source, change, reset } = WORDS;
  await asRoot(primary.port, reset);
  await asRoot(
    replica.port,
    `${change} TO ${source}_HOST = '127.0.0.1', ${source}_PORT = ${primary.port}, ${source}_USER = 'root'; START REPLICA`,
  );
});
afterAll(() => Promise.all([primary?.remove(), replica?.remove()]));

const at = (port: number) => `127.0.0.1:${port}`;
const listOf = (...ports: number[]) => ports.map(at).join(',');
const settingsOf = (site: Site, ...ports: number[]) =>
  loadSettings({ state: site.state, wecode: site.root, databaseHosts: listOf(...ports) }, {});

async function open(site: Site, ...ports: number[]) {
  const db = await connect({ address: (await settingsOf(site, ...ports)).database, besideWecode: true });
  onTestFinished(() => db.close());
  return db;
}

async function linkTo(port: number) {
  const link = await new DatabaseProxy(port).listen();
  onTestFinished(() => link.close());
  return link;
}

async function caughtUp() {
  const [{ File, Position }] = await asRoot(primary.port, `SHOW ${WORDS.log} STATUS`);
  await asRoot(replica.port, `SELECT ${WORDS.source}_POS_WAIT('${File}', ${Position}, 60)`);
}

function setReadOnly({ port }: MariadbServer, isReadOnly: boolean) {
  onTestFinished(() => asRoot(port, `SET GLOBAL read_only = ${!isReadOnly}`));
  return asRoot(port, `SET GLOBAL read_only = ${isReadOnly}`);
}

/** A database of the same name, with the same login, on the tests' usual server. */
async function strangerOf(site: Site) {
  const port = inject('mariadbPort');
  await asRoot(port, `CREATE DATABASE ${site.databaseName}`);
  const address = (await settingsOf(site, port)).database;
  await (await connect({ address, besideWecode: false })).close();
  return port;
}

test('at the start, it passes over addresses that are dead, silent or read-only, and says why if none is left', async () => {
  const site = await Site.create('mariadb', primary.port);
  await caughtUp();
  const [dead, silent] = [await linkTo(primary.port), await linkTo(primary.port)];
  const useless = [dead.port, silent.port, replica.port];
  dead.close();
  silent.setSilent(true);
  const [db] = await Promise.all([
    // On a loaded host a good server may seem silent too.
    until('it connects', () => open(site, ...useless, primary.port).catch(() => undefined)),
    expect(open(site, ...useless)).rejects.toThrow(/no address accepts writes: .*ECONNREFUSED.*silent for 3 s/),
  ]);
  expect(await db.first(sql`SELECT @@port AS port`)).toEqual({ port: primary.port });
});

test('a wrong password is named as for one address', async () => {
  const site = await Site.create('mariadb', primary.port);
  site.writeEnv({ DB_PASSWORD: 'wrong' });
  await expect(open(site, primary.port, replica.port)).rejects.toThrow(/refused the login.*DB_PASSWORD/);
});

test.each([
  ['dies', (link: DatabaseProxy) => link.close()],
  ['falls silent, under TLS', (link: DatabaseProxy) => link.setSilent(true)],
  ['becomes read-only', () => setReadOnly(primary, true)],
])('when the server in use %s, a daemon stores the result in hand on the promoted replica', async (how, fail) => {
  const site = await Site.create('mariadb', primary.port);
  const link = await linkTo(primary.port);
  const { port } = link;
  site.writeEnv({
    DB_HOST: listOf(port, replica.port),
    MYSQL_ATTR_SSL_CA: how.includes('TLS') ? `"${certificate}"` : '',
  });
  const ids = [await site.submit({ gate: 'go' }), await site.submit({ gate: 'go' })];
  const daemon = await Daemon.start(site, { flags: ['--workers', '1'] });
  await site.untilStarted(1);

  await fail(link);
  site.openGate('go');
  await caughtUp();
  await setReadOnly(replica, false);
  await daemon.logs(new RegExp(`Now using the database at ${at(replica.port)}, since ${at(port)} `));
  const results = `SELECT CONCAT(submission_id, ' ', score) AS result FROM ${site.databaseName}.wq_history ORDER BY 1`;
  await expect.poll(() => asRoot(replica.port, results)).toEqual(ids.map((id) => ({ result: `${id} 10000` })));
  expect(site.started()).toEqual(ids);
  if (!how.includes('read-only'))
    await daemon.logs(new RegExp(`The database at ${at(port)} cannot be used.*start or mend`));

  const settings = await settingsOf(site, port, replica.port);
  await expect
    .poll(async () => JSON.stringify(await inspectWith(settings, checkDatabase)))
    .toContain(`${at(replica.port)} accepts writes, and is in use by daemon ${daemon.pid}`);
  expect(await daemon.stop()).toBe(0);
});

test('two servers that both accept writes are refused, even a primary and its replica', async () => {
  const site = await Site.create('mariadb', primary.port);
  const refusal = /Both .* accept writes, but they are not nodes of one Galera cluster/;
  await expect(open(site, primary.port, await strangerOf(site))).rejects.toThrow(refusal);
  await caughtUp();
  await setReadOnly(replica, false);
  await expect(open(site, primary.port, replica.port)).rejects.toThrow(refusal);
});

test('it never moves to an unrelated server, in mid-run or after a restart', async () => {
  const site = await Site.create('mariadb', primary.port);
  const [own, stranger] = [await linkTo(primary.port), await linkTo(await strangerOf(site))];
  const ports = [own.port, stranger.port];
  stranger.dropsAnswers = true;
  const db = await until('it connects', () => open(site, ...ports).catch(() => undefined));
  stranger.dropsAnswers = false;
  own.close();
  const refusal = new RegExp(`${at(stranger.port)} holds another database`);
  await expect.poll(() => db.now().catch((error: Error) => error.message)).toMatch(refusal);
  await expect(open(site, ...ports)).rejects.toThrow(refusal);
});

test("a job connection's own list moves too", async () => {
  const site = await Site.create('mariadb', primary.port);
  const link = await linkTo(primary.port);
  const url = `mysql://wecode:${encodeURIComponent(DB_PASSWORD)}@${listOf(link.port, primary.port)}/${site.databaseName}`;
  const moves: string[] = [];
  const queue = { connections: { own: { driver: 'database', url } } } as const;
  const connections = new Connections({ ...site.settings, queue }, undefined, (message) => moves.push(message));
  onTestFinished(() => connections.close());
  const store = await connections.store('own');
  const job = { name: 'Note', args: '[]', delayMs: 0, priority: 0, uniqueKey: undefined, connection: undefined };
  await store.add([job]);
  link.close();
  await until('it answers again', () => store.now().catch(() => false));
  await store.add([job]);
  expect([await site.count('wq_jobs'), moves]).toEqual([2, [expect.stringMatching(/^The connection own: Now using/)]]);
});
