// Runs the tests that use a database on servers of other Debian suites: node scripts/test-databases.js [SERVER [FILTER…]]
import { spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { unpackDebianTree } from './debian-tree.js';

const SERVERS = {
  mariadb: { suite: 'trixie', packages: ['mariadb-server-core'] },
  mysql: { suite: 'sid', packages: ['mysql-server-core'] },
};
const FOLDERS = [
  'adoption',
  'auth',
  'cli',
  'control',
  'daemon',
  'db',
  'grades',
  'jobs',
  'reports',
  'scoreboard',
  'submissions',
];

const [only, ...filters] = process.argv.slice(2);
if (only && !Object.hasOwn(SERVERS, only)) {
  console.error(`There is no server "${only}"; they are ${Object.keys(SERVERS).join(', ')}`);
  process.exit(2);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
for (const name of only ? [only] : Object.keys(SERVERS)) {
  const { suite, packages } = SERVERS[name];
  const tree = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'wecode-queue', `${name}-${suite}`);
  console.log(`Testing on ${name} of Debian ${suite}, unpacked in ${tree}`);
  unpackDebianTree(tree, suite, packages);
  const tests = filters.length > 0 ? filters : FOLDERS.map((folder) => `test/${folder}/`);
  const { status } = spawnSync('node_modules/.bin/vitest', ['run', '--config', 'test/vitest.config.ts', ...tests], {
    env: { ...process.env, TEST_DATABASE_TREE: tree },
    stdio: 'inherit',
  });
  if (status !== 0) process.exitCode = 1;
}
