import { readFileSync } from 'node:fs';
import type { InitializeHook, LoadHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { toPlainBytes } from '../support/text.ts';

// tsx compiles and resolves. This hook, below it, hands it each file as plain UTF-8, and as an ES module whatever the
// nearest package.json says.

let jobsFolder = '';

export const initialize: InitializeHook<string> = (folderUrl) => {
  jobsFolder = folderUrl;
};

export const load: LoadHook = async (url, context, next) => {
  const { protocol, pathname } = new URL(url);
  const isJobFile = url.startsWith(jobsFolder) && /^[^/]+\.m?js$/.test(url.slice(jobsFolder.length));
  const isJson = pathname.endsWith('.json') && context.format === 'json';
  if (protocol !== 'file:' || !(isJobFile || isJson || /\.m?ts$/.test(pathname))) return next(url, context);
  const source = toPlainBytes(readFileSync(fileURLToPath(url))).toString();
  if (isJobFile && !/^\s*(import|export)\b/m.test(source)) return next(url, context);
  return { format: isJson ? 'json' : 'module', source, shortCircuit: true };
};
