import { STATUS } from '../types.ts';
import { namesIn } from './folder-listing.ts';
import type { Definition, Speedup } from './language.ts';

/** What py_compile checks, without the imports that make it five times as slow. */
const CHECK_PYTHON = `import sys
try: compile(open(sys.argv[1], 'rb').read(), sys.argv[1], 'exec')
except Exception as e: e.__traceback__ = None; sys.excepthook(type(e), e, None); sys.exit(1)`;

const TYPICAL_PYTHON = `import array, bisect, collections, copy, dataclasses, datetime, decimal, fractions, functools, heapq
import itertools, json, math, operator, queue, random, re, statistics, string, threading, traceback, typing
try: import numpy
except ImportError: pass`;

/** Debian ships no bytecode for -O, so each run would compile what it imports, in the student's time. */
const MODULES: Speedup = {
  name: 'python-modules',
  fits: ['python3', '-I', '-O'],
  madeFrom: ['/usr/lib/python3/dist-packages'],
  recipe: `python3 -I -O -X pycache_prefix=/out -c '${TYPICAL_PYTHON}'`,
  flags: (folder) => ['-X', `pycache_prefix=${folder}`],
};

/** Each package has a folder whose name holds its version. Debian splits the standard library into packages too. */
function installedPackages(): string[] {
  const parts = ['.', 'lib-dynload', 'dist-packages', 'site-packages'];
  return ['/usr/lib', '/usr/local/lib'].flatMap((lib) =>
    namesIn(lib)
      .filter((name) => /^python[\d.]+$/.test(name))
      .flatMap((name) => parts.flatMap((part) => namesIn(`${lib}/${name}/${part}`))),
  );
}

function python(program: string, isolation: string[], aptPackage: string, imports = 'sys'): Definition {
  return () => [
    {
      source: 'solution.py',
      compile: [program, ...isolation, '-O', '-c', CHECK_PYTHON, '{source}'],
      run: [program, ...isolation, '-O', '/program/{source}'],
      refusal: STATUS.syntaxError,
      template: 'template.py',
      selfTest: `import ${imports}\nprint(sum(map(int, sys.stdin.read().split())))\n`,
      aptPackage,
      speedups: [MODULES],
      isForkable: program === 'python3',
      libraries: installedPackages,
    },
  ];
}

export const py3: Definition = python('python3', ['-I'], 'python3');
export const py2: Definition = python('python2', ['-E', '-s'], 'python2');
export const numpy: Definition = python('python3', ['-I'], 'python3-numpy', 'sys, numpy');
