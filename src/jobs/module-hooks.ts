import { existsSync, readFileSync } from 'node:fs';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { resolve as resolveLibrary } from '../config/library-hook.ts';
import { toPlainBytes } from '../support/text.ts';

// Lets job files be TypeScript on any Node that we support, and import 'wecode-queue' wherever they are.

let jobsFolder = '';

export const initialize: InitializeHook<string> = (folderUrl) => {
  jobsFolder = folderUrl;
};

export const resolve: ResolveHook = (specifier, context, next) => {
  if (!specifier.startsWith('.') || !/\.m?ts$/.test(context.parentURL ?? ''))
    return resolveLibrary(specifier, context, next);
  // TypeScript lets ./a.js and ./a stand for ./a.ts.
  const spellings = [specifier, specifier.replace(/\.(m?)js$/, '.$1ts'), `${specifier}.ts`, `${specifier}.js`];
  return next(
    spellings.find((spelling) => /\.\w+$/.test(spelling) && existsSync(new URL(spelling, context.parentURL))) ??
      specifier,
    context,
  );
};

export const load: LoadHook = async (url, context, next) => {
  const isTypeScript = /^file:.*\.m?ts$/.test(url);
  const isJobFile = url.startsWith(jobsFolder) && /^[^/]+\.m?js$/.test(url.slice(jobsFolder.length));
  if (!isTypeScript && !isJobFile) return next(url, context);
  const sourcefile = fileURLToPath(url);
  const text = toPlainBytes(readFileSync(sourcefile)).toString();
  if (!isTypeScript)
    return /^\s*(import|export)\b/m.test(text)
      ? { format: 'module', source: text, shortCircuit: true }
      : next(url, context);
  const { transform } = await import('esbuild');
  const { code } = await transform(text, {
    loader: 'ts',
    format: 'esm',
    target: `node${process.versions.node}`,
    sourcemap: 'inline',
    sourcefile,
    keepNames: true,
  });
  return { format: 'module', source: code, shortCircuit: true };
};
