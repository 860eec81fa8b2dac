import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

const FOLDER = new URL('../../packages/', import.meta.url);

/**
 * The exports of a package that scripts/precompile.js has bundled. Only the build calls for it, in place of an import.
 * Another release of Node refuses the compiled code, and then compiles the source as usual.
 */
export function loadPrecompiled(name: string): Record<string, unknown> {
  const url = new URL(`${name}.js`, FOLDER);
  const cachedData = readFileSync(new URL(`${name}.cache`, FOLDER));
  const script = new Script(readFileSync(url, 'utf8'), { filename: fileURLToPath(url), cachedData });
  return script.runInThisContext()(createRequire(url), url.href);
}
