import type { SandboxFile } from '../sandbox/protocol.ts';

const COMMENT_OR_LITERAL =
  /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|"""[\s\S]*?(?:"""|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?/g;
const WORD_OR_BRACKET = /[\p{L}\p{N}_$]+|[{}();]/gu;
const TYPE_WORDS = new Set(['class', 'interface', 'enum', 'record']);
const LONGEST_CLASS_NAME = 60;
const JVM_OWN_KB = 64 * 1024;
export const OLD_TO_YOUNG = 8;

/** An array must fit into one generation, so the old one gets the whole limit, and the young one comes on top. */
export const heapKbFor = (limitKb: number): number => Math.ceil(limitKb * (1 + 1 / OLD_TO_YOUNG));
/** Collecting a full heap of small objects takes a fifth of the limit beside the heap. */
export const jvmKbFor = (limitKb: number): number => Math.ceil(1.5 * limitKb) + JVM_OWN_KB;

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
  return (
    preferred.flatMap((name) => classes.filter((full) => full.split('.').at(-1) === name))[0] ??
    classes[0] ??
    'solution'
  );
}

// Only these are named in a verdict: a program could spell a test's input into any other name.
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

export function uncaughtException(stderr: string): string | undefined {
  const name = /Exception in thread "[^"\n]{0,200}" ([\w.$]+)/.exec(stderr)?.[1];
  return name !== undefined && NAMED_EXCEPTIONS.has(name) ? name : undefined;
}

export function ranOutOfHeap(stdout: Buffer, stderr: Buffer): boolean {
  return (
    stderr.includes('java.lang.OutOfMemoryError') ||
    /Too small (initial|maximum) heap/.test(stdout.toString('latin1', 0, 200))
  );
}
