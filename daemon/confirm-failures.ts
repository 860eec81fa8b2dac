import { dialectsOf, mainDialect } from '../src/judge/languages/languages.ts';
import type { BuiltinSetup } from '../src/judge/testers/builtin-tester.ts';
import { watchForRefusals } from '../src/judge/testers/host-refusals.ts';
import { selfTest } from '../src/judge/testers/self-test.ts';
import type { JudgeWorker } from '../src/judge/testers/task.ts';
import { FULL_SCORE, type JudgeRequest } from '../src/judge/types.ts';
import type { Handler } from '../src/pool/serve.ts';

async function requireToolchain(setup: BuiltinSetup, request: JudgeRequest, signal: AbortSignal): Promise<void> {
  const language = mainDialect(dialectsOf(setup.languages, request.extension, request.testerPath));
  const fault = language && (await selfTest(setup, language, signal)).fault;
  if (fault) throw new Error(`the toolchain of ${request.extension} no longer works: ${fault}`);
}

/** Lets a result that costs points stand only if the host is not to blame. Otherwise it throws, and the item is held. */
export function confirmingFailures(judge: Handler<JudgeWorker>, setup: BuiltinSetup | undefined): Handler<JudgeWorker> {
  return async (task, context) => {
    const { tester, request } = task;
    if (!setup || tester.name !== 'builtin') return judge(task, context);
    const requireNoRefusal = watchForRefusals();
    const result = await judge(task, context);
    if ('score' in result && result.score === FULL_SCORE) return result;
    requireNoRefusal();
    // After a restart, judging begins on a remembered self-test, and the toolchain may have broken since.
    if (tester.isUnconfirmed) await requireToolchain(setup, request, context.signal);
    return result;
  };
}
