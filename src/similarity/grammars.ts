import { readFileSync } from 'node:fs';
import type { Parser, Tree } from 'web-tree-sitter';
import type { Token } from './tokens.ts';

const GRAMMARS = new Map([
  ['c', 'c'],
  ['cpp', 'cpp'],
  ['java', 'java'],
  ['js', 'javascript'],
  ['py2', 'python'],
  ['py3', 'python'],
  ['numpy', 'python'],
]);

/** The parser reports every 100 steps. Ordinary sources need a tenth of this, and a bound by steps is the same on any host. */
const MOST_REPORTS_A_TOKEN = 0.5;
/** The parser's stack and memory are small. A course's programs have a third of these tokens at most. */
const DEEPEST_NESTING = 200;
const MOST_TOKENS = 10_000;
/** Of 64 KiB. Left to itself, the parser may take 2 GiB on a broken source. */
const MEMORY_PAGES = { initial: 512, maximum: 1024 };

/** The build fills it. This file may run from src/ or from dist/. */
const FOLDER = new URL('dist/grammars/', import.meta.url.replace(/(dist\/)?src\/similarity\/[^/]+$/, ''));

/** Node's types lack it. */
declare const WebAssembly: { Memory: new (pages: typeof MEMORY_PAGES) => object };

type Library = typeof import('web-tree-sitter');

let library: Promise<Library> | undefined;
let loads = 0;
let mostTokens = MOST_TOKENS;
const parsers = new Map<string, Promise<Parser>>();

async function loadLibrary(): Promise<Library> {
  // A module keeps one instance of its WebAssembly for ever, so a new instance needs a new URL.
  const loaded = (await import(`${new URL('web-tree-sitter.js', FOLDER)}?${++loads}`)) as Library;
  await loaded.Parser.init({ wasmMemory: new WebAssembly.Memory(MEMORY_PAGES), printErr() {} });
  return loaded;
}

async function newParser(grammar: string): Promise<Parser> {
  library ??= loadLibrary();
  const { Language, Parser } = await library;
  const wasm = readFileSync(new URL(`tree-sitter-${grammar}.wasm`, FOLDER));
  return new Parser().setLanguage(await Language.load(wasm));
}

function isTooDeep(tokens: Token[]): boolean {
  let depth = 0;
  return tokens.some(({ kind, text }) => {
    if (kind === 'symbol' && '([{'.includes(text)) depth++;
    if (kind === 'symbol' && ')]}'.includes(text)) depth = Math.max(0, depth - 1);
    return depth > DEEPEST_NESTING;
  });
}

/** What `read` finds in the syntax tree. Undefined if the language has no grammar here, or the parser gives up. */
export async function inTree<Found>(
  { language, text }: { language: string; text: string },
  tokens: Token[],
  read: (tree: Tree) => Found,
): Promise<Found | undefined> {
  const grammar = GRAMMARS.get(language);
  if (!grammar || tokens.length > mostTokens || isTooDeep(tokens)) return undefined;
  if (!parsers.has(grammar)) parsers.set(grammar, newParser(grammar));
  const parser = (await parsers.get(grammar)) as Parser;
  let reportsLeft = 10 + MOST_REPORTS_A_TOKEN * tokens.length;
  try {
    parser.reset();
    const tree = parser.parse(text, null, { progressCallback: () => --reportsLeft < 0 });
    const found = tree ? read(tree) : undefined;
    tree?.delete();
    return found;
  } catch (error) {
    if (!(error instanceof RangeError || (error as Error).name === 'RuntimeError')) throw error;
    // It ran out of stack or memory, and all parsers share those.
    parsers.clear();
    library = undefined;
    // The old instance is never freed, so this must not happen often.
    mostTokens = tokens.length / 2;
    return undefined;
  }
}
