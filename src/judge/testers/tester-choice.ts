import type { Alerts } from '../../alerts/alerts.ts';
import type { LocalSettings } from '../../config/settings.ts';
import { messageOf } from '../../support/errors.ts';
import type { Logger } from '../../support/log.ts';
import { identityOfToolchain } from '../languages/identity.ts';
import type { Language } from '../languages/language.ts';
import { dialectsOf, extensionsOf, mainDialect } from '../languages/languages.ts';
import { SpeedupBuilder } from '../languages/speedup-builder.ts';
import type { BuiltinSetup } from './builtin-tester.ts';
import { scriptFault } from './script-tester.ts';
import type { SelfTest } from './self-test.ts';
import { SelfTests } from './self-tests.ts';

/** With `isUnconfirmed`, the toolchain passed its self-test before a restart, and has not yet passed it again. */
export type Tester = { name: 'builtin'; isUnconfirmed?: true } | { name: 'script'; testerPath: string };
type ChoiceSettings = Pick<LocalSettings, 'tester' | 'languages'>;

const NO_COMMANDS: SelfTest = { fault: 'the config file gives no run command for it' };
/** Checking for upgrades on every item would add a tenth to what the daemon spends on a quick one. */
const LOOK_FOR_UPGRADES_EVERY_MS = 1000;

export function needsSandbox({ tester, languages }: ChoiceSettings): boolean {
  return tester === 'builtin' || Object.values(languages).some((language) => language.tester === 'builtin');
}

export function wantsBuiltin({ tester, languages }: ChoiceSettings, extension: string): boolean {
  return (languages[extension]?.tester ?? tester) === 'builtin';
}

interface TesterChoiceOptions {
  settings: ChoiceSettings;
  builtin: BuiltinSetup | undefined;
  alerts: Alerts;
  log: Logger;
  signal: AbortSignal;
}

/** Knows which tester judges each language on this host. */
export class TesterChoice {
  readonly #tests: SelfTests | undefined;
  readonly #nextLookAt = new Map<string, number>();
  readonly #missing = new Set<string>();
  #builder: SpeedupBuilder | undefined;

  constructor(private readonly options: TesterChoiceOptions) {
    this.#tests = options.builtin && new SelfTests(options.builtin, options.signal);
  }

  /**
   * Tries the toolchains that have not passed before, and says what it found. Then builds their speedups, and from then on
   * rebuilds those after upgrades. Judging need not wait for any of this.
   */
  async prepareCompilers(testerPath?: string): Promise<void> {
    const { builtin, log, signal } = this.options;
    if (!builtin) return;
    const working: string[] = [];
    for (const extension of this.#builtinExtensions())
      if (await this.#works(extension, testerPath)) working.push(extension);
    if (signal.aborted) return;
    if (working.length > 0) log.info(`The built-in tester judges ${working.join(', ')}`);
    this.#builder = new SpeedupBuilder(builtin.sandbox, log, signal);
    this.#builder.buildMissing(working.flatMap((extension) => this.#dialects(extension, testerPath)));
    await this.#builder.finished;
    if (!signal.aborted) log.info('The compilers are sped up');
  }

  /** By extension, the digest of each toolchain that a result from this daemon can have. */
  toolchains(testerPath: string | undefined): Record<string, string[]> {
    const folders = this.options.builtin?.sandbox.toolchainFolders ?? [];
    const digestsOf = (extension: string): string[] =>
      this.#dialects(extension, testerPath).map((_, at, all) => identityOfToolchain(all.slice(0, at + 1), folders));
    return Object.fromEntries(this.#builtinExtensions().map((extension) => [extension, digestsOf(extension)]));
  }

  /** Once the signal has aborted, resolves when no half-built file is left. */
  async stopped(): Promise<void> {
    await this.#builder?.finished;
  }

  /** The languages that had no toolchain when they were last tried. */
  get missing(): string[] {
    return [...this.#missing];
  }

  /** Whether this host lacks the language's toolchain. A fault of ours does not count. */
  async isMissing(extension: string, testerPath: string | undefined): Promise<boolean> {
    await this.choose(extension, testerPath).catch(() => {});
    return this.#missing.has(extension);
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
    const language = mainDialect(dialects);
    if (language && this.#tests?.earlierPass(language)) {
      // After a fault of ours, the next item tries again.
      void this.#tests.result(language).catch(() => {});
      return { name: 'builtin', isUnconfirmed: true };
    }
    const { fault } = await this.#selfTest(language).catch((error: unknown) => {
      throw new Error(`the self-test of ${extension} could not be run: ${messageOf(error)}`);
    });
    this.#noteFault(extension, fault, testerPath);
    if (!fault) {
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

  #noteFault(extension: string, fault: string | undefined, testerPath: string | undefined): void {
    if (fault && scriptFault(testerPath)) this.#missing.add(extension);
    else this.#missing.delete(extension);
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

  async #selfTest(language: Language | undefined): Promise<SelfTest> {
    return (language && this.#tests?.result(language)) ?? NO_COMMANDS;
  }

  async #works(extension: string, testerPath: string | undefined): Promise<boolean> {
    const { log, signal } = this.options;
    const language = mainDialect(this.#dialects(extension, testerPath));
    try {
      const { fault, warning } = (language && this.#tests?.earlierPass(language)) ?? (await this.#selfTest(language));
      const whatHappens = scriptFault(testerPath) ? 'will wait' : "go to Wecode's tester script";
      if (fault) log.info(`No toolchain for ${extension} (${fault}); its items ${whatHappens}`);
      this.#noteFault(extension, fault, testerPath);
      if (warning) log.warn(`${extension}: ${warning}`);
      return !fault;
    } catch (error) {
      if (!signal.aborted)
        log.info(`The self-test of ${extension} is put off until its first item: ${messageOf(error)}`);
      return false;
    }
  }
}
