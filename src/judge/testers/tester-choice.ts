import type { Alerts } from '../../alerts/alerts.ts';
import type { LocalSettings } from '../../config/settings.ts';
import type { Logger } from '../../support/log.ts';
import type { Language } from '../languages/language.ts';
import { dialectsOf, extensionsOf, mainDialect } from '../languages/languages.ts';
import { SpeedupBuilder } from '../languages/speedup-builder.ts';
import type { BuiltinSetup } from './builtin-tester.ts';
import { scriptFault } from './script-tester.ts';
import { type SelfTest, selfTest } from './self-test.ts';

export type Tester = { name: 'builtin' } | { name: 'script'; testerPath: string };
type ChoiceSettings = Pick<LocalSettings, 'tester' | 'languages'>;

const RETEST_AFTER_MS = 10_000;
/** Checking for upgrades on every item would add a tenth to what the daemon spends on a quick one. */
const LOOK_FOR_UPGRADES_EVERY_MS = 1000;

export function needsSandbox({ tester, languages }: ChoiceSettings): boolean {
  return tester === 'builtin' || Object.values(languages).some((language) => language.tester === 'builtin');
}

export function wantsBuiltin({ tester, languages }: ChoiceSettings, extension: string): boolean {
  return (languages[extension]?.tester ?? tester) === 'builtin';
}

export interface TesterChoiceOptions {
  settings: ChoiceSettings;
  builtin: BuiltinSetup | undefined;
  alerts: Alerts;
  log: Logger;
  signal: AbortSignal;
}

/** Knows which tester judges each language on this host. */
export class TesterChoice {
  readonly #tests = new Map<string, { result: Promise<SelfTest>; at: number }>();
  readonly #nextLookAt = new Map<string, number>();
  #builder: SpeedupBuilder | undefined;

  constructor(private readonly options: TesterChoiceOptions) {}

  /** Tries every toolchain and says what it found. */
  async testAll(testerPath: string | undefined): Promise<void> {
    const { log } = this.options;
    const working: string[] = [];
    for (const extension of this.#builtinExtensions()) {
      const { fault, warning } = await this.#selfTest(this.#dialects(extension, testerPath));
      if (!fault) working.push(extension);
      else
        log.info(
          `No toolchain for ${extension} (${fault}); its items ${scriptFault(testerPath) ? 'will wait' : "go to Wecode's tester script"}`,
        );
      if (warning) log.warn(`${extension}: ${warning}`);
    }
    if (working.length > 0) log.info(`The built-in tester judges ${working.join(', ')}`);
  }

  /** Builds the speedups, and from then on rebuilds them after upgrades. Judging need not wait for them. */
  async speedUpCompilers(testerPath?: string): Promise<void> {
    const { builtin, log, signal } = this.options;
    if (!builtin) return;
    const working: Language[] = [];
    for (const extension of this.#builtinExtensions()) {
      const dialects = this.#dialects(extension, testerPath);
      if (!(await this.#selfTest(dialects)).fault) working.push(...dialects);
    }
    this.#builder = new SpeedupBuilder(builtin.sandbox, log, signal);
    this.#builder.buildMissing(working);
    await this.#builder.finished;
    if (!signal.aborted) log.info('The compilers are sped up');
  }

  /** Once the signal has aborted, resolves when no half-built file is left. */
  async stopped(): Promise<void> {
    await this.#builder?.finished;
  }

  /** Throws, with the cure, if no tester can judge the language. */
  async choose(extension: string, testerPath: string | undefined): Promise<Tester> {
    const { alerts } = this.options;
    const script = (): Tester => ({ name: 'script', testerPath: testerPath ?? '' });
    if (!wantsBuiltin(this.options.settings, extension)) {
      const why = scriptFault(testerPath);
      if (why) throw new Error(why);
      return script();
    }

    const dialects = this.#dialects(extension, testerPath);
    const { fault } = await this.#selfTest(dialects);
    const language = mainDialect(dialects);
    if (language && !fault) {
      alerts.clear({ kind: 'toolchain', name: extension });
      this.#rebuildOutdatedSpeedups(extension, dialects);
      return { name: 'builtin' };
    }
    const install = language?.aptPackage ? `; install ${language.aptPackage}` : '';
    const cure = language?.toolchain ? `; run "wecode toolchain remove ${language.toolchain.image}"` : install;
    const why = `${extension} has no toolchain (${fault})${cure}`;
    if (scriptFault(testerPath)) throw new Error(why);
    alerts.raise({ kind: 'toolchain', name: extension }, `Using Wecode's tester script, since ${why}`);
    return script();
  }

  #rebuildOutdatedSpeedups(extension: string, dialects: Language[]): void {
    if (!this.#builder || performance.now() < (this.#nextLookAt.get(extension) ?? 0)) return;
    this.#nextLookAt.set(extension, performance.now() + LOOK_FOR_UPGRADES_EVERY_MS);
    this.#builder.buildMissing(dialects);
  }

  #builtinExtensions(): string[] {
    const { builtin, settings } = this.options;
    return builtin ? extensionsOf(builtin.languages).filter((extension) => wantsBuiltin(settings, extension)) : [];
  }

  #dialects(extension: string, testerPath: string | undefined): Language[] {
    const { builtin } = this.options;
    return builtin ? dialectsOf(builtin.languages, extension, testerPath) : [];
  }

  /** A failed test is repeated now and then, so that installing a compiler needs no restart. */
  async #selfTest(dialects: Language[]): Promise<SelfTest> {
    const { builtin, signal } = this.options;
    const language = mainDialect(dialects);
    if (!builtin || !language) return { fault: 'the config file gives no run command for it' };
    const key = `${language.extension} ${language.toolchain?.root}`;
    const known = this.#tests.get(key);
    if (known && (performance.now() - known.at < RETEST_AFTER_MS || !(await known.result).fault)) return known.result;
    const result = selfTest(builtin, language, signal);
    this.#tests.set(key, { result, at: performance.now() });
    return result;
  }
}
