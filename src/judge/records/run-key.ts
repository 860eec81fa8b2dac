import { BuildCache } from '../languages/build-cache.ts';
import type { Execution } from '../languages/run-program.ts';
import { digestOf } from './content-store.ts';

/** Two runs with one key are the same experiment. */
export function runKeyOf(runtime: string, { program, limits, stdin }: Execution): string {
  return BuildCache.keyOf([runtime, program.id, JSON.stringify(limits), digestOf(stdin)]).slice(0, 32);
}
