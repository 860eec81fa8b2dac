import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import type { RunRequest, RunResult } from '../sandbox/protocol.ts';
import { Sandbox, succeeded, wasKilled } from '../sandbox/sandbox.ts';

/** The exit statuses with which an ICPC validator gives its verdict. */
export const ACCEPTS = 42;
export const REJECTS = 43;

export interface Side {
  setup: SandboxSetup;
  request: RunRequest;
}

interface Dialogue {
  result: RunResult;
  /** Undefined if the program's own failure is the verdict. */
  validation?: RunResult;
}

async function runJoined(program: Side, validator: Side, signal?: AbortSignal): Promise<Dialogue> {
  const [own, theirs] = Sandbox.pair(program.setup, validator.setup);
  const { limits } = validator.request;
  // If both sides wait for each other, the program must be the first to meet its limit.
  const validatorLimits = { ...limits, wallMs: limits.wallMs + program.request.limits.wallMs };
  const running = own.run({ ...program.request, stdin: undefined, isForkable: false, collect: undefined }, signal);
  const validating = theirs.run({ ...validator.request, limits: validatorLimits }, signal);
  try {
    // A validator that could not be run ends the wait too.
    const result = await Promise.race([running, validating.then(() => running)]);
    // A program that crashes may take the validator with it, so what the validator does next does not count.
    // problemtools has the same rule, except that it still blames a validator that then crashes.
    if (!succeeded(result) && !result.hasOutlivedPeer) return { result };
    return { result, validation: await validating };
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
  // A program that was rejected first may crash because of that.
  const isRejected = validation?.ending === 'exited' && validation.code === REJECTS;
  return { result: isRejected ? { ...result, ending: 'exited', code: 0 } : result, validation };
}
