import { BuildCache } from '../languages/build-cache.ts';
import type { Execution } from '../languages/run-program.ts';
import { identityOf } from '../languages/speedups.ts';
import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import { digestOf } from './content-store.ts';

/** Differs after any change to what a built program runs on. */
export function runtimeIdentityOf(language: Execution['language'], sandbox: SandboxSetup): string {
  const { run, toolchain, libraries } = language;
  const onHost = toolchain ? [] : [...sandbox.toolchainFolders, ...(libraries?.() ?? [])];
  return BuildCache.keyOf([sandbox.supervisor, identityOf(run[0] ?? '', toolchain), ...run, ...onHost]);
}

/** Two runs with one key are the same experiment. */
export function runKeyOf(runtime: string, { program, limits, stdin }: Execution): string {
  return BuildCache.keyOf([runtime, program.id, JSON.stringify(limits), digestOf(stdin)]).slice(0, 32);
}
