import { gccDialect, withSiteFlags } from './gcc.ts';
import type { Definition, Speedup } from './language.ts';

const GPP = ['g++', '-std=c++20', '-O2', '-w'];
/** In the order of what they save for the time that they take to build. */
const HEADERS = [
  ['bits/stdc++.h'],
  ['iostream'],
  ['iostream', 'vector'],
  ['iostream', 'vector', 'algorithm'],
  ['iostream', 'cmath'],
];

// gcc instantiates a header's templates at the end of each compile, unless a constant expression has needed them before.
const INSTANTIATE_STRINGS = `#if __cpp_lib_constexpr_string >= 201907L
template <class C> constexpr bool __instantiate_string() {
  const C text[20] = {1};
  std::basic_string<C> a(text), b(text, 20), c(20, 1), d(a), e(text, text + 20), s(std::move(d));
  s.append(text, 20); s.append(text); s.append(a); s.append(30, 1); s.push_back(1); s.resize(200); s.reserve(500);
  s = c; s = std::move(b); s.assign(text); s.insert(0, text); s.replace(0, 1, text); s.erase(0, 1); s[0] = s.back();
  return std::basic_string_view<C>(s).length() > 0;
}
static_assert(__instantiate_string<char>() && __instantiate_string<wchar_t>() && __instantiate_string<char8_t>() &&
  __instantiate_string<char16_t>() && __instantiate_string<char32_t>());
#endif`;

// Offered through an include folder, never -include, so that a missing #include still fails.
// gcc takes a .gch only for a file's first include; the #include_next file beside it serves every later one.
const precompiled = (start: string[], headers: string[]): Speedup => ({
  name: (start.join() === GPP.join() ? '' : 'site.') + headers.join('.').replace(/[/+]+/g, '_'),
  fits: start,
  headers,
  recipe: [
    `printf '#include <%s>\\n' ${headers.join(' ')} > /tmp/header.h`,
    `echo '${INSTANTIATE_STRINGS}' >> /tmp/header.h`,
    `mkdir -p "$(dirname /out/${headers[0]})"`,
    `${start.join(' ')} -x c++-header /tmp/header.h -o /out/${headers[0]}.gch`,
    ...headers.slice(1).map((header) => `ln /out/${headers[0]}.gch /out/${header}.gch`),
    ...headers.map((header) => `echo '#include_next <${header}>' > /out/${header}`),
  ].join('\n'),
  flags: (folder) => [`-I${folder}`],
});

export const cpp: Definition = (environment) =>
  withSiteFlags(GPP, environment, (start) => {
    const dialect = gccDialect(start, 'code.cpp', environment.toolchain);
    const beforeSource = dialect.compile?.slice(0, dialect.compile.indexOf('{source}')) ?? [];
    return {
      ...dialect,
      selfTest:
        '#include <iostream>\nint main() { int a, b; std::cin >> a >> b; std::cout << a + b << " " << __GNUC__; }\n',
      aptPackage: 'g++',
      speedups: [...(dialect.speedups ?? []), ...HEADERS.map((headers) => precompiled(beforeSource, headers))],
    };
  });
