import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { runWecode } from '../helpers/cli.ts';
import { folderWith, ROOT, writeFile } from '../helpers/files.ts';
import { DB_PASSWORD } from '../helpers/mariadb-server.ts';
import { IS_ROOT, needRoot, SUDO } from '../helpers/root.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const UID = IS_ROOT ? 54_321 : (process.getuid?.() as number);
const SITE = '/srv/my site 100%';
const ECHO = '#include <stdio.h>\nint main() { int n; scanf("%d", &n); sleep(SECONDS); printf("%d\\n", n); }';

const run = async ([program, ...args]: string[]) => (await promisify(execFile)(program as string, args)).stdout;

async function startManager(site: Site) {
  const folder = folderWith();
  const [program, ...args] = [
    ...SUDO,
    'bash',
    join(ROOT, 'test/systemd/manager.sh'),
    folder,
    `${UID}`,
    ROOT,
    process.execPath,
    site.root,
  ];
  const manager = spawn(program as string, args);
  let said = '';
  manager.stderr.on('data', (text) => {
    said += text;
  });
  const ended = once(manager, 'exit');
  onTestFinished(async () => {
    manager.stdin.end();
    await ended;
  });
  await until('the manager listens', () => existsSync(join(folder, 'user/systemd/private'))).catch(() =>
    Promise.reject(new Error(said)),
  );
  const inside = [...SUDO, 'nsenter', '--mount', '--target', readFileSync(join(folder, 'manager.pid'), 'utf8').trim()];
  const asRoot = (...command: string[]) => run([...inside, ...command]);
  const asUser = (...command: string[]) =>
    asRoot(
      'setpriv',
      '--reuid',
      `${UID}`,
      '--regid',
      `${UID}`,
      '--clear-groups',
      'env',
      'XDG_RUNTIME_DIR=/run/user',
      'HOME=/run/home',
      ...command,
    );
  return { folder, asRoot, asUser };
}

test('the shipped unit is valid, and its exposure is at most 3.5', async () => {
  const unit = join(ROOT, 'systemd/wecode-daemon.service');
  expect(spawnSync('systemd-analyze', ['verify', '--recursive-errors=no', unit], { encoding: 'utf8' })).toMatchObject({
    status: 0,
  });
  const rating = /Overall exposure level.*: ([\d.]+)/.exec(
    await run(['systemd-analyze', 'security', '--offline=true', unit]),
  );
  expect(Number(rating?.[1])).toBeLessThanOrEqual(3.5);
});

test('install keeps an edited environment file, and uninstall removes only what it wrote', async () => {
  const [site, root] = [await Site.create('mariadb'), folderWith()];
  const wecode = (...args: string[]) => runWecode(['service', ...args, '--root', root]);
  const install = ['install', '--wecode', site.root, '--user', 'daemon'];
  const [unit, environment] = ['etc/systemd/system/wecode-daemon.service', 'etc/wecode-queue/wecode-daemon.env'].map(
    (path) => join(root, path),
  ) as [string, string];

  const { stdout: printed } = await wecode(...install, '--print');
  expect([printed, existsSync(unit)]).toEqual([
    expect.stringContaining(`Environment="WECODE_DIR=${site.root}"`),
    false,
  ]);
  expect((await wecode(...install)).stdout).toContain(`Wrote ${unit}, to run as daemon`);
  expect(readFileSync(unit, 'utf8')).toBe(printed);
  await wecode('uninstall');
  expect([existsSync(unit), existsSync(environment)]).toEqual([false, false]);

  writeFile(environment, 'WECODE_WORKERS=8\n');
  await wecode(...install);
  expect((await wecode('uninstall')).stdout).toContain(`Kept ${environment}`);
  expect(readFileSync(environment, 'utf8')).toBe('WECODE_WORKERS=8\n');
  expect(await wecode('install', '--wecode', site.root, '--user', 'no such')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no user "no such"'),
  });
});

test("a course's service runs as its instructor, and never replaces another site's", async () => {
  const [site, root] = [await Site.create('mariadb'), folderWith()];
  const install = (sudoer: string, ...args: string[]) =>
    runWecode(['service', 'install', ...args, '--root', root], { env: { SUDO_USER: sudoer } });
  expect((await install('daemon')).stderr).toContain('--wecode DIR for a Wecode site, or --course');
  expect((await install('root', '--course')).stderr).toContain('must not run as root');
  for (const _ of ['first', 'again'])
    expect((await install('daemon', '--course')).stdout).toMatch(/to run as daemon[\s\S]*:7420\/student/);
  const wecodeSite = ['--wecode', site.root, '--user', 'daemon'];
  expect((await install('daemon', ...wecodeSite)).stderr).toContain('already serves another site');
  await install('daemon', ...wecodeSite, '--name', 'web');
  expect((await install('daemon', '--course', '--name', 'web')).stderr).toContain(`already serves ${site.root}`);
});

test('under a real systemd: start, judge, reload, SIGKILL and restart, stop with work running, again under a name, and as a course', {
  timeout: 240_000,
}, async (context) => {
  needRoot(context);
  const site = await Site.create('mariadb');
  await site.set({ assignments_root: `${SITE}/assignments`, tester_path: `${SITE}/no tester` });
  const problemId = await site.addProblem({ timeLimitMs: 30_000 });
  const submit = async (seconds: number) => {
    const id = await site.submit({ problemId, source: ECHO.replace('SECONDS', `${seconds}`), queue: false });
    await run([...SUDO, 'chown', '-R', `${UID}:${UID}`, site.data]);
    await site.run(`INSERT INTO queue_items (submission_id, type) VALUES (${id}, 'judge')`);
    return id;
  };
  const first = await submit(0);

  const { folder, asRoot, asUser } = await startManager(site);
  const service = (...words: string[]) =>
    asRoot('/run/node', '/run/checkout/dist/src/cli/main.js', 'service', ...words, '--root', '/run/root');
  await service('install', '--wecode', SITE);
  // A user manager cannot change the user. The rest of the unit stays, with a free port and a quicker watchdog.
  const forUserManager = '[Service]\nUser=\nGroup=\nEnvironment=WECODE_PORT=0\nWatchdogSec=8\n';
  writeFile(join(folder, 'drop-in'), forUserManager);
  await asRoot('install', '-D', '-m644', '/run/drop-in', '/run/units/wecode-daemon.service.d/test.conf');
  const systemctl = (...words: string[]) => asUser('systemctl', '--user', ...words);
  const show = async (name: string) => (await systemctl('show', '--value', '-p', name, 'wecode-daemon')).trim();
  const journal = (...flags: string[]) => asRoot('journalctl', '--namespace=test', '-o', 'cat', ...flags);
  await systemctl('daemon-reload');

  await systemctl('start', 'wecode-daemon').catch(async (error) =>
    Promise.reject(new Error(`${error} status ${await show('ExecMainStatus')}\n${await journal()}`)),
  );
  await site.drained();
  expect((await site.submission(first))?.score).toBe(10_000);
  const { uid, mode } = statSync(join(site.userFolder(first), `result-${first}.html`));
  expect([uid, mode & 0o777]).toEqual([UID, 0o664]);
  await expect.poll(() => show('StatusText')).toBe('0 running, 0 waiting');

  const pid = await show('MainPID');
  await systemctl('reload', 'wecode-daemon');
  await expect.poll(() => journal('-p', 'info..info')).toContain('Reloaded the config');
  const firstPing = await show('WatchdogTimestampMonotonic');
  await expect.poll(() => show('WatchdogTimestampMonotonic')).not.toBe(firstPing);
  expect([await show('ActiveState'), await show('MainPID')]).toEqual(['active', pid]);

  // Its first run cannot end before the kill, and its second ends at once.
  const interrupted = await submit(60);
  await expect.poll(() => show('StatusText')).toBe('1 running, 0 waiting');
  writeFile(site.sourcePath(interrupted), ECHO.replace('SECONDS', '0'));
  await systemctl('kill', '--kill-who=main', '--signal=KILL', 'wecode-daemon');
  await site.drained();
  expect([(await site.submission(interrupted))?.score, await show('NRestarts')]).toEqual([10_000, '1']);
  await expect.poll(() => journal('-p', 'warning..warning')).toMatch(/will be tried again: daemon \d+ is gone/);

  const running = await submit(3);
  await until('it runs', () => site.count('queue_items WHERE processid IS NOT NULL'));
  await systemctl('stop', 'wecode-daemon');
  expect([(await site.submission(running))?.score, await show('Result')]).toEqual([10_000, 'success']);
  expect(await journal()).not.toContain(DB_PASSWORD);

  // Without its ReadWritePaths the same site is read-only, so the results above were written through them.
  await service('uninstall');
  const port = /on port (\d+)/.exec(await service('install', '--wecode', SITE, '--name', 'b'))?.[1];
  writeFile(join(folder, 'drop-in'), '[Service]\nUser=\nGroup=\nReadWritePaths=\n');
  await asRoot('install', '-D', '-m644', '/run/drop-in', '/run/units/wecode-daemon-b.service.d/test.conf');
  await systemctl('daemon-reload');
  await systemctl('start', 'wecode-daemon-b');
  expect(await (await fetch(`http://127.0.0.1:${port}/health`)).text()).toContain(`${SITE}/assignments is read-only`);
  expect(await asRoot('find', '/run/home', '-name', 'control.sock')).toMatch(/wecode-queue-b\/control\.sock\n$/);

  await systemctl('stop', 'wecode-daemon-b');
  const pages = /http:\S+\/student/.exec(await service('install', '--course', '--user', `${UID}`, '--name', 'c'))?.[0];
  writeFile(join(folder, 'drop-in'), '[Service]\nUser=\nGroup=\n');
  await asRoot('install', '-D', '-m644', '/run/drop-in', '/run/units/wecode-daemon-c.service.d/test.conf');
  await systemctl('daemon-reload');
  await systemctl('start', 'wecode-daemon-c');
  expect(await (await fetch(`${pages}`)).text()).toContain('type="password"');
  const state = (await asRoot('find', '/run/home', '-name', 'wecode-queue-c')).trim();
  const schedules = await asUser('/run/node', '/run/checkout/dist/src/cli/main.js', 'schedules', '--state', state);
  expect(schedules).toMatch(/Backup +At 03:00/);
});
