import type { ResolveHook } from 'node:module';

const LIBRARY = new URL('../index.js', import.meta.url).href;

/** Resolves a user's import of 'wecode-queue' to the running copy. Another copy's classes would fail instanceof. */
export const resolve: ResolveHook = (specifier, context, next) =>
  specifier === 'wecode-queue' ? { url: LIBRARY, shortCircuit: true } : next(specifier, context);
