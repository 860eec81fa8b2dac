// npm runs this to build a checkout, before packing one, and when it installs from a git URL.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const run = (program, ...args) => {
  if (spawnSync(program, args, { stdio: ['ignore', 2, 2] }).status !== 0) process.exit(1);
};

// Under "npm install -g git+…" and --omit=dev, npm has not installed what the build needs.
if (!existsSync('node_modules/.bin/tsc'))
  run(
    'npm',
    'ci',
    '--global=false',
    '--location=project',
    `--prefix=${process.cwd()}`,
    '--include=dev',
    '--ignore-scripts',
    '--no-dry-run',
    '--no-audit',
    '--no-fund',
  );
run(process.execPath, 'scripts/build.js');
