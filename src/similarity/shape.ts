import type { Token } from './tokens.ts';

// A program's shape is what is left when names, layout and the small choices of spelling are taken away.

const setOf = (words: string): Set<string> => new Set(words.split(/\s+/));

const DROPPED =
  setOf(`{ } ( ) ; , : :: begin end then do std const static final public private protected inline register
  unsigned signed new var let pass`);
const TYPES =
  setOf(`int long short float double char bool boolean void auto size_t string String Integer Long Double integer
  longint int64 qword real extended int32_t int64_t uint64_t`);
const KEYWORDS = setOf(`if else return break continue switch case default try catch except throw raise class struct def
  function procedure lambda in to downto until repeat of array record yield with typedef define template this self true
  false null sizeof cin cout endl System Math Arrays Collections sys math console`);
/** These count only where they are called, or take a type. Elsewhere they are a student's names. */
const LIBRARY =
  setOf(`printf scanf puts getchar gets fgets getline malloc free memset strlen strcmp strcpy qsort sort sorted
  reverse reversed swap min max abs sqrt pow sum len range enumerate zip map list dict set tuple str print input vector
  pair queue stack deque priority_queue unordered_map unordered_set lower_bound upper_bound Scanner BufferedReader
  ArrayList HashMap TreeMap HashSet List Map StringBuilder read readln write writeln length inc dec setlength`);
const SYNONYMS = new Map(
  Object.entries({
    loop: 'for while',
    '<': '> <= >=',
    '==': '!= <>',
    '=': ':=',
    '&&': 'and',
    '||': 'or',
    '!': 'not',
    '%': 'mod',
    '/': 'div //',
    '.': '->',
    if: 'elif',
    true: 'True',
    false: 'False',
    null: 'None NULL nullptr nil',
  }).flatMap(([ours, others]) => others.split(' ').map((other): [string, string] => [other, ours])),
);

export const NAME = 'name';

export interface ShapeToken {
  shape: string;
  token: Token;
}

function shapeOf({ kind, text }: Token, next: Token | undefined): string {
  if (kind === 'text') return 'text';
  const synonym = SYNONYMS.get(text);
  if (synonym || kind !== 'word') return synonym ?? text;
  if (TYPES.has(text)) return 'type';
  const isLibraryUse = LIBRARY.has(text) && (next?.text === '(' || next?.text === '<');
  return KEYWORDS.has(text) || isLibraryUse ? text : NAME;
}

/** Writes `x = x + y` as `x += y`, and `x += 1` and `++x` as `x++`, in the latest tokens. */
function shortenUpdate(shapes: ShapeToken[], next: Token | undefined): void {
  const back = (count: number): ShapeToken | undefined => shapes.at(-count);
  const last = back(1) as ShapeToken;
  if ('+-*'.includes(last.shape) && back(3)?.shape === '=' && back(2)?.token.text === back(4)?.token.text)
    shapes.splice(-3, 3, { ...last, shape: `${last.shape}=` });
  else if (last.shape === '1' && /^[+-]=$/.test(back(2)?.shape ?? ''))
    shapes.splice(-2, 2, { ...last, shape: back(2)?.shape === '+=' ? '++' : '--' });
  else if (last.shape === NAME && /^(\+\+|--)$/.test(back(2)?.token.text ?? '') && /^[;)]$/.test(next?.text ?? ''))
    shapes.splice(-2, 2, last, back(2) as ShapeToken);
}

/** `tokens` have no comments. */
export function shapesOf(tokens: Token[]): ShapeToken[] {
  const shapes: ShapeToken[] = [];
  for (const [at, token] of tokens.entries()) {
    if (DROPPED.has(token.text)) continue;
    const shape = shapeOf(token, tokens[at + 1]);
    if (shape === 'type' && shapes.at(-1)?.shape === 'type') continue;
    shapes.push({ shape, token });
    shortenUpdate(shapes, tokens[at + 1]);
  }
  return shapes;
}
