import type { ResolveHook } from 'node:module';

const ENTRIES = new Map([
  ['wecode-queue', new URL('../index.js', import.meta.url).href],
  ['wecode-queue/client', new URL('../client.js', import.meta.url).href],
]);

/** Resolves a user's import of 'wecode-queue' to the running copy. Another copy's classes would fail instanceof. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const url = ENTRIES.get(specifier);
  return url ? { url, shortCircuit: true } : next(specifier, context);
};
