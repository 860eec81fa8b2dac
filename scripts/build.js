// Compiles the TypeScript into dist/ and copies the files that the code reads at run time.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const ASSETS = [
  'src/db/migrations',
  'src/db/job-migrations',
  'src/db/job-additions',
  'src/db/wecode-tables.sql',
  'src/judge/languages/huge-pages.c',
  'src/judge/languages/instantiate.cpp',
  'src/judge/sandbox/supervisor',
  'src/demo/site',
];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync('node_modules/.bin/tsc', { stdio: 'inherit' });
if (status !== 0) {
  rmSync('dist', { recursive: true, force: true });
  if (status === null) console.error('TypeScript is not installed: run "npm ci" first.');
  process.exit(1);
}
for (const asset of ASSETS) cpSync(asset, `dist/${asset}`, { recursive: true });
await (await import('./bundle-console.js')).bundleConsole();
for (const command of Object.values(JSON.parse(readFileSync('package.json', 'utf8')).bin)) chmodSync(command, 0o755);
