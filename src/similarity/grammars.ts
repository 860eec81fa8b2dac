import { readFileSync } from 'node:fs';
import { Language, Parser, type Tree } from 'web-tree-sitter';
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
/** The parser's stack is small. */
const DEEPEST_NESTING = 200;

/** The build puts them into dist/, which is also where they are when this file runs from src/. */
const wasmOf = (name: string): Uint8Array<ArrayBuffer> =>
  readFileSync(new URL(`dist/grammars/${name}.wasm`, import.meta.url.replace(/(dist\/)?src\/similarity\/[^/]+$/, '')));

let started: Promise<void> | undefined;
const parsers = new Map<string, Promise<Parser>>();

async function newParser(grammar: string): Promise<Parser> {
  started ??= Parser.init({ wasmBinary: wasmOf('web-tree-sitter').buffer });
  await started;
  return new Parser().setLanguage(await Language.load(wasmOf(`tree-sitter-${grammar}`)));
}

function isTooDeep(tokens: Token[]): boolean {
  let depth = 0;
  return tokens.some(({ kind, text }) => {
    if (kind === 'symbol') depth = Math.max(0, depth + Number('([{'.includes(text)) - Number(')]}'.includes(text)));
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
  if (!grammar || isTooDeep(tokens)) return undefined;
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
    // It ran out of stack or memory, and may be left in any state.
    parsers.delete(grammar);
    return undefined;
  }
}
