import { readFileSync } from 'node:fs';
import { gccDialect, withSiteFlags } from './gcc.ts';
import type { Definition, Speedup } from './language.ts';
import { prelinked } from './prelinked.ts';

const GPP = ['g++', '-std=c++20', '-O2', '-w'];
/** Ordered by the compile time that each set saves, relative to the time that it takes to build. */
const HEADERS = [
  ['bits/stdc++.h'],
  ['iostream'],
  ['iostream', 'vector'],
  ['iostream', 'vector', 'algorithm'],
  ['iostream', 'cmath'],
];

const PLUGIN_SOURCE = readFileSync(new URL('./instantiate.cpp', import.meta.url), 'utf8');

const namePrefix = (start: string[]): string => (start.join() === GPP.join() ? '' : 'site.');

// We offer the header through an include folder, never -include, so that a missing #include still fails.
// gcc takes a .gch only for a file's first include; the #include_next file beside it serves every later one.
const precompiled = (start: string[], headers: string[]): Speedup => ({
  name: namePrefix(start) + headers.join('.').replace(/[/+]+/g, '_'),
  fits: start,
  headers,
  recipe: [
    `printf '#include <%s>\\n' ${headers.join(' ')} > /tmp/header.h`,
    `echo '#pragma wecode instantiate' >> /tmp/header.h`,
    `g++ -shared -fPIC -x c++ - -o /tmp/instantiate.so <<'END' || true\n${PLUGIN_SOURCE}END`,
    `mkdir -p "$(dirname /out/${headers[0]})"`,
    `precompile() { ${start.join(' ')} "$@" -x c++-header /tmp/header.h -o /out/${headers[0]}.gch; }`,
    'precompile -fplugin=/tmp/instantiate.so || precompile',
    ...headers.slice(1).map((header) => `ln /out/${headers[0]}.gch /out/${header}.gch`),
    ...headers.map((header) => `echo '#include_next <${header}>' > /out/${header}`),
  ].join('\n'),
  flags: (folder) => [`-I${folder}`],
});

export const cpp: Definition = (environment) =>
  withSiteFlags(GPP, environment, (start) => {
    const dialect = gccDialect(start, 'code.cpp', environment.toolchain);
    const beforeSource = dialect.compile?.slice(0, dialect.compile.indexOf('{source}')) ?? [];
    const afterSource = dialect.compile?.slice(beforeSource.length + 1) ?? [];
    return {
      ...dialect,
      selfTest:
        '#include <iostream>\nint main() { int a, b; std::cin >> a >> b; std::cout << a + b << " " << __GNUC__; }\n',
      aptPackage: 'g++',
      speedups: [
        ...(dialect.speedups ?? []),
        prelinked(`${namePrefix(beforeSource)}libstdc`, beforeSource, afterSource),
        ...HEADERS.map((headers) => precompiled(beforeSource, headers)),
      ],
    };
  });
