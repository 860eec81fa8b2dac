import { setFlagsFromString } from 'node:v8';

/**
 * V8 optimizes code on other threads, which take their cores from students' programs. Little of ours runs often enough to
 * repay that. Call it once all packages are loaded: after a flag has changed, V8 refuses the precompiled ones.
 */
export function optimizeOnlyHotCode(): void {
  // Later versions count calls instead, and have no such flag.
  if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=2000000');
}
