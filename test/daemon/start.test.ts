import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { copyOfBuild, folderWith, ROOT } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { DAEMON, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';

async function refusal(flags: string[], env = {}) {
  const { code, stderr } = await runNode(
    [DAEMON, '--state', folderWith(), ...(flags.includes('--port') ? [] : ['--port', '0']), ...flags],
    { env },
  );
  expect(stderr.trim().split('\n')).toHaveLength(1);
  return `${code} ${stderr}`;
}

test.each([
  [{ DB_PASSWORD: 'wrong' }, /^1 .*refused the login.*DB_PASSWORD in .*\.env/],
  [{ DB_PASSWORD: 'two words' }, /^1 .*\.env, line 5: DB_PASSWORD has a space/],
  [{ DB_DATABASE: 'site_missing' }, /^1 .*Unknown database.*DB_DATABASE/],
  [{ DB_PORT: 'abc' }, /^1 .*DB_PORT is "abc"/],
  [{ DB_CONNECTION: 'pgsql' }, /^1 .*DB_CONNECTION is "pgsql"/],
])('a .env with %o gives one clear line', async (changes, line) => {
  const site = await Site.create('mariadb');
  site.writeEnv(changes);
  expect(await refusal(site.flags)).toMatch(line);
});

test('so do bad flags and variables', async () => {
  expect(await refusal(['--wecode', '/no/such/folder'])).toMatch(/^1 .*no folder \/no\/such\/folder/);
  expect(await refusal(['--wecode', folderWith()])).toMatch(/^1 .*\.env: there is no such file/);
  expect(await refusal(['--workers', 'many'])).toMatch(
    /^2 .*--workers must be a whole number from 0 to 256, not "many"/,
  );
  expect(await refusal(['--tester', 'docker'])).toMatch(/^2 .*--tester must be one of builtin, script/);
  expect(await refusal(['--wrokers', '2'])).toMatch(/^2 .*Unknown argument: wrokers/);
  expect(await refusal([], { WECODE_GRACE_SECONDS: 'soon' })).toMatch(/^1 .*WECODE_GRACE_SECONDS must be/);
});

test("so do a port in use, a missing tester and a database that is not Wecode's", async () => {
  const site = await Site.create('mariadb');
  const daemon = await InProcessDaemon.start(site);
  expect(await refusal(['--port', `${daemon.port}`])).toMatch(/^1 .*is in use/);
  rmSync(join(site.root, 'tester'), { recursive: true });
  expect(await refusal([...site.flags, '--tester', 'script'])).toMatch(/^1 .*no tester\.sh in/);
  await site.run('DROP TABLE queue_items');
  expect(await refusal(site.flags)).toMatch(/^1 .*no queue_items table/);
});

test('the sample site is judged, with every kind of verdict, and its scoreboard printed', async () => {
  const { code, stdout } = await runNode([join(ROOT, 'dist/src/demo/main.js')]);
  for (const verdict of [
    'Accepted',
    'Wrong Answer',
    'Time Limit',
    'Memory Limit',
    'Runtime Error',
    'Compilation Error',
    'Syntax Error',
  ]) {
    expect(stdout).toContain(verdict);
  }
  expect(stdout).toMatch(/http:\/\/127.0.0.1:\d+\/student +login student6 +password \w{12}/);
  expect(stdout).toMatch(/^1 +student1 +Student 1 +CS101 +300 +300 +3 /m);
  expect(code).toBe(0);
});

test('it judges with linked dependencies, as pnpm installs them, and a socket for its log', async () => {
  const site = await Site.create('sqlite');
  const id = await site.submit();
  await Daemon.start(site, { entry: join(copyOfBuild(), 'dist/daemon/main.js') });
  await site.drained();
  expect((await site.submission(id))?.status).toBe('SCORE');
});

test.each(['CREATE INDEX', 'FROM settings'])(
  'a connection lost during the start, at %s, is waited for',
  async (words) => {
    const site = await Site.create('mariadb');
    const proxy = await new DatabaseProxy(inject('mariadbPort')).listen();
    onTestFinished(() => proxy.close());
    site.writeEnv({ DB_PORT: proxy.port });
    proxy.cutAt(words, 'before');
    const { log, port } = await InProcessDaemon.start(site);
    expect(log).toMatch(/waiting for/i);
    expect(log).not.toContain('Could not index');
    expect((await fetch(`http://127.0.0.1:${port}/health`)).status).toBe(200);
  },
);
