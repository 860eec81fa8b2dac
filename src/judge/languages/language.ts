import type { Toolchain } from '../sandbox/bubblewrap.ts';
import type { RunResult } from '../sandbox/protocol.ts';

/** Files that make a compiler, or a runtime's start, faster, and change nothing that a program does. */
export interface Speedup {
  name: string;
  /** It fits commands that begin with these words. */
  fits: string[];
  /** For a precompiled header: the source must begin by including all of these. */
  headers?: string[];
  /** The speedup is rebuilt when one of these folders changes, as it is when the program is upgraded. */
  madeFrom?: string[];
  /** A shell script that fills /out. */
  recipe: string;
  flags: (folder: string) => string[];
}

/** One way to build and run a language. */
export interface Dialect {
  /** The file name that the submission gets. */
  source: string;
  /** Runs in a folder that holds the source. What it writes to out/ appears, with the source, in /program. */
  compile?: string[];
  run: string[];
  /** The status of a submission that does not compile. */
  refusal: string;
  template?: 'template.cpp' | 'template.py';
  /** A program that prints the sum of two numbers, then its toolchain's major version if Wecode's is known. */
  selfTest?: string;
  wecodeVersion?: number;
  aptPackage?: string;
  /** An optional dialect is skipped if it cannot compile even a correct program on this host. */
  isOptional?: boolean;
  speedups?: Speedup[];
  /** Its runtime has one thread until it opens the program, so it can be started once and copied for each test. */
  isForkable?: boolean;

  /** Names the host's libraries that a program can be built with or load, with their versions. */
  libraries?: () => string[];
  /** Overrides `source` where the code dictates the file name, as a public Java class does. */
  sourceNameOf?: (source: Buffer) => string | undefined;
  /**
   * If the compiler reports that a child of it was killed, gives a command to confirm that: one that dies if it recurs.
   */
  confirmKill?: (command: string[], result: RunResult) => string[] | undefined;
  /** The problem's memory limit, with what the runtime gets on top. */
  memoryKbFor?: (limitKb: number) => number;
  /** The verdict of a run that ended in an error. */
  crashVerdict?: (result: RunResult) => string;
  /** Recognises a stack overflow in a runtime that reports one itself, often slowly. Other programs get SIGSEGV. */
  overflowedStack?: (result: RunResult) => boolean;
}

export interface Language extends Dialect {
  extension: string;
  /** Without one, the host's programs are used. */
  toolchain?: Toolchain;
}

export interface Environment {
  toolchain?: Toolchain;
  /** The host's command for JavaScript. */
  node: string;
  /** The text of the site's compile_c.sh. */
  compileScript: string;
}

/** A language's dialects, in the order in which they are tried. Exactly one is not optional. */
export type Definition = (environment: Environment) => Dialect[];

/** Fills in each {name} of a command. */
export function expand(command: string[], values: Record<string, string | number>): string[] {
  return command.map((word) => word.replace(/\{(\w+)\}/g, (whole, name: string) => String(values[name] ?? whole)));
}
