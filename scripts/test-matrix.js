// Runs the tests on other releases of Node and on other database servers: node scripts/test-matrix.js [TARGET [FILTER…]]
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { unpackDebianTree } from './debian-tree.js';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'wecode-queue');

/** Returns the folder of its program. It goes inside the checkout, since some tests run Node as another user. */
function fetchNode(major) {
  const [folder, name] = [resolve(`node_modules/.cache/node-${major}`), `node-linux-${process.arch}`];
  const bin = join(folder, 'node_modules', name, 'bin');
  if (!existsSync(bin))
    execFileSync('npm', ['install', '--prefix', folder, '--no-audit', '--no-fund', `${name}@${major}`], {
      stdio: 'inherit',
    });
  return bin;
}

function debianServer(name, suite) {
  const tree = join(CACHE, `${name}-${suite}`);
  unpackDebianTree(tree, suite, [`${name}-server-core`]);
  return tree;
}

/** Debian has no MySQL 8. */
function condaMysql(version) {
  const tree = join(CACHE, `mysql-${version}`);
  const words = ['create', '-qy', '-p', tree, '--override-channels', '-c', 'conda-forge', `mysql-server=${version}`];
  if (!existsSync(join(tree, 'bin/mysqld')) && spawnSync('micromamba', words, { stdio: 'inherit' }).status !== 0)
    throw new Error('micromamba could not install MySQL from conda-forge; is micromamba installed?');
  return tree;
}

// Each Node is paired with one server, so that four runs cover them all.
const TARGETS = {
  'node20-mariadb10': { node: 20, fetchServer: () => undefined },
  'node22-mariadb11': { node: 22, fetchServer: () => debianServer('mariadb', 'trixie') },
  'node24-mysql8': { node: 24, fetchServer: () => condaMysql('8.4') },
  'node26-mysql9': { node: 26, fetchServer: () => debianServer('mysql', 'sid') },
};

function passesOn(target, filters) {
  console.log(`Testing on ${target}`);
  try {
    const { node, fetchServer } = TARGETS[target];
    const env = { ...process.env, PATH: `${fetchNode(node)}:${process.env.PATH}`, TEST_DATABASE_TREE: fetchServer() };
    const words = ['run', '--config', 'test/vitest.all.config.ts', ...filters];
    return spawnSync('node_modules/.bin/vitest', words, { env, stdio: 'inherit' }).status === 0;
  } catch (error) {
    console.error(`Cannot set up ${target}: ${error.message}`);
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
