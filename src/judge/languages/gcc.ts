// What C, C++ and checkers share.
import { readFileSync } from 'node:fs';
import { findProgram, type Toolchain } from '../sandbox/bubblewrap.ts';
import type { RunResult } from '../sandbox/protocol.ts';
import { STATUS } from '../types.ts';
import { MOST_MESSAGES } from './compiler-messages.ts';
import { listingOf, namesIn } from './folder-listing.ts';
import type { Dialect, Environment, Speedup } from './language.ts';

const HUGE_PAGES_SOURCE = readFileSync(new URL('./huge-pages.c', import.meta.url), 'utf8');

const hugePages = (compiler: string): Speedup => ({
  name: `huge-pages-${compiler}`,
  fits: [compiler],
  recipe: `gcc -O2 -shared -fPIC -x c - -o /out/huge-pages.so <<'END'
${HUGE_PAGES_SOURCE}END`,
  flags: (folder) => ['-wrapper', `env,LD_PRELOAD=${folder}/huge-pages.so`],
});

/** How gcc reports a SIGKILL of one of its own children. A source can make it print the same. */
const CHILD_KILLED = /^(g\+\+|gcc|collect2): fatal error: (Killed signal terminated|ld terminated with signal 9)/m;
/**
 * A wrapper that kills gcc when a child of it is killed. It runs ld in place of collect2, which would hide the linker's
 * death and which a static program does not need.
 */
const PASS_KILL_ON =
  'case $1 in */collect2) shift; set -- ld "$@";; esac; "$@"; s=$?; [ $s != 137 ] || kill -9 $PPID; exit $s';

function confirmKill(command: string[], { stderr }: RunResult): string[] | undefined {
  return CHILD_KILLED.test(`${stderr}`) ? [...command, '-wrapper', `sh,-c,${PASS_KILL_ON},sh`] : undefined;
}

/** `start` is the compiler and its flags. */
export function gccDialect(start: string[], source: string, toolchain?: Toolchain): Dialect {
  const isLibrary = (flag: string): boolean => flag.startsWith('-l');
  const output = [
    '-static',
    // Without source excerpts, so that a message cannot quote the hidden part of a template.
    '-fno-diagnostics-show-caret',
    `-fmax-errors=${MOST_MESSAGES + 1}`,
    '-fno-use-linker-plugin',
    '-s',
    ...(findProgram('ld.gold', toolchain) ? ['-fuse-ld=gold'] : []),
    '-o',
    'out/program',
  ];
  return {
    source,
    compile: [...start.filter((flag) => !isLibrary(flag)), '{source}', ...output, ...start.filter(isLibrary)],
    run: ['/program/program'],
    refusal: STATUS.compilationError,
    template: 'template.cpp',
    wecodeVersion: 14,
    speedups: [hugePages(start[0] ?? '')],
    confirmKill,
    libraries: () => [...namesIn('/usr/include'), listingOf('/usr/local/include')],
  };
}

/**
 * The flags in the site's compile_c.sh, without -g and -static, which change nothing here. We read the script and never
 * run it, so only literal flags count.
 */
function siteFlags(compiler: string, script: string): string[] | undefined {
  const values = (name: string): string[][] =>
    [...script.matchAll(new RegExp(`^[ \\t]*${name}=(["']?)([^"'#\\r\\n]*)\\1`, 'gm'))].map(([, , text = '']) =>
      text.trim().split(/\s+/),
    );
  const command = values('COMPILER').findLast(([program]) => program === compiler);
  const options = ['C_OPTIONS', 'C_WARNING_OPTION'].flatMap((name) => values(name).at(-1) ?? []);
  return (
    command && [...command, ...options].filter((word) => /^-[\w=+,.:/-]+$/.test(word) && !/^-(g|static)$/.test(word))
  );
}

/** The site's flags first, and then ours if they differ. `define` is given the compiler with its flags. */
export function withSiteFlags(
  [compiler = '', ...ours]: string[],
  { compileScript }: Environment,
  define: (start: string[]) => Dialect,
): Dialect[] {
  const site = siteFlags(compiler, compileScript) ?? ours;
  const usual = define([compiler, ...ours]);
  return site.join() === ours.join() ? [usual] : [{ ...define([compiler, ...site]), isOptional: true }, usual];
}
