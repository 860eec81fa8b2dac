import { readFileSync } from 'node:fs';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { toPlainBytes } from '../support/text.ts';

// tsx compiles and resolves a user's files. This hook gives tsx each file as plain UTF-8, and as an ES module whatever the
// nearest package.json says.

let jobsFolder = '';

export const initialize: InitializeHook<string> = (folderUrl) => {
  jobsFolder = folderUrl;
};

const isTypeScript = (url: string): boolean => /^file:[^?#]*\.m?ts($|[?#])/.test(url);

export const resolve: ResolveHook = async (specifier, context, next) => {
  const resolved = await next(specifier, context);
  return isTypeScript(resolved.url) ? { ...resolved, format: 'module' } : resolved;
};

export const load: LoadHook = async (url, context, next) => {
  const { protocol, pathname } = new URL(url);
  const isJobFile = url.startsWith(jobsFolder) && /^[^/]+\.m?js$/.test(url.slice(jobsFolder.length));
  const isJson = pathname.endsWith('.json') && context.format === 'json';
  if (protocol !== 'file:' || !(isJobFile || isJson || isTypeScript(url))) return next(url, context);
  const source = toPlainBytes(readFileSync(fileURLToPath(url))).toString();
  if (isJobFile && !/^\s*(import|export)\b/m.test(source)) return next(url, context);
  return { format: isJson ? 'json' : 'module', source, shortCircuit: true };
};
