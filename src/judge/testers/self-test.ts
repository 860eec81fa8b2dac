import { messageOf, withSecondTry } from '../../support/errors.ts';
import { BuildCache } from '../languages/build-cache.ts';
import { Compiler } from '../languages/compiler.ts';
import type { Language } from '../languages/language.ts';
import { runProgram } from '../languages/run-program.ts';
import { COMPILER_LIMITS, describeEnding } from '../limits.ts';
import { findProgram } from '../sandbox/bubblewrap.ts';
import { succeeded, wasKilled } from '../sandbox/sandbox.ts';
import { Sandboxes } from '../sandbox/sandboxes.ts';
import type { BuiltinSetup } from './builtin-tester.ts';
import { watchForRefusals } from './host-refusals.ts';

/** `fault` says why the toolchain cannot be used; `warning` how it differs from Wecode's. */
export interface SelfTest {
  fault?: string;
  warning?: string;
}

async function compileAndRun(
  setup: BuiltinSetup,
  sandboxes: Sandboxes,
  language: Language,
  signal: AbortSignal,
): Promise<SelfTest> {
  const compiler = new Compiler(sandboxes, new BuildCache(setup.cacheFolder));
  const build = await compiler.compile({ language, source: Buffer.from(language.selfTest ?? '') }, signal);
  if ('messages' in build) return { fault: `a correct program does not compile: ${build.messages[0]}` };
  const limits = { ...COMPILER_LIMITS, memoryKb: 256 * 1024, statedKb: 256 * 1024 };
  const result = await runProgram(
    sandboxes.of(language.toolchain),
    { language, program: build.program, limits, stdin: Buffer.from('20 22\n') },
    signal,
  );
  if (wasKilled(result)) throw new Error('a correct program was killed from outside');
  const [sum, version] = result.stdout.toString().trim().split(' ').map(Number);
  if (!succeeded(result) || sum !== 42) {
    const said = `${result.stdout}${result.stderr}`.trim().split('\n').at(-1);
    const fault = `a correct program ${describeEnding(result, limits)}`;
    return { fault: said ? `${fault}: ${said}` : fault };
  }
  if (!version || !language.wecodeVersion || version >= language.wecodeVersion) return {};
  const program = language.compile?.[0] ?? language.run[0];
  return {
    warning: `${program} here is version ${version} and Wecode's is ${language.wecodeVersion}, so the newest features will not compile`,
  };
}

/** A compiler or a runtime that cannot be started is the toolchain's fault. Any other error is ours. */
function faultOfToolchain(error: unknown): SelfTest {
  if (messageOf(error).endsWith('cannot be started')) return { fault: messageOf(error) };
  throw error;
}

/**
 * Compiles and runs a small correct program, as a submission would be. It throws after a fault of ours, such as a host
 * that is too busy, which says nothing about the toolchain.
 */
export async function selfTest(setup: BuiltinSetup, language: Language, signal: AbortSignal): Promise<SelfTest> {
  const missing = [language.compile?.[0], language.run[0]].find(
    (name) => name !== undefined && !/^\/(program|toolbox)\//.test(name) && !findProgram(name, language.toolchain),
  );
  if (missing) {
    const where = language.toolchain ? `in ${language.toolchain.image}` : 'installed';
    return { fault: `${missing} is not ${where}` };
  }
  if (!language.selfTest) return {};

  const sandboxes = new Sandboxes(setup.sandbox);
  try {
    return await withSecondTry(async () => {
      const requireNoRefusal = watchForRefusals();
      const result = await compileAndRun(setup, sandboxes, language, signal).catch(faultOfToolchain);
      if (result.fault) requireNoRefusal();
      return result;
    });
  } finally {
    sandboxes.close();
  }
}
