// Files that make a compiler, or a runtime's start, faster, and change nothing that a program does.
import { readFileSync } from 'node:fs';
import { CPP_FLAGS, JAVA, JAVAC } from './languages.ts';

export interface Speedup {
  name: string;
  /** It fits commands that begin with these words. */
  fits: string[];
  /** For a precompiled header: the source must begin by including all of these. */
  headers?: string[];
  /** Folders whose change outdates it, as a new version of the program does. */
  madeFrom?: string[];
  /** A shell script that fills /out. */
  recipe: string;
  flags: (folder: string) => string[];
}

const GPP = ['g++', ...CPP_FLAGS];

// gcc instantiates a header's templates at the end of each compile, unless a constant expression has needed them before.
const INSTANTIATE_STRINGS = `template <class C> constexpr bool __instantiate_string() {
  const C text[20] = {1};
  std::basic_string<C> a(text), b(text, 20), c(20, 1), d(a), e(text, text + 20), s(std::move(d));
  s.append(text, 20); s.append(text); s.append(a); s.append(30, 1); s.push_back(1); s.resize(200); s.reserve(500);
  s = c; s = std::move(b); s.assign(text); s.insert(0, text); s.replace(0, 1, text); s.erase(0, 1); s[0] = s.back();
  return std::basic_string_view<C>(s).length() > 0;
}
static_assert(__instantiate_string<char>() && __instantiate_string<wchar_t>() && __instantiate_string<char8_t>() &&
  __instantiate_string<char16_t>() && __instantiate_string<char32_t>());`;

// Offered through an include folder, never -include, so that a missing #include still fails.
// gcc takes a .gch only for a file's first include; the #include_next file beside it serves every later one.
const precompiled = (...headers: string[]): Speedup => ({
  name: headers.join('.').replace(/[/+]+/g, '_'),
  fits: GPP,
  headers,
  recipe: [
    `printf '#include <%s>\\n' ${headers.join(' ')} > /tmp/header.h`,
    `echo '${INSTANTIATE_STRINGS}' >> /tmp/header.h`,
    `mkdir -p "$(dirname /out/${headers[0]})"`,
    `${GPP.join(' ')} -x c++-header /tmp/header.h -o /out/${headers[0]}.gch`,
    ...headers.slice(1).map((header) => `ln /out/${headers[0]}.gch /out/${header}.gch`),
    ...headers.map((header) => `echo '#include_next <${header}>' > /out/${header}`),
  ].join('\n'),
  flags: (folder) => [`-I${folder}`],
});

const HUGE_PAGES_SOURCE = readFileSync(new URL('./huge-pages.c', import.meta.url), 'utf8');

const hugePages = (compiler: string): Speedup => ({
  name: `huge-pages-${compiler}`,
  fits: [compiler],
  recipe: `gcc -O2 -shared -fPIC -x c - -o /out/huge-pages.so <<'END'
${HUGE_PAGES_SOURCE}END`,
  flags: (folder) => ['-wrapper', `env,LD_PRELOAD=${folder}/huge-pages.so`],
});

/** What exercises use to read, sort and print. Its classes go into the archive. */
const TYPICAL_JAVA = `import java.io.*; import java.math.*; import java.util.*;
class A { public static void main(String[] a) throws Exception {
  Scanner in = new Scanner("1 2 0.5 x\\ny"); in.hasNextInt(); int n = in.nextInt(); long m = in.nextLong();
  double d = in.nextDouble(); String s = in.next() + in.nextLine() + n + " " + m + d; new Scanner(System.in);
  new StringTokenizer(new BufferedReader(new InputStreamReader(System.in)).readLine() + "a b".split("\\\\s+")).nextToken();
  List<Integer> l = new ArrayList<>(Arrays.asList(2, 1)); l.sort((x, y) -> x - y); Arrays.sort(new int[] {2, 1});
  new TreeSet<>(l); new PriorityQueue<>(l); new LinkedList<>(l); l.stream().mapToInt(x -> x).sum();
  PrintWriter out = new PrintWriter(new BufferedWriter(new OutputStreamWriter(System.out)));
  out.printf("%d %.2f %s%n", n, d, new BigInteger("7").pow(2)); out.flush(); } }`;

const TYPICAL_PYTHON = `import array, bisect, collections, copy, dataclasses, datetime, decimal, fractions, functools, heapq
import itertools, json, math, operator, queue, random, re, statistics, string, threading, traceback, typing
try: import numpy
except ImportError: pass`;

// In the order of what they save for the time that they take to build.
export const SPEEDUPS: Speedup[] = [
  hugePages('g++'),
  hugePages('gcc'),
  precompiled('bits/stdc++.h'),
  precompiled('iostream'),
  {
    // Debian ships no bytecode for -O, so each run would compile what it imports, in the student's time.
    name: 'python-modules',
    fits: ['python3', '-I', '-O'],
    madeFrom: ['/usr/lib/python3/dist-packages'],
    recipe: `python3 -I -O -X pycache_prefix=/out -c '${TYPICAL_PYTHON}'`,
    flags: (folder) => ['-X', `pycache_prefix=${folder}`],
  },
  {
    name: 'java-classes',
    fits: JAVA,
    // Of the JDK's classes alone, so that it fits any class path and holds nothing of a student's.
    recipe: `cd /tmp
      printf %s '${TYPICAL_JAVA}' > A.java
      ${JAVAC.join(' ')} A.java
      ${JAVA.join(' ')} -XX:DumpLoadedClassList=all A < /dev/null
      grep -Ev '^(@lambda-proxy )?A( |$)' all > classes
      java -Xshare:dump -Xmx128m -XX:SharedClassListFile=classes -XX:SharedArchiveFile=/out/java.jsa`,
    flags: (folder) => [
      `-XX:SharedArchiveFile=${folder}/java.jsa`,
      // An archive that does not fit must not add a warning to the program's output.
      ...['-Xshare:auto', '-Xlog:cds*=off'],
      // Moving it to a random address copies most of it, and hides nothing from a program. JDK 11 has no such option.
      ...['-XX:+IgnoreUnrecognizedVMOptions', '-XX:+UnlockDiagnosticVMOptions', '-XX:ArchiveRelocationMode=0'],
    ],
  },
  {
    name: 'javac-classes',
    fits: JAVAC,
    recipe: `cd /tmp
      echo 'import java.util.*; class A { public static void main(String[] a) { List<Integer> l = new ArrayList<>();
        l.forEach(n -> System.out.println("n" + n)); for (int n : l) new Scanner(System.in).nextInt(); } }' > A.java
      ${JAVAC.join(' ')} -J-XX:ArchiveClassesAtExit=/out/javac.jsa A.java`,
    flags: (folder) => [`-J-XX:SharedArchiveFile=${folder}/javac.jsa`, '-J-Xshare:auto'],
  },
  precompiled('iostream', 'vector'),
  precompiled('iostream', 'vector', 'algorithm'),
  precompiled('iostream', 'cmath'),
];
