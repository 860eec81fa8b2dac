import { printable, truncate } from '../../support/text.ts';
import { COMPILER_LIMITS, describeEnding } from '../limits.ts';
import type { RunResult, SandboxFile } from '../sandbox/protocol.ts';
import { type Sandbox, succeeded } from '../sandbox/sandbox.ts';
import { BuildCache } from './build-cache.ts';
import { mainClassOf, publicClassOf } from './java.ts';
import { expand, type Language } from './languages.ts';
import { identityOf, withSpeedups } from './speedups.ts';

export interface Program {
  /** What appears in /program. */
  files: SandboxFile[];
  sourceName: string;
  mainClass: string;
}

export type Build = { program: Program } | { messages: string[] };

export interface Compilation {
  language: Language;
  source: Buffer;
  /** Headers that the source includes. */
  extraFiles?: SandboxFile[];
}

const OUT = 'out/';
const MOST_MESSAGES = 10;
const LONGEST_MESSAGE = 300;
const NOISE =
  /^(compilation terminated|collect2: |Node\.js v|\s+at .*\(node:|\s+at node:|Error: .*ppc\w+ returned an error|Fatal: Compilation aborted)/;
const CONTEXT = /^(In file included from|\s+from |\/usr\/.*: (note:|In |\s+required ))/;

/** A limit that was met, or a library that is missing: the same source may compile another time. */
const MAY_PASS = /^The compiler |no such file|cannot find|can't find|does not exist|memory|no space/i;
/** How gcc reports a SIGKILL of one of its own children. */
const CHILD_KILLED = /^(g\+\+|gcc|collect2): fatal error: (Killed signal terminated|ld terminated with signal 9)/m;

function readableMessages(result: RunResult): string[] {
  const lines = `${result.stdout}\n${result.stderr}`
    .split('\n')
    .filter((line) => line.trim() !== '' && !NOISE.test(line));
  // The story of how a library header was reached would push the error itself past the last line.
  const telling = lines.filter((line) => !CONTEXT.test(line));
  const reason =
    result.ending === 'exited' && lines.length > 0 ? [] : [`The compiler ${describeEnding(result, COMPILER_LIMITS)}.`];
  return [...reason, ...(telling.length > 0 ? telling : lines)]
    .slice(0, MOST_MESSAGES)
    .map((line) => printable(truncate(line.replace(/\/tmp\/cc\w+\.o:/, '').replaceAll('/tmp/', ''), LONGEST_MESSAGE)));
}

function sourceNameOf({ language, source }: Compilation): string {
  const publicClass = language.source.endsWith('.java') ? publicClassOf(source) : undefined;
  return publicClass ? `${publicClass}.java` : language.source;
}

export class Compiler {
  constructor(
    private readonly sandbox: Sandbox,
    private readonly cache: BuildCache<Build>,
  ) {}

  /** Messages are returned only for a source that is at fault. A broken compiler throws. */
  async build(compilation: Compilation, signal: AbortSignal): Promise<Build> {
    const { language, source, extraFiles = [] } = compilation;
    const command = language.compile ?? [];
    const key = BuildCache.keyOf([
      identityOf(command[0] ?? ''),
      command.join('\0'),
      language.source,
      source,
      ...extraFiles.flatMap((file) => [file.name, file.content]),
    ]);
    const cached = this.cache.get(key);
    if (cached) return cached;
    const build = await this.compile(compilation, signal);
    if ('messages' in build) {
      const mayPass = build.messages.some((line) => MAY_PASS.test(line));
      // A first error in the source itself shows that the compiler runs, and has read its headers.
      const firstError = build.messages.find((line) => line.includes(' error: '));
      if (mayPass || !firstError?.startsWith(`${sourceNameOf(compilation)}:`))
        await this.#requireWorkingCompiler(language, signal);
      if (mayPass) return build;
    }
    this.cache.put(key, build);
    return build;
  }

  /** Runs the compiler, whatever the cache holds. */
  async compile(compilation: Compilation, signal: AbortSignal): Promise<Build> {
    const { language, source, extraFiles = [] } = compilation;
    const sourceFile = { name: sourceNameOf(compilation), content: source };
    const files = [sourceFile];
    if (language.compile) {
      const command = withSpeedups(
        expand(language.compile, { source: sourceFile.name }),
        this.sandbox.setup.toolbox,
        source,
      );
      const given = [sourceFile, ...extraFiles, { name: OUT, content: Buffer.alloc(0) }];
      const result = await this.sandbox.run({ command, limits: COMPILER_LIMITS, files: given, collect: OUT }, signal);
      if (result.ending === 'unstartable') throw new Error(`${command[0]} is not installed, or cannot be started`);
      // We report our own kills as limits, so this came from outside: the host is short of memory.
      const isKilled =
        result.ending === 'signalled'
          ? result.code === 9
          : result.ending === 'exited' && result.code !== 0 && CHILD_KILLED.test(`${result.stderr}`);
      if (isKilled) throw new Error(`${command[0]} was killed from outside`);
      if (!succeeded(result)) return { messages: readableMessages(result) };
      files.push(...result.files.map((file) => ({ ...file, name: file.name.slice(OUT.length) })));
    }
    return { program: { files, sourceName: sourceFile.name, mainClass: mainClassOf(files, sourceFile.name) } };
  }

  async #requireWorkingCompiler(language: Language, signal: AbortSignal): Promise<void> {
    if (!language.selfTest) return;
    const build = await this.compile({ language, source: Buffer.from(language.selfTest) }, signal);
    if ('messages' in build)
      throw new Error(`the ${language.extension} compiler refuses a correct program: ${build.messages[0]}`);
  }
}
