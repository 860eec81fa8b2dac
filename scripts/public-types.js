// Keeps only the declarations that the library's entry points reach. They name zod's types, so those are copied beside them.
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const ZOD = 'node_modules/zod/';
const ZOD_COPY = 'dist/zod-types/';

function reachedFiles() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entries = Object.values(exports).flatMap(({ types }) => types ?? []);
  const options = ['--ignoreConfig', '--listFilesOnly', '--noLib', '--module', 'nodenext'];
  const listed = execFileSync('node_modules/.bin/tsc', [...options, ...entries], { encoding: 'utf8' });
  return listed
    .trim()
    .split('\n')
    .map((path) => relative('.', path));
}

/** Users need neither zod nor Node's types. `Buffer` stands only where the daemon has decoded an input. */
function selfContained(path) {
  const zod = relative(dirname(path), `${ZOD_COPY}index.cjs`);
  return readFileSync(path, 'utf8')
    .replace(/(['"])zod\1/g, `'${zod}'`)
    .replace(/\bBuffer\b/g, 'Uint8Array');
}

export function keepPublicTypes() {
  const reached = reachedFiles();
  const foreign = reached.find((path) => !path.startsWith('dist/') && !path.includes(ZOD));
  if (foreign)
    throw new Error(`The library's types need ${foreign}, which users lack; mark what leads there @internal`);
  for (const path of readdirSync('dist', { recursive: true }).map((name) => join('dist', name))) {
    if (!path.endsWith('.d.ts')) continue;
    if (reached.includes(path)) writeFileSync(path, selfContained(path));
    else rmSync(path);
  }
  for (const path of reached.filter((each) => each.includes(ZOD))) cpSync(path, ZOD_COPY + path.split(ZOD)[1]);
}
