import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { peekAtNote } from '../config/remembered.ts';
import type { Settings } from '../config/settings.ts';
import { DEFAULT_PORT, suffixOf } from '../config/system-sites.ts';
import { SiteSettingsReader } from '../db/site-settings.ts';
import { requireDataFolder } from '../grades/data-folder.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import { isRoot } from '../support/os-user.ts';
import { thisHostId } from '../support/processes.ts';
import { type InspectedSite, inspectSite } from './inspect-site.ts';
import { type Account, accountOf } from './owner.ts';
import { installedServices, pathsOf, type Service, unitNameOf } from './service-files.ts';
import { handBack, liveDaemonHosts } from './takeover.ts';
import { fillUnit, shippedFile } from './unit.ts';

const DAEMON = fileURLToPath(new URL('../../daemon/main.js', import.meta.url));

function systemctl(root: string, ...words: string[]): string[] {
  if (root !== '/' || !existsSync('/run/systemd/system')) return [];
  const { status, stderr } = spawnSync('systemctl', words, { encoding: 'utf8' });
  if (status !== 0) throw new UserError(`"systemctl ${words.join(' ')}" failed: ${stderr.trim()}`);
  return [`Ran systemctl ${words.join(' ')}`];
}

function withSudoHint<Result>(change: () => Result): Result {
  try {
    return change();
  } catch (error) {
    throw codeOf(error) === 'EACCES' ? new UserError(`${messageOf(error)}; run this with sudo`) : error;
  }
}

/** What a service judges, and as whom. */
export interface Served {
  /** Undefined for a course. */
  wecode: { folder: string; dataFolder: string; testerPath: string | undefined } | undefined;
  account: Account;
  config: string | undefined;
}

function groupOf(user: string, cure: string): string {
  const { status, stdout } = spawnSync('id', ['-gn', '--', user], { encoding: 'utf8' });
  if (status !== 0) throw new UserError(`There is no user "${user}"; ${cure}`);
  return stdout.trim();
}

/** The service runs as the data folder's owner, the web server's user, so that each can replace the other's files. */
function webServerAccount(dataFolder: string, user: string | undefined): Account {
  const owner = accountOf(dataFolder);
  if (user === undefined && owner.user === 'root')
    throw new UserError(`${dataFolder} belongs to root; name the web server's user, like --user www-data`);
  if (user === undefined) return owner;
  const group = groupOf(user, "name the web server's, like --user www-data");
  return { user, group: owner.group === 'root' ? group : owner.group };
}

export function servedSite({ settings, site }: InspectedSite, user: string | undefined): Served {
  const { assignmentsRoot: dataFolder, testerPath } = site;
  requireDataFolder(dataFolder);
  return {
    wecode: { folder: settings.wecode ?? '', dataFolder, testerPath },
    account: webServerAccount(dataFolder, user),
    config: settings.flags.config,
  };
}

/** A course runs as its instructor, whose commands then need no login and no sudo. */
export function servedCourse({ flags }: Settings, user = process.env.SUDO_USER ?? userInfo().username): Served {
  const cure = "name the instructor's account with --user";
  if (user === 'root') throw new UserError(`A course must not run as root; ${cure}`);
  return { wecode: undefined, account: { user, group: groupOf(user, cure) }, config: flags.config };
}

/** Checks that the service's user can reach its files. Only root can test that, so others skip the check. */
function requireAccess({ account: { user, group }, wecode }: Served): void {
  if (!isRoot()) return;
  const everyone = 'install Node and wecode-queue for all users, not under a home folder';
  const webServer = "name the web server's user with --user";
  const checks: [test: string, path: string, cure: string][] = [
    ['-x', process.execPath, everyone],
    ['-r', DAEMON, everyone],
  ];
  if (wecode) checks.push(['-r', join(wecode.folder, '.env'), webServer], ['-w', wecode.dataFolder, webServer]);
  for (const [test, path, cure] of checks) {
    const groups = /^\d+$/.test(user) ? '--clear-groups' : '--init-groups';
    if (spawnSync('setpriv', ['--reuid', user, '--regid', group, groups, 'test', test, path]).status === 1)
      throw new UserError(`The user ${user} cannot ${test === '-w' ? 'write to' : 'read'} ${path}; ${cure}`);
  }
}

async function isFree(port: number): Promise<boolean> {
  const probe = createServer().listen(port, '127.0.0.1');
  return once(probe, 'listening')
    .then(
      () => true,
      () => false,
    )
    .finally(() => probe.close());
}

/** A named service keeps the port that it has. */
async function portFor({ root, name }: Service): Promise<number> {
  const installed = installedServices(root);
  const kept = installed.find((each) => each.name === name)?.ports[0];
  if (kept !== undefined) return kept;
  let port = DEFAULT_PORT + 1;
  while (installed.some(({ ports }) => ports.includes(port)) || !(await isFree(port))) port++;
  return port;
}

const isSameFolder = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && b !== undefined && existsSync(a) && realpathSync(a) === realpathSync(b);

/** Refuses to give a site a second service, or to overwrite another site's service. */
function refuseClash(service: Service, wecode: string | undefined): void {
  const ownName = service.name ? 'another --name' : 'a name of its own, like --name cs101';
  for (const other of installedServices(service.root)) {
    const flag = other.name ? ` --name ${other.name}` : '';
    const remove = `run "wecode service uninstall${flag}" first`;
    if (other.name !== service.name && isSameFolder(other.wecode, wecode))
      throw new UserError(`${unitNameOf(other)} already serves ${wecode}; to rename it, ${remove}`);
    const isSameSite = wecode === undefined ? other.isCourse : isSameFolder(other.wecode, wecode);
    if (other.name === service.name && !isSameSite)
      throw new UserError(
        `${unitNameOf(other)} already serves ${other.wecode ?? 'another site'}; give this site ${ownName}, or to replace that one, ${remove}`,
      );
  }
  // Reusing another site's state folder would give this site its secrets and its jobs.
  const { state } = pathsOf(service);
  const earlier = peekAtNote(state)?.wecode;
  if (earlier && existsSync(earlier) && !isSameFolder(earlier, wecode))
    throw new UserError(`${state} is the state folder of ${earlier}; give this site ${ownName}, or delete that folder`);
}

export async function unitFor(served: Served, service: Service): Promise<{ text: string; port: number }> {
  const { wecode, account } = served;
  const writable = wecode ? [wecode.dataFolder, wecode.testerPath ?? []].flat() : [];
  const config = served.config ? ['--config', served.config] : [];
  const own = service.name === undefined ? undefined : { suffix: suffixOf(service.name), port: await portFor(service) };
  const text = fillUnit({
    ...account,
    own,
    wecode: wecode?.folder,
    writable,
    command: [process.execPath, DAEMON, ...config],
  });
  return { text, port: own?.port ?? DEFAULT_PORT };
}

/** Returns what it did, a line each, and the port. It starts only a course, since a Wecode site has PHP workers to stop. */
export async function install(served: Served, service: Service): Promise<{ done: string[]; port: number }> {
  const { root } = service;
  const { account, wecode } = served;
  refuseClash(service, wecode?.folder);
  const { text, port } = await unitFor(served, service);
  if (root === '/') requireAccess(served);
  const write = (path: string, content: string, mode: number): string => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode });
    return `Wrote ${path}`;
  };
  const { unit, environment } = pathsOf(service);
  const done = withSudoHint(() => [
    `${write(unit, text, 0o644)}, to run as ${account.user}${service.name ? ` on port ${port}` : ''}`,
    // Only root may read the environment file, since the admin may put passwords in it.
    existsSync(environment) ? `Kept ${environment}` : write(environment, shippedFile('wecode-daemon.env'), 0o600),
    ...systemctl(root, 'daemon-reload'),
  ]);
  if (!wecode) for (const verb of ['enable', 'restart']) done.push(...systemctl(root, verb, unitNameOf(service)));
  return { done, port };
}

/** Hands judging back to PHP if this was the last daemon, since otherwise nothing would be judged. */
async function handBackIfLast(state: string): Promise<string[]> {
  if (!existsSync(state)) return [];
  return inspectSite({ state }, async ({ db, settings, site }) => {
    if (!site.isTakenOver || (await liveDaemonHosts(db)).some((host) => host !== thisHostId())) return [];
    return [(await handBack(db, new SiteSettingsReader(settings))).message];
  }).catch((error: unknown) => [
    `If this was the last daemon, run "wecode handback --wecode DIR". Checking for other daemons failed: ${messageOf(error)}`,
  ]);
}

/** Returns what it did, a line each. It keeps the state folder, and the environment file if that was edited. */
export async function uninstall(service: Service): Promise<string[]> {
  const { root } = service;
  const { unit, environment, state } = pathsOf(service);
  if (!existsSync(unit)) {
    const others = installedServices(root).map(({ name }) => (name ? `--name ${name}` : 'no --name'));
    if (others.length > 0) throw new UserError(`There is no ${unit}; choose a site with ${others.join(', or ')}`);
    return [`There is no ${unit}; nothing to do`];
  }
  const stopped = systemctl(root, 'disable', '--now', `${unitNameOf(service)}.service`);
  const removed = withSudoHint(() => {
    const isUntouched =
      existsSync(environment) && readFileSync(environment, 'utf8') === shippedFile('wecode-daemon.env');
    const paths = isUntouched ? [unit, environment] : [unit];
    for (const path of paths) rmSync(path);
    return paths.map((path) => `Removed ${path}`);
  });
  const kept = [environment, state].filter((path) => existsSync(path)).map((path) => `Kept ${path}`);
  return [...stopped, ...removed, ...systemctl(root, 'daemon-reload'), ...kept, ...(await handBackIfLast(state))];
}
