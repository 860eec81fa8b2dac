// Runs the tests on other releases of Node and on other database servers: node scripts/test-matrix.js [TARGET [FILTER…]]
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { unpackDebianTree } from './debian-tree.js';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'wecode-queue');
const DATABASE_TESTS = [
  'adoption',
  'alerts',
  'auth',
  'cli',
  'control',
  'daemon',
  'db',
  'jobs',
  'problems',
  'reports',
  'scoreboard',
  'submissions',
].map((folder) => `test/${folder}/`);

/** All tests, with this host's MariaDB. Node goes inside the checkout, since some tests run it as another user. */
function onNode(major) {
  const [folder, name] = [resolve(`node_modules/.cache/node-${major}`), `node-linux-${process.arch}`];
  const bin = join(folder, 'node_modules', name, 'bin');
  if (!existsSync(bin))
    execFileSync('npm', ['install', '--prefix', folder, '--no-audit', '--no-fund', `${name}@${major}`], {
      stdio: 'inherit',
    });
  return { env: { PATH: `${bin}:${process.env.PATH}` }, tests: [] };
}

function onDebianServer(name, suite, debianPackage) {
  const tree = join(CACHE, `${name}-${suite}`);
  unpackDebianTree(tree, suite, [debianPackage]);
  return { env: { TEST_DATABASE_TREE: tree }, tests: DATABASE_TESTS };
}

/** Debian has no MySQL 8. */
function onCondaMysql(version) {
  const tree = join(CACHE, `mysql-${version}`);
  if (!existsSync(join(tree, 'bin/mysqld'))) {
    const words = ['create', '-qy', '-p', tree, '--override-channels', '-c', 'conda-forge', `mysql-server=${version}`];
    if (spawnSync('micromamba', words, { stdio: 'inherit' }).status !== 0)
      throw new Error('micromamba could not install it from conda-forge; is micromamba installed?');
  }
  return { env: { TEST_DATABASE_TREE: tree }, tests: DATABASE_TESTS };
}

const TARGETS = {
  'node-20': () => onNode(20),
  'node-22': () => onNode(22),
  'node-24': () => onNode(24),
  'node-26': () => onNode(26),
  'mariadb-11': () => onDebianServer('mariadb', 'trixie', 'mariadb-server-core'),
  'mysql-8': () => onCondaMysql('8.4'),
  'mysql-9': () => onDebianServer('mysql', 'sid', 'mysql-server-core'),
};

function passesOn(target, filters) {
  console.log(`Testing on ${target}`);
  try {
    const { env, tests } = TARGETS[target]();
    const words = ['run', '--config', 'test/vitest.config.ts', ...(filters.length > 0 ? filters : tests)];
    return (
      spawnSync('node_modules/.bin/vitest', words, { env: { ...process.env, ...env }, stdio: 'inherit' }).status === 0
    );
  } catch (error) {
    console.error(`Cannot get ${target}: ${error.message}`);
    return false;
  }
}

const [only, ...filters] = process.argv.slice(2);
if (only && !Object.hasOwn(TARGETS, only)) {
  console.error(`There is no target "${only}"; they are ${Object.keys(TARGETS).join(', ')}`);
  process.exit(2);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const results = (only ? [only] : Object.keys(TARGETS)).map((target) => ({ target, passed: passesOn(target, filters) }));
for (const { target, passed } of results) console.log(`${passed ? 'passed' : 'FAILED'}  ${target}`);
if (!results.every(({ passed }) => passed)) process.exitCode = 1;
