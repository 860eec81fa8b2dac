import { randomUUID } from 'node:crypto';
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { loadSettings } from '../../src/config/settings.ts';
import { prepareStateFolder } from '../../src/config/state-folder.ts';
import { openDatabase } from '../../src/db/connect.ts';
import { hasTable } from '../../src/db/migrate.ts';
import { sql } from '../../src/db/sql.ts';
import { runWecode } from '../helpers/cli.ts';
import { PASSWORD } from '../helpers/control.ts';
import { FIXTURES, folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { jobsFolder } from '../helpers/jobs.ts';
import { asRoot, DB_PASSWORD } from '../helpers/mariadb-server.ts';
import { ENGINES } from '../helpers/site.ts';

const RELEASES = join(FIXTURES, 'releases');

async function loadIntoMariadb(release: string) {
  const [port, name] = [inject('mariadbPort'), `site${randomUUID().replaceAll('-', '')}`];
  await asRoot(port, `CREATE DATABASE ${name}; USE ${name}; ${readFileSync(join(RELEASES, release, 'mariadb.sql'))}`);
  return `mysql://wecode:${encodeURIComponent(DB_PASSWORD)}@127.0.0.1:${port}/${name}`;
}

/** As if the copy had been closed just now. Or its emptied item would be pruned, and its job and its report would be due. */
async function rejuvenate(env: NodeJS.ProcessEnv) {
  const db = await openDatabase((await loadSettings({}, env)).database);
  const { nowMs } = db.dialect;
  await db.run(sql`UPDATE wq_shelved_items SET shelved_at = ${nowMs}`);
  await db.run(sql`UPDATE wq_jobs SET wake_at = ${nowMs} + 3600000 WHERE state = 'delayed'`);
  await db.run(sql`UPDATE wq_builtin_schedules SET done_until = ${nowMs}`);
  if (await hasTable(db, 'wq_rejudges')) await db.run(sql`UPDATE wq_rejudges SET queued_until = ${nowMs}`);
  await db.close();
}

describe.each(readdirSync(RELEASES))('a database of release %s', (release) => {
  test.each(ENGINES)('opens whole on %s', async (engine) => {
    const state = folderWith();
    prepareStateFolder(state);
    if (engine === 'sqlite')
      copyFileSync(join(RELEASES, release, 'wecode.sqlite'), join(state, 'private/wecode.sqlite'));
    const env = {
      WECODE_STATE: state,
      WECODE_DATABASE_URL: engine === 'mariadb' ? await loadIntoMariadb(release) : '',
      WECODE_TESTER_PATH: folderWith({ 'tester.sh': '#!/bin/sh' }),
      XDG_CONFIG_HOME: folderWith(),
    };
    await rejuvenate(env);
    const jobs = jobsFolder({ Yearly: "schedule() { return this.every('year'); } handle() {}" });
    await InProcessDaemon.start({ flags: ['--jobs', jobs.folder], state }, { env });
    const wecode = async (words: string, input = '') =>
      JSON.parse((await runWecode([...words.split(' '), '--json'], { env, input })).stdout);

    expect(await wecode('status')).toMatchObject({ paused: true, waiting: 1, canRestore: true });
    expect((await wecode('history')).items.at(-1)).toMatchObject({ username: 'Trần', score: 7500 });
    expect((await wecode('audit --search queue/empty')).total).toBe(1);
    const { items } = await wecode('job list');
    expect(items.filter(({ name }: { name: string }) => name !== 'Step')).toMatchObject([
      { name: 'Broken', state: 'failed', error: 'kept' },
      { name: 'Later', args: '[{"name":"Trần"}]' },
    ]);
    expect((await wecode('schedule list')).items).toContainEqual(
      expect.objectContaining({ name: 'Yearly', paused: true }),
    );
    expect((await wecode('report --latest')).text).not.toBe('');
    if (release !== '0.1.0') {
      expect(await wecode('rejudge show 1')).toMatchObject({
        state: 'applied',
        items: [{ submission: 1, before: { score: 7500 }, after: { score: 10_000 } }],
      });
      expect((await wecode('queue')).items).toMatchObject([{ isPaused: true }]);
      expect((await wecode('class list')).items).toMatchObject([{ name: 'Lớp 1' }]);
      expect((await wecode('assignment show 1')).extensions).toMatchObject([{ username: 'student' }]);
      expect(items.filter(({ name }: { name: string }) => name === 'Step')).toHaveLength(2);
    }
    if (release >= '0.3.0') {
      expect(JSON.stringify(await wecode('problem solution 1'))).toContain('echo.py');
      expect(JSON.stringify(await wecode('assignment points 1 student'))).toMatch(/42\.5.*Đúng ý/);
      expect(JSON.stringify(await wecode('assignment show 1'))).toContain(`${Date.UTC(2029, 2, 9, 23, 59, 59)}`);
      expect((await wecode('similar 1 --last')).state).toBe('ready');
    }
    expect((await wecode('restore')).count).toBe(1);
    expect((await wecode('login instructor', PASSWORD)).user.roles).toEqual(['instructor', 'viewer']);
  });
});
