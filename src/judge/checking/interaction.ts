import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import type { RunRequest, RunResult } from '../sandbox/protocol.ts';
import { Sandbox, succeeded, wasKilled } from '../sandbox/sandbox.ts';

/** The exit statuses with which an ICPC validator gives its verdict. */
export const ACCEPTS = 42;
export const REJECTS = 43;
/** The program's wall clock also runs while the validator sleeps. */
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

async function runJoined(program: Side, validator: Side, signal?: AbortSignal): Promise<Required<Dialogue>> {
  const [own, theirs] = Sandbox.pair(program.setup, validator.setup);
  const wallMs = INTERACTIVE_WALL_FACTOR * program.request.limits.wallMs;
  const programLimits = { ...program.request.limits, wallMs };
  // If both sides wait for each other, the program must be the first to meet its limit.
  const validatorLimits = { ...validator.request.limits, wallMs: validator.request.limits.wallMs + wallMs };
  const withoutInput = { ...program.request, stdin: undefined, isForkable: false, collect: undefined };
  try {
    const [result, validation] = await Promise.all([
      own.run({ ...withoutInput, limits: programLimits }, signal),
      theirs.run({ ...validator.request, limits: validatorLimits }, signal),
    ]);
    return { result, validation };
  } finally {
    own.close();
    theirs.close();
  }
}

/** Runs a program and a validator, each with its standard output joined to the other's standard input. */
export async function runInteractively(program: Side, validator: Side, signal?: AbortSignal): Promise<Dialogue> {
  let dialogue = await runJoined(program, validator, signal);
  if (Object.values(dialogue).some(wasKilled)) dialogue = await runJoined(program, validator, signal);
  const { result, validation } = dialogue;
  // A program that crashes may take the validator with it. One that was rejected first may crash because of that.
  if (!succeeded(result) && validation.hasOutlivedPeer) return { result };
  const isRejected = validation.ending === 'exited' && validation.code === REJECTS;
  return { result: isRejected ? { ...result, ending: 'exited', code: 0 } : result, validation };
}
