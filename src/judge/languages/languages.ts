import { readSiteTester } from '../toolchains/site-tester.ts';
import { findToolchain } from '../toolchains/store.ts';
import { STATUS } from '../types.ts';
import { c } from './c.ts';
import { cpp } from './cpp.ts';
import { java } from './java.ts';
import { js } from './javascript.ts';
import type { Definition, Dialect, Language } from './language.ts';
import { pas } from './pascal.ts';
import { numpy, py2, py3 } from './python.ts';

/** What a config file may set for a language. */
export interface LanguageConfig {
  tester?: 'builtin' | 'script';
  source?: string;
  compile?: string[];
  run?: string[];
}

/** Plain data, so that it can be sent to a worker. */
export interface LanguageSetup {
  config: Record<string, LanguageConfig>;
  /** The host's command for JavaScript. */
  node: string;
  toolchainsFolder: string;
}

const DEFINITIONS = new Map<string, Definition>(Object.entries({ c, cpp, java, py3, py2, numpy, js, pas }));

/** For reading the parts of a dialect that are the same on every site. */
const NO_ENVIRONMENT = { node: '', compileScript: '' };

/** The built-in languages, and those that the config file adds. */
export function extensionsOf({ config }: LanguageSetup): string[] {
  return [...new Set([...DEFINITIONS.keys(), ...Object.keys(config).filter((extension) => config[extension]?.run)])];
}

/** The dialect that is not optional. */
export function mainDialect<Each extends Dialect>(dialects: Each[]): Each | undefined {
  return dialects.find(({ isOptional }) => !isOptional);
}

function configured(extension: string, changes: Omit<LanguageConfig, 'tester'>, known?: Dialect): Language[] {
  const run = changes.run ?? known?.run;
  const usual = { source: `code.${extension}`, refusal: STATUS.compilationError };
  const isJava = (changes.source ?? known?.source)?.endsWith('.java');
  const sourceNameOf = isJava ? java(NO_ENVIRONMENT)[0]?.sourceNameOf : undefined;
  const isForkable = known?.isForkable && !changes.run;
  return run ? [{ ...usual, ...known, ...changes, sourceNameOf, isForkable, run, extension }] : [];
}

/**
 * The ways to build a language, of which the first that accepts a source is used: the site's, then this host's.
 * It reads the site's scripts and the imported toolchains each time, so a change to them needs no restart.
 */
export function dialectsOf(setup: LanguageSetup, extension: string, testerPath?: string): Language[] {
  const { tester: _, ...changes } = setup.config[extension] ?? {};
  const { images, compileScript } = readSiteTester(testerPath);
  const environment = { node: setup.node, compileScript };
  const define = DEFINITIONS.get(extension) ?? ((): Dialect[] => []);
  const onHost = define(environment);
  if (Object.keys(changes).length > 0) return configured(extension, changes, mainDialect(onHost));

  const image = images.get(extension) ?? '';
  const version = Number.parseInt(image.split(':').at(-1) ?? '', 10);
  const named = (dialect: Dialect): Language => ({
    ...dialect,
    extension,
    wecodeVersion: dialect.wecodeVersion && (version || dialect.wecodeVersion),
  });
  const toolchain = findToolchain(setup.toolchainsFolder, image);
  if (!toolchain) return onHost.map(named);
  const inImage = define({ ...environment, toolchain }).slice(0, 1);
  return [
    ...inImage.map((dialect) => ({ ...named(dialect), toolchain, isOptional: false })),
    ...onHost.map((dialect) => ({ ...named(dialect), isOptional: true })),
  ];
}

/** The name of the template that applies to a language, if one does. */
export function templateOf(extension: string): Dialect['template'] {
  const define = DEFINITIONS.get(extension);
  return define?.(NO_ENVIRONMENT)[0]?.template;
}
