import { findProgram } from '../sandbox/bubblewrap.ts';
import { STATUS } from '../types.ts';
import { OLD_TO_YOUNG } from './java.ts';

/** What a config file may set for a language. */
export interface LanguageConfig {
  tester?: 'builtin' | 'script';
  source?: string;
  compile?: string[];
  run?: string[];
}

export interface Language {
  extension: string;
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
}

export const CPP_FLAGS = ['-std=c++20', '-O2', '-w'];
export const JAVAC = [
  'javac',
  '-J-XX:TieredStopAtLevel=1',
  '-J-XX:+UseSerialGC',
  '-J-XX:-UsePerfData',
  '-J-XX:ActiveProcessorCount=2',
  '-J-Xmx768m',
  '-J-Xss16m',
  '-encoding',
  'UTF-8',
  '-nowarn',
  '-proc:none',
];

export const JAVA = [
  'java',
  // The default collector's threads would add up to two thirds to a program's CPU time.
  '-XX:+UseSerialGC',
  `-XX:NewRatio=${OLD_TO_YOUNG}`,
  '-XX:-UsePerfData',
  '-XX:ActiveProcessorCount=2',
  '-Dfile.encoding=UTF-8',
  // Spares compiling code that runs only while the JVM starts. Loops and hot methods are compiled as before.
  '-XX:Tier3InvocationThreshold=2000',
  '-XX:Tier3MinInvocationThreshold=1000',
  '-XX:Tier3CompileThreshold=10000',
];

export function gccOutputFlags(): string[] {
  // Without source excerpts, so that a message cannot quote the hidden part of a template.
  return [
    '-static',
    '-fno-diagnostics-show-caret',
    '-fmax-errors=10',
    '-fno-use-linker-plugin',
    '-s',
    ...(findProgram('ld.gold') ? ['-fuse-ld=gold'] : []),
    '-o',
    'out/program',
  ];
}

/** What py_compile checks, without the imports that make it five times as slow. */
const CHECK_PYTHON = `import sys
try: compile(open(sys.argv[1], 'rb').read(), sys.argv[1], 'exec')
except Exception as e: e.__traceback__ = None; sys.excepthook(type(e), e, None); sys.exit(1)`;

function python(
  program: string,
  isolation: string[],
  aptPackage: string,
  imports = 'sys',
): Omit<Language, 'extension'> {
  return {
    source: 'solution.py',
    compile: [program, ...isolation, '-O', '-c', CHECK_PYTHON, '{source}'],
    run: [program, ...isolation, '-O', '/program/{source}'],
    refusal: STATUS.syntaxError,
    template: 'template.py',
    selfTest: `import ${imports}\nprint(sum(map(int, sys.stdin.read().split())))\n`,
    aptPackage,
  };
}

function builtInLanguages(node: string): Record<string, Omit<Language, 'extension'>> {
  const gcc = {
    run: ['/program/program'],
    refusal: STATUS.compilationError,
    template: 'template.cpp',
    wecodeVersion: 14,
  } as const;
  return {
    c: {
      ...gcc,
      run: [...gcc.run],
      source: 'code.c',
      compile: ['gcc', '-std=gnu11', '-O2', '-w', '{source}', ...gccOutputFlags(), '-lm'],
      selfTest:
        '#include <stdio.h>\nint main() { int a, b; scanf("%d %d", &a, &b); printf("%d %d", a + b, __GNUC__); }\n',
      aptPackage: 'gcc',
    },
    cpp: {
      ...gcc,
      run: [...gcc.run],
      source: 'code.cpp',
      compile: ['g++', ...CPP_FLAGS, '{source}', ...gccOutputFlags()],
      selfTest:
        '#include <iostream>\nint main() { int a, b; std::cin >> a >> b; std::cout << a + b << " " << __GNUC__; }\n',
      aptPackage: 'g++',
    },
    java: {
      source: 'solution.java',
      compile: [...JAVAC, '-d', 'out', '{source}'],
      run: [...JAVA, '-Xmx{heapKb}k', '-Xms{heapKb}k', '-Xss{stackKb}k', '-cp', '/program', '{mainClass}'],
      refusal: STATUS.compilationError,
      selfTest:
        'class solution { public static void main(String[] args) { java.util.Scanner in = new java.util.Scanner(System.in); System.out.println(in.nextInt() + in.nextInt()); } }\n',
      aptPackage: 'default-jdk-headless',
    },
    py3: python('python3', ['-I'], 'python3'),
    py2: python('python2', ['-E', '-s'], 'python2'),
    numpy: python('python3', ['-I'], 'python3-numpy', 'sys, numpy'),
    js: {
      source: 'solution.js',
      compile: [node, '--check', '{source}'],
      run: [node, '--stack-size={stackKb}', '/program/{source}'],
      refusal: STATUS.syntaxError,
      selfTest:
        "const [a, b] = require('fs').readFileSync(0, 'utf8').split(' ').map(Number);\nconsole.log(a + b, parseInt(process.versions.node));\n",
      wecodeVersion: 20,
      aptPackage: 'nodejs',
    },
    pas: {
      source: 'code.pas',
      compile: ['fpc', '-l-', '-v0e', '-FU.', '-oout/program', '{source}'],
      run: ['/program/program'],
      refusal: STATUS.syntaxError,
      selfTest: 'var a, b: longint;\nbegin readln(a, b); writeln(a + b); end.\n',
      aptPackage: 'fp-compiler',
    },
  };
}

/** The built-in languages with the config file's changes and additions. `node` is the command for JavaScript. */
export function resolveLanguages(config: Record<string, LanguageConfig>, node: string): Map<string, Language> {
  const languages = new Map(
    Object.entries(builtInLanguages(node)).map(([extension, language]) => [extension, { ...language, extension }]),
  );
  for (const [extension, { tester: _, ...changes }] of Object.entries(config)) {
    const known = languages.get(extension);
    const run = changes.run ?? known?.run;
    if (run)
      languages.set(extension, {
        extension,
        source: `code.${extension}`,
        refusal: STATUS.compilationError,
        ...known,
        ...changes,
        run,
      });
  }
  return languages;
}

/** Fills in each {name} of a command. */
export function expand(command: string[], values: Record<string, string | number>): string[] {
  return command.map((word) => word.replace(/\{(\w+)\}/g, (whole, name: string) => String(values[name] ?? whole)));
}
