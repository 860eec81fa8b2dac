// npm runs this to build a checkout, before packing one, and when it installs from a git URL.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, lstatSync, mkdirSync, rmSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;
const GLOBAL_FOLDER = join(env.npm_config_global_prefix ?? '', 'lib/node_modules/wecode-queue');
const MARK = '.global-folder-was-reset';

function run([program, ...args], tries = 1) {
  for (let left = tries; left > 0; left--)
    if (spawnSync(program, args, { stdio: ['ignore', 2, 2] }).status === 0) return;
  process.exit(1);
}

function installInto(folder, which, tries) {
  const here = ['--global=false', '--location=project', `--prefix=${folder}`];
  run(['npm', 'ci', ...here, ...which, '--ignore-scripts', '--no-dry-run', '--no-audit', '--no-fund'], tries);
}

// For "npm install -g git+…", npm starts a second npm in its clone, and passes -g on by mistake. That one replaces the
// half-filled global folder with a link to the clone, which is then deleted. So take the link away now, and fill the
// folder again when the first npm runs this script.
if (env._PACOTE_NO_PREPARE_ && env.npm_config_global === 'true') {
  if (lstatSync(GLOBAL_FOLDER, { throwIfNoEntry: false })?.isSymbolicLink()) {
    unlinkSync(GLOBAL_FOLDER);
    mkdirSync(GLOBAL_FOLDER, { recursive: true });
    writeFileSync(MARK, '');
  }
  process.exit(0);
}

// Under -g and --omit=dev, npm has not installed what the build needs.
if (!existsSync('node_modules/.bin/tsc')) installInto(process.cwd(), ['--include=dev']);
run([process.execPath, 'scripts/build.js']);

if (existsSync(MARK)) {
  for (const name of ['package.json', 'package-lock.json']) copyFileSync(name, join(GLOBAL_FOLDER, name));
  // After a slow download the first npm is still unpacking there, which fails the clearing that "npm ci" begins with.
  installInto(GLOBAL_FOLDER, ['--omit=dev'], 4);
  rmSync(join(GLOBAL_FOLDER, 'package-lock.json'));
}
