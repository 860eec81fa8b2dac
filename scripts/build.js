// Fills dist/ with the types, the bundled code, and the files that the code reads at run time.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { copyPackages } from './copy-packages.js';
import { noticesOf } from './notices.js';
import { keepPublicTypes } from './public-types.js';

const ASSETS = [
  'src/db/migrations',
  'src/db/job-migrations',
  'src/db/job-additions',
  'src/db/job-order',
  'src/db/wecode-tables.sql',
  'src/judge/languages/huge-pages.c',
  'src/judge/languages/instantiate.cpp',
  'src/judge/sandbox/supervisor',
  'src/demo/site',
  'src/student/assets',
];
/** Of these packages we ship only the WebAssembly, and the file that loads it. */
const GRAMMARS = [
  'web-tree-sitter',
  ...['c', 'cpp', 'java', 'javascript', 'python'].map((name) => `tree-sitter-${name}`),
];
const wasmOf = (name) => `node_modules/${name}/${name}.wasm`;

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const removeBuild = () => rmSync('dist', { recursive: true, force: true });
removeBuild();
// Half a build would pass for an up-to-date one.
process.on('exit', (code) => code === 0 || removeBuild());
const { status } = spawnSync('node_modules/.bin/tsc', { stdio: 'inherit' });
if (status !== 0) {
  if (status === null) console.error('TypeScript is not installed: run "npm ci" first.');
  process.exit(1);
}
keepPublicTypes();
copyPackages();
for (const asset of ASSETS) cpSync(asset, `dist/${asset}`, { recursive: true });
for (const name of GRAMMARS) cpSync(wasmOf(name), `dist/grammars/${name}.wasm`);
const loader = readFileSync('node_modules/web-tree-sitter/web-tree-sitter.js', 'utf8');
writeFileSync('dist/grammars/web-tree-sitter.js', loader.replace(/^\/\/# sourceMappingURL=.*$/m, ''));
// Imported late, so that a missing "npm ci" gets the message above.
const { bundle } = await import('./bundle.js');
const { bundleCli } = await import('./bundle-cli.js');
const { bundleConsole } = await import('./bundle-console.js');
const { precompilePackages } = await import('./precompile.js');
const { plugin, inputs } = await precompilePackages();
const bundled = await Promise.all([bundle(plugin), bundleCli(plugin), bundleConsole()]);
writeFileSync('dist/NOTICES.txt', noticesOf([...inputs, ...bundled.flat(), ...GRAMMARS.map(wasmOf)]));
for (const command of Object.values(JSON.parse(readFileSync('package.json', 'utf8')).bin)) chmodSync(command, 0o755);
