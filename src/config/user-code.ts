import { existsSync, statSync } from 'node:fs';
import { register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';

let hasLibraryHook = false;
let typeScript: Promise<void> | undefined;

function nearestTsconfig(folder: string): string | false {
  const path = join(folder, 'tsconfig.json');
  return existsSync(path) ? path : dirname(folder) !== folder && nearestTsconfig(dirname(folder));
}

function hookLibrary(): void {
  if (!hasLibraryHook) register('./library-hook.js', import.meta.url);
  hasLibraryHook = true;
}

async function registerTsx(folder: string): Promise<void> {
  // tsx keeps its cache in /tmp, where another user could plant code.
  process.env.TSX_DISABLE_CACHE = '1';
  // A user's code imports the library. Once there are hooks, each of its imports is a round trip to their thread.
  await import(new URL('../index.js', import.meta.url).href);
  hookLibrary();
  register('./source-hook.js', import.meta.url, { data: pathToFileURL(`${folder}/`).href });
  (await import('tsx/esm/api')).register({ tsconfig: nearestTsconfig(folder) });
}

/** Lets this process import TypeScript. The first `folder` chooses the tsconfig.json. */
export function enableTypeScript(folder: string): Promise<void> {
  typeScript ??= registerTsx(folder);
  return typeScript;
}

/** What the config file exports. */
export async function importConfig(path: string, source: string): Promise<{ default?: unknown }> {
  if (/\.m?ts$/.test(path)) await enableTypeScript(dirname(path));
  // A module hook costs a thread, so we register ours only for a file that imports something.
  else if (/^\s*import\b|\bawait import\(/m.test(source)) hookLibrary();
  // Node keeps a module for ever under its URL, so a reload needs a new one.
  return import(`${pathToFileURL(path).href}?changed=${statSync(path).mtimeMs}`);
}
