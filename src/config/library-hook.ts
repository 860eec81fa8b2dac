import { readFileSync } from 'node:fs';
import type { LoadHook, ResolveHook } from 'node:module';

const CHUNKS = new URL('../../chunks/', import.meta.url).href;

const ENTRIES = new Map([
  ['wecode-queue', new URL('../index.js', import.meta.url).href],
  ['wecode-queue/client', new URL('../client.js', import.meta.url).href],
]);

/** Resolves a user's import of 'wecode-queue' to the running copy. Another copy's classes would fail instanceof. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const url = ENTRIES.get(specifier);
  return url ? { url, shortCircuit: true } : next(specifier, context);
};

/** Keeps our own code from tsx, which would rewrite it. For the Redis client that takes more memory than a job may use. */
export const load: LoadHook = (url, context, next) =>
  url.startsWith(CHUNKS)
    ? { format: 'module', source: readFileSync(new URL(url)), shortCircuit: true }
    : next(url, context);
