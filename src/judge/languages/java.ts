import type { RunResult, SandboxFile } from '../sandbox/protocol.ts';
import { STATUS, VERDICT } from '../types.ts';
import type { Definition, Dialect, Speedup } from './language.ts';

const COMMENT_OR_LITERAL =
  /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|"""[\s\S]*?(?:"""|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?/g;
const WORD_OR_BRACKET = /[\p{L}\p{N}_$]+|[{}();]/gu;
const TYPE_WORDS = new Set(['class', 'interface', 'enum', 'record']);
const LONGEST_CLASS_NAME = 60;
const JVM_OWN_KB = 64 * 1024;
const OLD_TO_YOUNG = 8;

/** An array must fit into one generation, so the old one gets the whole limit, and the young one comes on top. */
export const heapKbFor = (limitKb: number): number => Math.ceil(limitKb * (1 + 1 / OLD_TO_YOUNG));
/** Collecting a full heap of small objects takes a fifth of the limit beside the heap. */
const jvmKbFor = (limitKb: number): number => Math.ceil(1.5 * limitKb) + JVM_OWN_KB;

/** javac wants a file named after its public class, if it has one. */
export function publicClassOf(source: Buffer): string | undefined {
  const words = source.toString().replace(COMMENT_OR_LITERAL, ' ').match(WORD_OR_BRACKET) ?? [];
  let depth = 0;
  let isPublic = false;
  for (const [index, word] of words.entries()) {
    if (word === '{' || word === '(') depth++;
    else if (word === '}' || word === ')') depth--;
    else if (depth === 0 && word === 'public') isPublic = true;
    else if (depth === 0 && isPublic && TYPE_WORDS.has(word)) {
      const name = words[index + 1] ?? '';
      return /^[^{}();]+$/.test(name) && name.length <= LONGEST_CLASS_NAME ? name : undefined;
    }
  }
  return undefined;
}

// How a class file spells the name and the type of `main(String[])`.
const MAIN_NAME = Buffer.from('\x01\x00\x04main', 'latin1');
const MAIN_TYPE = Buffer.from('([Ljava/lang/String;)V');

/** Of the classes that have a main method, Wecode's `solution` comes first, then the public class, then `Main`. */
export function mainClassOf(files: SandboxFile[], sourceName: string): string {
  const classes = files
    .filter(
      ({ name, content }) => name.endsWith('.class') && content.includes(MAIN_NAME) && content.includes(MAIN_TYPE),
    )
    .map(({ name }) => name.slice(0, -'.class'.length).replaceAll('/', '.'))
    .sort();
  const preferred = ['solution', sourceName.replace(/\.java$/, ''), 'Main'];
  const matches = preferred.flatMap((name) => classes.filter((full) => full.split('.').at(-1) === name));
  return matches[0] ?? classes[0] ?? 'solution';
}

// A verdict names only these exceptions. A program could leak a test's input through the name of its own.
const NAMED_EXCEPTIONS = new Set(
  Object.entries({
    'java.lang': `ArithmeticException ArrayIndexOutOfBoundsException ArrayStoreException AssertionError ClassCastException
      ClassNotFoundException CloneNotSupportedException Error Exception ExceptionInInitializerError IllegalAccessException
      IllegalArgumentException IllegalMonitorStateException IllegalStateException IllegalThreadStateException
      IndexOutOfBoundsException InstantiationException InterruptedException NegativeArraySizeException NoClassDefFoundError
      NoSuchFieldException NoSuchMethodError NoSuchMethodException NullPointerException NumberFormatException RuntimeException
      SecurityException StackOverflowError StringIndexOutOfBoundsException UnsupportedOperationException`,
    'java.util': `ConcurrentModificationException EmptyStackException IllegalFormatConversionException InputMismatchException
      MissingFormatArgumentException NoSuchElementException UnknownFormatConversionException`,
    'java.io': 'EOFException FileNotFoundException IOException UncheckedIOException',
  }).flatMap(([javaPackage, names]) => names.split(/\s+/).map((name) => `${javaPackage}.${name}`)),
);

function uncaughtException(stderr: string): string | undefined {
  const name = /Exception in thread "[^"\n]{0,200}" ([\w.$]+)/.exec(stderr)?.[1];
  return name !== undefined && NAMED_EXCEPTIONS.has(name) ? name : undefined;
}

function ranOutOfHeap(stdout: Buffer, stderr: Buffer): boolean {
  return (
    stderr.includes('java.lang.OutOfMemoryError') ||
    /Too small (initial|maximum) heap/.test(stdout.toString('latin1', 0, 200))
  );
}

function crashVerdict({ stdout, stderr }: RunResult): string {
  if (ranOutOfHeap(stdout, stderr)) return VERDICT.memory;
  const exception = uncaughtException(stderr.toString('latin1'));
  return exception ? `${VERDICT.crash} (${exception})` : VERDICT.crash;
}

const JAVAC = [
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

const JAVA = [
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

const SPEEDUPS: Speedup[] = [
  {
    name: 'java-classes',
    fits: JAVA,
    // The archive holds only the JDK's classes, so it fits any class path and holds no student's code.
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
      // Loading the archive at a random address copies most of it, for no gain. JDK 11 lacks this option.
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
];

function dialect(...level: string[]): Dialect {
  return {
    source: 'solution.java',
    compile: [...JAVAC, ...level, '-d', 'out', '{source}'],
    run: [...JAVA, '-Xmx{heapKb}k', '-Xms{heapKb}k', '-Xss{stackKb}k', '-cp', '/program', '{mainClass}'],
    refusal: STATUS.compilationError,
    selfTest:
      'class solution { public static void main(String[] args) { java.util.Scanner in = new java.util.Scanner(System.in); System.out.println(in.nextInt() + in.nextInt()); } }\n',
    aptPackage: 'default-jdk-headless',
    speedups: SPEEDUPS,
    sourceNameOf(source) {
      const publicClass = publicClassOf(source);
      return publicClass && `${publicClass}.java`;
    },
    memoryKbFor: jvmKbFor,
    crashVerdict,
    overflowedStack: ({ stderr }) => stderr.includes('java.lang.StackOverflowError'),
  };
}

/** Wecode's level is Java 8, where `_` is a name and `Record` is free for a student's own class. */
export const java: Definition = () => [dialect(), { ...dialect('--release', '8'), isOptional: true }];
