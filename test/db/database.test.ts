import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { Alerts } from '../../src/alerts/alerts.ts';
import { connect, openDatabase } from '../../src/db/connect.ts';
import { takeLock } from '../../src/db/database.ts';
import { databaseMessage } from '../../src/db/errors.ts';
import { createWecodeTables, migrate } from '../../src/db/migrate.ts';
import { sql } from '../../src/db/sql.ts';
import { parseWecodeTime } from '../../src/db/time.ts';
import { judgeNext } from '../helpers/claims.ts';
import { runWecode } from '../helpers/cli.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { asRoot, MariadbServer } from '../helpers/mariadb-server.ts';
import { CLI, DAEMON, runNode } from '../helpers/processes.ts';
import { ENGINES, Site, silentLog } from '../helpers/site.ts';

async function another(address: Site['settings']['database']) {
  const db = await openDatabase(address);
  onTestFinished(() => db.close());
  return db;
}

describe.each(ENGINES)('on %s', (engine) => {
  test('daemons that start together migrate once, also over a half-done migration', async () => {
    const site = await Site.create(engine);
    const applied = await site.column('SELECT name FROM wq_migrations');
    for (const table of ['wq_migrations', 'wq_history']) await site.run(`DROP TABLE ${table}`);
    await Promise.all([1, 2, 3].map(async () => migrate(await another(site.settings.database))));
    expect([await site.column('SELECT name FROM wq_migrations'), await site.count('wq_history')]).toEqual([applied, 0]);
  });

  test("a newer release's schema is refused, with both versions", async () => {
    const site = await Site.create(engine);
    await site.db.insert('wq_migrations', { scope: 'site', name: '999_future.sql' });
    await expect(migrate(site.db)).rejects.toThrow(/at 999_future.sql, but this release knows only up to 0\d\d_/);
  });

  test('deferred statements run in order and before the commit, and one that fails stops all after it', async () => {
    const { db } = await Site.create(engine);
    const value = `'; DELETE FROM wq_settings; -- ? \\`;
    const add = (name: string) => sql`INSERT INTO wq_settings (name, value) VALUES (${name}, ${value})`;
    const seen = await db.transaction(async (tx) => {
      await tx.defer(add('a'));
      const rows = await tx.all(sql`SELECT value FROM wq_settings WHERE name = 'a'`);
      await tx.defer(add('b'));
      return rows;
    });
    expect(seen).toEqual([{ value }]);
    const failing = db.transaction(async (tx) => {
      for (const name of ['c', 'a', 'd']) await tx.defer(add(name));
    });
    expect(await failing.catch(databaseMessage)).toMatch(/Duplicate entry|UNIQUE constraint/);
    expect(await db.all(sql`SELECT name FROM wq_settings ORDER BY name`)).toEqual([{ name: 'a' }, { name: 'b' }]);
  });

  test('values stay values, and times are UTC', async () => {
    const site = await Site.create(engine);
    const value = `'; DROP TABLE users; -- \\ $key ? :name 😀 ệ`;
    await site.set({ site_name: value });
    expect(await site.column("SELECT value FROM settings WHERE `key` = 'site_name'")).toEqual([value]);
    await site.submit();
    const [queued] = await site.column('SELECT created_at FROM queue_items');
    expect(Math.abs((parseWecodeTime(queued) ?? 0) - Date.now())).toBeLessThan(600_000);
    expect(Math.abs((await site.db.now()) - Date.now())).toBeLessThan(600_000);
  });

  test('a setting that is not a number raises an alert, and the last good value stands', async () => {
    const site = await Site.create(engine);
    expect((await site.reader.read(site.db)).limit).toBe(2);
    await site.set({ concurent_queue_process: ' 5 ' });
    await site.reader.read(site.db);
    await site.set({ concurent_queue_process: 'five' });
    expect((await site.reader.read(site.db)).limit).toBe(5);
    expect(site.alerts.list()).toMatchObject([
      { message: expect.stringContaining('concurent_queue_process is "five"') },
    ]);
  });
});

test('on SQLite, writes that meet a busy file are not lost', async () => {
  const address = { kind: 'file' as const, path: join(folderWith(), 'db.sqlite') };
  const [holder, writer] = [await another(address), await another(address)];
  await createWecodeTables(holder);
  let writes: Promise<unknown> | undefined;
  await holder.transaction(async (tx) => {
    writes = Promise.all(['a', 'b', 'c'].map((key) => writer.insert('settings', { key, value: '' })));
    // This read is answered after those writes have had their first try.
    await writer.now();
    await tx.insert('settings', { key: 'first', value: '' });
  });
  await writes;
  await writer.insert('settings', { key: 'last', value: '' });
  expect(await holder.all(sql`SELECT COUNT(*) AS n FROM settings`)).toEqual([{ n: 5 }]);
});

test('on SQLite, writers get the file in the order in which they came, so that none starves in a rush', async () => {
  const { db } = await Site.create('sqlite');
  const numbers = Array.from({ length: 30 }, (_, at) => at);
  const order: number[] = [];
  const writes: Promise<unknown>[] = [];
  await db.transaction(async (tx) => {
    for (const number of numbers) {
      writes.push(db.transaction(async () => order.push(number)));
      await nextTurn();
    }
    await tx.now();
  });
  await Promise.all(writes);
  expect(order).toEqual(numbers);
});

test('on SQLite, text that is not UTF-8 is read with marks in place of its bad bytes, and a NUL does not cut it', async () => {
  const site = await Site.create('sqlite');
  await site.submit();
  await site.run("UPDATE users SET display_name = CAST(X'4AE9726F6D65' AS text)");
  await site.set({ site_name: '\ufeffa\0b' });
  await InProcessDaemon.start(site, { flags: ['--workers', '0'] });
  expect((await runWecode(['queue', '--search', 'rome', '--json', '--state', site.state])).stdout).toContain(
    'J\ufffdrome',
  );
  expect(
    await site.all("SELECT value, X'00FF' AS bytes, 0.5 AS half, NULL AS none FROM settings WHERE `key` = 'site_name'"),
  ).toEqual([{ value: '\ufeffa\0b', bytes: Buffer.from([0, 255]), half: 0.5, none: null }]);
});

describe('on MariaDB', () => {
  test("the session keeps the server's time zone", async () => {
    expect(await (await Site.create('mariadb')).column('SELECT @@session.time_zone')).toEqual(['+07:00']);
  });

  test("the server's own defaults lose no write, and a binary log of statements is named with its cure", async () => {
    const server = await MariadbServer.create(
      '--log-bin=log',
      '--completion-type=CHAIN',
      '--sql-mode=PAD_CHAR_TO_FULL_LENGTH',
    );
    onTestFinished(() => server.remove());
    await asRoot(server.port, 'SET GLOBAL autocommit = 0');
    const site = await Site.create('mariadb', server.port);
    await site.submit();
    await site.set({ site_name: 'kept' });
    const other = await another(site.settings.database);
    expect(await other.all(sql`SELECT value, type FROM settings, queue_items WHERE \`key\` = 'site_name'`)).toEqual([
      { value: 'kept', type: 'judge' },
    ]);

    await site.forgetUs();
    await asRoot(server.port, "SET GLOBAL binlog_format = 'STATEMENT'");
    for (const command of [
      [CLI, 'doctor'],
      [DAEMON, '--port', '0'],
    ]) {
      const { code, stdout, stderr } = await runNode([...command, ...site.flags, '--state', site.state]);
      expect([code, stdout + stderr]).toEqual([1, expect.stringContaining('binlog_format to MIXED or ROW')]);
    }
  });

  test('a deadlocked transaction is run again, whole', async () => {
    const site = await Site.create('mariadb');
    let arrive = () => {};
    const bothHoldOne = new Promise<void>((resolve) => {
      let count = 0;
      arrive = () => ++count === 2 && resolve();
    });
    const cross = (first: 'claim' | 'scoreboard', second: 'claim' | 'scoreboard') =>
      site.db.transaction(async (tx) => {
        await takeLock(tx, first);
        await tx.insert('wq_scoreboards_due', { assignment_id: 1 });
        arrive();
        await bothHoldOne;
        await takeLock(tx, second);
      });
    await Promise.all([cross('claim', 'scoreboard'), cross('scoreboard', 'claim')]);
    expect(await site.count('wq_scoreboards_due')).toBe(2);
  });

  test('a frozen holder loses the claim lock', async () => {
    const site = await Site.create('mariadb');
    let counter: number | undefined;
    const frozen = site.db.transaction(async (tx) => {
      await takeLock(tx, 'claim');
      counter = await site.db.transaction((other) => takeLock(other, 'claim'));
      await tx.now();
    });
    await expect(frozen).rejects.toThrow();
    expect(counter).toBe(0);
  });

  test("a user who may not index Wecode's tables gets an alert and a working queue", async () => {
    const site = await Site.create('mariadb');
    const username = `u${site.databaseName.slice(4, 20)}`;
    await site.run('DROP INDEX wq_queue_items_waiting ON queue_items');
    await asRoot(
      inject('mariadbPort'),
      `CREATE USER ${username}@'127.0.0.1'; GRANT SELECT, INSERT, UPDATE, DELETE, CREATE ON ${site.databaseName}.* TO ${username}@'127.0.0.1'`,
    );
    for (const table of await site.column("SHOW TABLES LIKE 'wq\\_%'")) await site.run(`DROP TABLE ${table}`);
    await site.db.close();
    const alerts = new Alerts(silentLog);
    const address = { ...site.settings.database, username, password: '' };
    site.db = await connect({ address, besideWecode: true, alerts, signal: AbortSignal.timeout(60_000) });
    await site.submit();
    expect(await judgeNext(site)).toMatchObject({ outcome: 'judged' });
    expect(alerts.list()).toMatchObject([{ key: 'index' }]);
  });
});
