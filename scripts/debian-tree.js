// Unpacks packages of another Debian suite, with all that they depend on, into a folder. Nothing on the host changes.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

function hostMirror() {
  const mirrors = execFileSync('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian'], {
    encoding: 'utf8',
  });
  const [mirror] = mirrors.split('\n');
  if (!mirror) throw new Error('apt knows no Debian mirror; use a Debian host, and run "apt-get update"');
  return mirror;
}

/** Does nothing if `tree` exists. */
export function unpackDebianTree(tree, suite, packages) {
  if (existsSync(tree)) return;
  const work = `${tree}.draft`;
  rmSync(work, { recursive: true, force: true });
  for (const folder of ['lists/partial', 'archives/partial', 'none', 'tree'])
    mkdirSync(join(work, folder), { recursive: true });
  writeFileSync(join(work, 'sources.list'), `deb [signed-by=${KEYRING}] ${hostMirror()} ${suite} main\n`);
  // With nothing listed as installed, apt fetches every dependency, the C library included.
  writeFileSync(join(work, 'status'), '');
  const settings = {
    'Dir::Etc::SourceList': join(work, 'sources.list'),
    'Dir::Etc::SourceParts': join(work, 'none'),
    'Dir::State': work,
    'Dir::State::status': join(work, 'status'),
    'Dir::Cache': work,
    'Debug::NoLocking': 'true',
    'APT::Sandbox::User': userInfo().username,
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} "${value}";`);
  // The host's hooks would clean or refresh the host's own caches.
  const hooks = ['APT::Update::Post-Invoke', 'APT::Update::Post-Invoke-Success'].map((name) => `#clear ${name};`);
  writeFileSync(join(work, 'apt.conf'), [...lines, ...hooks].join('\n'));
  const apt = (...words) =>
    execFileSync('apt-get', ['-qq', '-c', join(work, 'apt.conf'), ...words], { stdio: 'inherit' });
  apt('update');
  apt('install', '--download-only', '--no-install-recommends', '-y', ...packages);
  for (const name of readdirSync(join(work, 'archives')).filter((each) => each.endsWith('.deb')))
    execFileSync('dpkg-deb', ['-x', join(work, 'archives', name), join(work, 'tree')]);
  renameSync(join(work, 'tree'), tree);
  rmSync(work, { recursive: true });
}
