import type { ResolveHook } from 'node:module';

const LIBRARY = new URL('../index.js', import.meta.url).href;

/** Gives a user's file this very copy of the library, wherever the file is. The classes of another copy would be strangers. */
export const resolve: ResolveHook = (specifier, context, next) =>
  specifier === 'wecode-queue' ? { url: LIBRARY, shortCircuit: true } : next(specifier, context);
