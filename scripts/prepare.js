// npm runs this to build a checkout, before packing one, and when it installs from a git URL.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { env } = process;

function run(program, ...args) {
  if (spawnSync(program, args, { stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
}

// For "npm install -g git+…", npm starts a second npm in its clone, and passes -g on by mistake. That one replaces the
// global folder with a link to the clone, which is later deleted. So put the folder back. It had nothing in it that we
// need, since the package brings its dependencies along.
if (env._PACOTE_NO_PREPARE_ && env.npm_config_global === 'true') {
  const folder = join(env.npm_config_global_prefix ?? '', 'lib/node_modules/wecode-queue');
  if (lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink()) {
    unlinkSync(folder);
    mkdirSync(folder);
  }
  process.exit(0);
}

// Under -g and --omit=dev, npm has not installed what the build needs.
if (!existsSync('node_modules/.bin/tsc')) {
  const here = ['--global=false', '--location=project', `--prefix=${process.cwd()}`];
  run('npm', 'ci', ...here, '--include=dev', '--ignore-scripts', '--no-dry-run', '--no-audit', '--no-fund');
}
run(process.execPath, 'scripts/build.js');
