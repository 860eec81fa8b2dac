import { dirname, join } from 'node:path';
import { BuildCache } from '../languages/build-cache.ts';
import { identityOfDialect } from '../languages/identity.ts';
import type { Language } from '../languages/language.ts';
import type { BuiltinSetup } from './builtin-tester.ts';
import { type SelfTest, selfTest } from './self-test.ts';

const RETEST_AFTER_MS = 10_000;
const STORED_BYTES = 2 ** 20;

/** Runs a language's self-test once for each toolchain, and stores the results for the daemon's next start. */
export class SelfTests {
  readonly #running = new Map<string, Promise<SelfTest>>();
  readonly #ended = new Map<string, { result: SelfTest; at: number }>();
  readonly #stored: BuildCache<SelfTest>;

  constructor(
    private readonly setup: BuiltinSetup,
    private readonly signal: AbortSignal,
  ) {
    this.#stored = new BuildCache(join(dirname(setup.cacheFolder), 'self-tests'), STORED_BYTES);
  }

  /** What the same toolchain passed before this process started, until this process has a result of its own. */
  earlierPass(language: Language): SelfTest | undefined {
    const key = this.#keyOf(language);
    if (this.#ended.has(key)) return undefined;
    const stored = this.#stored.get(key);
    return stored?.fault ? undefined : stored;
  }

  /**
   * A failed test is repeated now and then, so that installing a compiler needs no restart. It rejects after a fault of
   * ours, and the next call tries again.
   */
  async result(language: Language): Promise<SelfTest> {
    const key = this.#keyOf(language);
    const ended = this.#ended.get(key);
    if (ended && (!ended.result.fault || performance.now() - ended.at < RETEST_AFTER_MS)) return ended.result;
    const running = this.#running.get(key) ?? this.#run(key, language).finally(() => this.#running.delete(key));
    this.#running.set(key, running);
    return running;
  }

  async #run(key: string, language: Language): Promise<SelfTest> {
    const result = await selfTest(this.setup, language, this.signal);
    this.#ended.set(key, { result, at: performance.now() });
    this.#stored.put(key, result);
    return result;
  }

  #keyOf(language: Language): string {
    const { supervisor, toolchainFolders, hidden } = this.setup.sandbox;
    const { extension, selfTest: program, wecodeVersion, toolchain } = language;
    const rest = JSON.stringify([extension, supervisor, toolchain?.root, program, wecodeVersion, hidden]);
    return BuildCache.keyOf([identityOfDialect(language, toolchainFolders), rest]);
  }
}
