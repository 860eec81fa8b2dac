import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SYSTEM_STATE } from '../config/state-folder.ts';
import { SiteSettingsReader } from '../db/site-settings.ts';
import { requireDataFolder } from '../submissions/load-work.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import { thisHostId } from '../support/processes.ts';
import { type InspectedSite, inspectSite } from './inspect-site.ts';
import { type Account, accountOf } from './owner.ts';
import { handBack, liveDaemonHosts } from './takeover.ts';
import { fillUnit, shippedFile, UNIT_NAME } from './unit.ts';

const UNIT_PATH = `/etc/systemd/system/${UNIT_NAME}`;
const ENVIRONMENT_PATH = '/etc/wecode-queue/wecode-daemon.env';
const DAEMON = fileURLToPath(new URL('../../daemon/main.js', import.meta.url));

/** `root` is / for this host, and otherwise a folder that stands for it, as when an image is built. */
function systemctl(root: string, ...words: string[]): string[] {
  if (root !== '/' || !existsSync('/run/systemd/system')) return [];
  const { status, stderr } = spawnSync('systemctl', words, { encoding: 'utf8' });
  if (status !== 0) throw new UserError(`"systemctl ${words.join(' ')}" failed: ${stderr.trim()}`);
  return [`Ran systemctl ${words.join(' ')}`];
}

function asRoot<Result>(change: () => Result): Result {
  try {
    return change();
  } catch (error) {
    throw codeOf(error) === 'EACCES' ? new UserError(`${messageOf(error)}; run this with sudo`) : error;
  }
}

/** The owner of the data is the web server's user, so each can read and replace what the other writes. */
function serviceAccount(dataFolder: string, user: string | undefined): Account {
  const owner = accountOf(dataFolder);
  if (user === undefined && owner.user === 'root')
    throw new UserError(`${dataFolder} belongs to root; name the web server's user, like --user www-data`);
  if (user === undefined) return owner;
  const { status, stdout } = spawnSync('id', ['-gn', '--', user], { encoding: 'utf8' });
  if (status !== 0) throw new UserError(`There is no user "${user}"; name the web server's, like --user www-data`);
  return { user, group: owner.group === 'root' ? stdout.trim() : owner.group };
}

/** Only root can ask on another user's behalf. */
function requireAccess({ user, group }: Account, wecode: string, dataFolder: string): void {
  if (process.getuid?.() !== 0) return;
  const everyone = 'install Node and wecode-queue for all users, not under a home folder';
  for (const [test, path, cure] of [
    ['-x', process.execPath, everyone],
    ['-r', DAEMON, everyone],
    ['-r', join(wecode, '.env'), "name the web server's user with --user"],
    ['-w', dataFolder, "name the web server's user with --user"],
  ] as const) {
    const groups = /^\d+$/.test(user) ? '--clear-groups' : '--init-groups';
    if (spawnSync('setpriv', ['--reuid', user, '--regid', group, groups, 'test', test, path]).status === 1)
      throw new UserError(`The user ${user} cannot ${test === '-w' ? 'write to' : 'read'} ${path}; ${cure}`);
  }
}

export function unitFor(
  { settings, site }: InspectedSite,
  user: string | undefined,
): { text: string; account: Account } {
  const { wecode = '' } = settings;
  requireDataFolder(site.assignmentsRoot);
  const account = serviceAccount(site.assignmentsRoot, user);
  const writable = [site.assignmentsRoot, site.testerPath ?? []].flat();
  const config = settings.flags.config ? ['--config', settings.flags.config] : [];
  return { account, text: fillUnit({ ...account, wecode, writable, command: [process.execPath, DAEMON, ...config] }) };
}

/** Returns what it did, a line each. It starts nothing. */
export function install(inspected: InspectedSite, user: string | undefined, root: string): string[] {
  const { text, account } = unitFor(inspected, user);
  if (root === '/') requireAccess(account, inspected.settings.wecode ?? '', inspected.site.assignmentsRoot);
  const write = (path: string, content: string, mode: number): string => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode });
    return `Wrote ${path}`;
  };
  const environment = join(root, ENVIRONMENT_PATH);
  return asRoot(() => [
    `${write(join(root, UNIT_PATH), text, 0o644)}, to run as ${account.user}`,
    // It may come to hold passwords.
    existsSync(environment) ? `Kept ${environment}` : write(environment, shippedFile('wecode-daemon.env'), 0o600),
    ...systemctl(root, 'daemon-reload'),
  ]);
}

/** With PHP idle and the last daemon gone, nothing would be judged. */
async function handBackIfLast(state: string): Promise<string[]> {
  if (!existsSync(state)) return [];
  return inspectSite({ state }, async ({ db, settings, site }) => {
    if (!site.isTakenOver || (await liveDaemonHosts(db)).some((host) => host !== thisHostId())) return [];
    return [(await handBack(db, new SiteSettingsReader(settings))).message];
  }).catch((error: unknown) => [
    `If this was the last daemon, run "wecode handback --wecode DIR". We could not tell: ${messageOf(error)}`,
  ]);
}

/** Returns what it did, a line each. What the site and the admin have stored stays. */
export async function uninstall(root: string): Promise<string[]> {
  const [unit, environment, state] = [join(root, UNIT_PATH), join(root, ENVIRONMENT_PATH), join(root, SYSTEM_STATE)];
  if (!existsSync(unit)) return [`There is no ${unit}; nothing to do`];
  const stopped = systemctl(root, 'disable', '--now', UNIT_NAME);
  const removed = asRoot(() => {
    const isUntouched =
      existsSync(environment) && readFileSync(environment, 'utf8') === shippedFile('wecode-daemon.env');
    const paths = isUntouched ? [unit, environment] : [unit];
    for (const path of paths) rmSync(path);
    return paths.map((path) => `Removed ${path}`);
  });
  const kept = [environment, state].filter((path) => existsSync(path)).map((path) => `Kept ${path}`);
  return [...stopped, ...removed, ...systemctl(root, 'daemon-reload'), ...kept, ...(await handBackIfLast(state))];
}
