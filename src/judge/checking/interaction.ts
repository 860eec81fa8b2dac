import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import type { RunRequest, RunResult } from '../sandbox/protocol.ts';
import { Sandbox, succeeded } from '../sandbox/sandbox.ts';

/** The exit statuses with which an ICPC validator gives its verdict. */
export const ACCEPTS = 42;
export const REJECTS = 43;
/** The program's wall clock also runs while the validator thinks. */
const INTERACTIVE_WALL_FACTOR = 3;

export interface Side {
  setup: SandboxSetup;
  request: RunRequest;
}

export interface Dialogue {
  result: RunResult;
  /** Undefined if the program's own failure is the verdict. */
  validation?: RunResult;
}

/** Runs a program and a validator, each with its standard output joined to the other's standard input. */
export async function runInteractively(program: Side, validator: Side, signal?: AbortSignal): Promise<Dialogue> {
  const [own, theirs] = Sandbox.pair(program.setup, validator.setup);
  const { limits } = validator.request;
  const wallMs = INTERACTIVE_WALL_FACTOR * program.request.limits.wallMs;
  let first: Sandbox | undefined;
  const run = (each: Sandbox, given: RunRequest): Promise<RunResult> =>
    each.run(given, signal).finally(() => {
      first ??= each;
    });
  const [result, validation] = await Promise.all([
    run(own, {
      ...program.request,
      limits: { ...program.request.limits, wallMs },
      stdin: undefined,
      isForkable: false,
      collect: undefined,
    }),
    run(theirs, { ...validator.request, limits: { ...limits, wallMs: limits.wallMs + wallMs } }),
  ]).finally(() => {
    for (const each of [own, theirs]) each.close();
  });
  // A program that crashes may take the validator with it. One that was rejected first may crash because of that.
  if (!succeeded(result) && first === own) return { result };
  const isRejected = validation.ending === 'exited' && validation.code === REJECTS;
  return { result: isRejected ? { ...result, ending: 'exited', code: 0 } : result, validation };
}
