import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runWecode } from '../helpers/cli.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { CLI, cleanEnv } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { TUI } from '../helpers/terminal.ts';

test('a second site never replaces the first, and with --name has its own unit, settings, state folder and port', async () => {
  const [first, second, third] = [
    await Site.create('mariadb'),
    await Site.create('mariadb'),
    await Site.create('mariadb'),
  ];
  const root = folderWith();
  const service = (...args: string[]) => runWecode(['service', ...args, '--root', root]);
  const install = (site: Site, ...flags: string[]) =>
    service('install', '--wecode', site.root, '--user', 'daemon', ...flags);
  const unitPath = (suffix: string) => join(root, `etc/systemd/system/wecode-daemon${suffix}.service`);
  const unit = (suffix: string) => readFileSync(unitPath(suffix), 'utf8');
  const portOf = (suffix: string) => /^Environment=WECODE_PORT=(\d+)$/m.exec(unit(suffix))?.[1];

  await install(first);
  const original = unit('');
  expect(await install(second)).toMatchObject({ code: 1, stderr: expect.stringMatching(/already serves .*--name/) });
  expect((await install(first, '--name', 'twice')).stderr).toContain('wecode-daemon already serves');
  expect((await install(second, '--name', '../x')).code).toBe(2);
  expect((await install(second, '--name', 'b')).stdout).toContain(
    '--now wecode-daemon-b && sudo wecode takeover --site b',
  );
  expect((await install(third, '--name', 'b')).stderr).toContain('wecode-daemon-b already serves');
  await install(third, '--name', 'c');
  for (const line of [
    'EnvironmentFile=-/etc/wecode-queue/wecode-daemon-b.env',
    'Environment=WECODE_STATE=%S/wecode-queue-b',
    'StateDirectory=wecode-queue-b',
    'RuntimeDirectory=wecode-queue-b',
    'WorkingDirectory=%t/wecode-queue-b',
    'SyslogIdentifier=wecode-daemon-b',
  ])
    expect(unit('-b').split('\n')).toContain(line);
  expect(spawnSync('systemd-analyze', ['verify', '--recursive-errors=no', unitPath('-b')]).status).toBe(0);
  const ports = [portOf('-b'), portOf('-c')];
  expect(new Set([...ports, '7420', undefined]).size).toBe(4);
  await install(second, '--name', 'b');
  expect([portOf('-b'), portOf('-c'), unit('')]).toEqual([...ports, original]);

  await service('uninstall');
  expect((await service('uninstall')).stderr).toContain('--name b, or --name c');
  await service('uninstall', '--name', 'b');
  expect(['', '-b', '-c'].map((suffix) => existsSync(unitPath(suffix)))).toEqual([false, false, true]);
  writeFile(join(root, 'var/lib/wecode-queue/private/started-with.json'), JSON.stringify({ wecode: first.root }));
  expect((await install(second)).stderr).toContain('is the state folder of');
});

test('--site chooses the daemon, and without it no named site is guessed', async () => {
  const lib = folderWith();
  const sites = [];
  for (const name of ['a', 'b']) {
    const site = await Site.create('mariadb');
    await site.set({ site_name: `Class ${name}` });
    await InProcessDaemon.start(site, { state: join(lib, `wecode-queue-${name}`) });
    sites.push(site);
  }
  const home = join(lib, 'home');
  mkdirSync(home);
  const run = (...args: string[]) =>
    new Promise<string>((resolve) =>
      execFile(
        'bwrap',
        ['--dev-bind', '/', '/', '--bind', lib, '/var/lib', process.execPath, ...args],
        { env: { ...cleanEnv, XDG_STATE_HOME: home } },
        (_, stdout, stderr) => resolve(stdout + stderr),
      ),
    );
  expect(await run(CLI, 'status', '--site', 'a')).toMatch(/^Class a/);
  expect(await run(TUI, '--site', 'b')).toMatch(/^Class b/);
  expect(await run(CLI, 'empty', '--yes')).toContain('Choose a site with --site; this host has a, b');
  expect(await run(CLI, 'handback')).toContain('This host has the sites a, b');
  expect(await run(CLI, 'status', '--site', 'c')).toContain('there are a, b');
  expect(await run(CLI, 'takeover', '--site', 'b')).toContain('The daemon now judges');
  expect(await Promise.all(sites.map((site) => site.count("wq_settings WHERE name = 'limit'")))).toEqual([0, 1]);
});
