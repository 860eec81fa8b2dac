import { COMPILER_LIMITS, LARGEST_PROGRAM_BYTES } from '../limits.ts';
import { requireNoHostLimit } from '../sandbox/host-limits.ts';
import type { RunResult, SandboxFile } from '../sandbox/protocol.ts';
import { succeeded, wasKilled } from '../sandbox/sandbox.ts';
import type { Sandboxes } from '../sandbox/sandboxes.ts';
import { BuildCache } from './build-cache.ts';
import { compilerOutputOf, readableMessages, TOO_LARGE } from './compiler-messages.ts';
import { identityOfDialect } from './identity.ts';
import { mainClassOf } from './java.ts';
import { expand, type Language } from './language.ts';
import { withSpeedups } from './speedups.ts';

export interface Program {
  /** A digest of its source, its compiler and the flags. */
  id: string;
  /** What appears in /program. */
  files: SandboxFile[];
  sourceName: string;
  mainClass: string;
}

type Build = { program: Program } | { messages: string[] };

export interface Compilation {
  language: Language;
  source: Buffer;
  /** Headers that the source includes. */
  extraFiles?: SandboxFile[];
  /** Ignores what the cache holds. */
  isFresh?: boolean;
  /** The ids of programs that are known to compile, and will not be run. Their files are left out. */
  unloaded?: Set<string>;
}

const OUT = 'out/';
/** A larger program would push hundreds of others out of the cache. */
const LARGEST_CACHED_BYTES = 64 * 2 ** 20;

/** These messages mean a limit or a missing library. The source may compile later, so we do not cache the failure. */
const TRANSIENT_FAILURE = /^The compiler |no such file|cannot find|can't find|does not exist|memory/i;

/** The host may have been short of something. A source can print these words too, so they only earn a second try. */
const HOST_FAILURE =
  /temporarily unavailable|cannot allocate|out of memory|memory exhausted|insufficient memory|could not reserve|native thread|too many open files|limit exceeded|file too large|internal compiler error|segmentation fault/i;

/** A library that is linked ahead brings more of libc with it, whose names may clash with the program's. */
const mayPassWithoutSpeedups = (said: string): boolean =>
  HOST_FAILURE.test(said) || said.includes('multiple definition');

/** The compiler is missing, or refuses a correct program. */
class UnusableCompiler extends Error {}

const sourceNameOf = ({ language, source }: Compilation): string => language.sourceNameOf?.(source) ?? language.source;
const bytesOf = (files: SandboxFile[]): number => files.reduce((sum, { content }) => sum + content.length, 0);

export class Compiler {
  constructor(
    private readonly sandboxes: Sandboxes,
    private readonly cache: BuildCache<Build>,
  ) {}

  /**
   * Builds with the first dialect that accepts the source. If none does, returns the first usable dialect's messages.
   */
  async buildWithAny(
    dialects: Language[],
    compilation: Omit<Compilation, 'language'>,
    signal: AbortSignal,
  ): Promise<Build & { language: Language }> {
    let refusal: (Build & { language: Language }) | undefined;
    for (const language of dialects) {
      const build = await this.buildIfUsable({ ...compilation, language }, signal);
      if (build && 'program' in build) return { ...build, language };
      refusal ??= build && { ...build, language };
    }
    if (!refusal) throw new Error('there are no commands for its language');
    return refusal;
  }

  /** Undefined for an optional dialect that does not work here. */
  async buildIfUsable(compilation: Compilation, signal: AbortSignal): Promise<Build | undefined> {
    return this.build(compilation, signal).catch((error: unknown) => {
      if (compilation.language.isOptional && error instanceof UnusableCompiler) return undefined;
      throw error;
    });
  }

  /** Messages are returned only for a source that is at fault. A broken compiler throws. */
  async build(compilation: Compilation, signal: AbortSignal): Promise<Build> {
    const { language } = compilation;
    const key = this.#keyOf(compilation);
    if (compilation.unloaded?.has(key))
      return { program: { id: key, files: [], sourceName: sourceNameOf(compilation), mainClass: '' } };
    const cached = compilation.isFresh ? undefined : this.cache.get(key);
    if (cached) return 'program' in cached ? { program: { ...cached.program, id: key } } : cached;
    const build = await this.compile(compilation, signal);
    if ('messages' in build) {
      const isTransient = build.messages.some((line) => TRANSIENT_FAILURE.test(line) || HOST_FAILURE.test(line));
      // If the first error is outside the student's file, we compile a known good program before blaming the student.
      const firstError = build.messages.find((line) => line.includes(' error: '));
      if (isTransient || !firstError?.startsWith(`${sourceNameOf(compilation)}:`))
        await this.#requireWorkingCompiler(language, signal);
      if (isTransient) return build;
    }
    if ('messages' in build || bytesOf(build.program.files) <= LARGEST_CACHED_BYTES) this.cache.put(key, build);
    return build;
  }

  /** Runs the compiler, whatever the cache holds. */
  async compile(compilation: Compilation, signal: AbortSignal): Promise<Build> {
    const { language, source, extraFiles = [] } = compilation;
    const sourceFile = { name: sourceNameOf(compilation), content: source };
    const files = [sourceFile];
    if (language.compile) {
      const sandbox = this.sandboxes.of(language.toolchain);
      const given = [sourceFile, ...extraFiles, { name: OUT, content: Buffer.alloc(0) }];
      const run = (command: string[]): Promise<RunResult> =>
        sandbox.run({ command, limits: COMPILER_LIMITS, files: given, collect: OUT }, signal);
      const command = expand(language.compile, { source: sourceFile.name });
      let result = await run(withSpeedups(command, language, sandbox.setup.toolbox, source));
      if (result.ending === 'unstartable')
        throw new UnusableCompiler(`${command[0]} is not installed, or cannot be started`);
      const confirming = succeeded(result) ? undefined : language.confirmKill?.(command, result);
      if (confirming) result = await run(confirming);
      else if (!succeeded(result) && mayPassWithoutSpeedups(compilerOutputOf(result))) result = await run(command);
      if (wasKilled(result)) throw new Error(`${command[0]} was killed from outside`);
      if (result.ending === 'exited' && result.code !== 0 && HOST_FAILURE.test(compilerOutputOf(result)))
        requireNoHostLimit(result, { mayBeStack: true });
      if (!succeeded(result)) return { messages: readableMessages(result) };
      if (bytesOf(result.files) > LARGEST_PROGRAM_BYTES) return { messages: [TOO_LARGE] };
      files.push(...result.files.map((file) => ({ ...file, name: file.name.slice(OUT.length) })));
    }
    return {
      program: {
        id: this.#keyOf(compilation),
        files,
        sourceName: sourceFile.name,
        mainClass: mainClassOf(files, sourceFile.name),
      },
    };
  }

  #keyOf({ language, source, extraFiles = [] }: Compilation): string {
    return BuildCache.keyOf([
      identityOfDialect(language, this.sandboxes.setup.toolchainFolders),
      source,
      ...extraFiles.flatMap((file) => [file.name, file.content]),
    ]);
  }

  async #requireWorkingCompiler(language: Language, signal: AbortSignal): Promise<void> {
    if (!language.selfTest) return;
    const build = await this.compile({ language, source: Buffer.from(language.selfTest) }, signal);
    if ('messages' in build)
      throw new UnusableCompiler(`the ${language.extension} compiler refuses a correct program: ${build.messages[0]}`);
  }
}
