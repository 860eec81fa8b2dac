import type { Node, Tree } from 'web-tree-sitter';
import type { Token } from './tokens.ts';

/** A stretch of a source that may do nothing. With `names`, it does nothing unless one of them is used elsewhere. */
export interface Candidate {
  from: number;
  to: number;
  names?: string[];
  isFunction?: boolean;
}

// The node types of all our grammars.
const TEMPLATE = 'template_declaration';
const FUNCTIONS = [TEMPLATE, 'function_definition', 'method_declaration', 'function_declaration'];
const VARIABLES = [
  'declaration',
  'local_variable_declaration',
  'field_declaration',
  'lexical_declaration',
  'variable_declaration',
];
const ASSIGNMENT = 'assignment';
const CONDITIONALS = ['if_statement', 'while_statement', 'preproc_if'];
const PREAMBLE = [
  'preproc_include',
  'import_declaration',
  'package_declaration',
  'import_statement',
  'import_from_statement',
];
const ALL = [...FUNCTIONS, ...VARIABLES, ASSIGNMENT, ...CONDITIONALS, ...PREAMBLE, 'using_declaration'];

const NEVER = /^\(?\s*(0|false|False)\s*\)?$/;
/** The language or its library calls these. */
const CALLED_IMPLICITLY = /^(main|__\w+__|run|compare|compareTo|toString|equals|hashCode)$/;
const MOST_ROUNDS = 5;

function nameOf(node: Node | null): string | undefined {
  if (!node || node.type === 'identifier') return node?.text;
  return nameOf(node.childForFieldName('name') ?? node.childForFieldName('declarator'));
}

function candidateOf(node: Node): Candidate | undefined {
  const { type, startIndex: from, endIndex: to } = node;
  if (CONDITIONALS.includes(type)) {
    const isNever = NEVER.test(node.childForFieldName('condition')?.text.slice(0, 20) ?? '');
    return isNever ? { from, to: node.childForFieldName('alternative')?.startIndex ?? to } : undefined;
  }
  const isFunction = FUNCTIONS.includes(type);
  const definition = type === TEMPLATE ? node.lastNamedChild : node;
  const declared = isFunction ? [definition] : declaredBy(node);
  if (!declared) return { from, to };
  const names = declared.flatMap((each) => nameOf(each) ?? []);
  const areKnown = names.length > 0 && names.length === declared.length;
  return areKnown && !names.some((name) => CALLED_IMPLICITLY.test(name)) ? { from, to, names, isFunction } : undefined;
}

function declaredBy(node: Node): (Node | null)[] | undefined {
  if (node.type === ASSIGNMENT) return [node.childForFieldName('left')];
  if (!VARIABLES.includes(node.type)) return undefined;
  const declarators = node.childrenForFieldName('declarator');
  return declarators.length > 0 ? declarators : node.namedChildren;
}

export const candidatesIn = ({ rootNode }: Tree): Candidate[] =>
  rootNode.descendantsOfType(ALL).flatMap((node) => (node && candidateOf(node)) ?? []);

/** Whether one of the candidate's names occurs outside it. `places` has each word's positions, in order. */
const isUsed = ({ from, to, names = [] }: Candidate, places: Map<string, number[]>): boolean =>
  names.some((name) => {
    const own = places.get(name) ?? [];
    return (own[0] ?? from) < from || (own.at(-1) ?? from) >= to;
  });

function withoutAll(tokens: Token[], dead: Candidate[]): Token[] {
  // `dead` is sorted by where each begins, as the syntax tree lists them.
  let next = 0;
  let deadUntil = 0;
  return tokens.filter(({ at }) => {
    for (; (dead[next]?.from ?? Number.POSITIVE_INFINITY) <= at; next++)
      deadUntil = Math.max(deadUntil, dead[next]?.to ?? 0);
    return at >= deadUntil;
  });
}

/** `given` are the words of the template, which may call a function that the source itself does not. */
export function withoutDeadCode(tokens: Token[], candidates: Candidate[], given: Set<string>): Token[] {
  let live = tokens;
  let left = candidates.filter(({ names }) => !names?.some((name) => given.has(name)));
  // What only dead code uses is dead too.
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const places = new Map<string, number[]>();
    for (const { kind, text, at } of live) {
      if (kind !== 'word') continue;
      const own = places.get(text) ?? [];
      own.push(at);
      places.set(text, own);
    }
    const dead = left.filter((candidate) => !isUsed(candidate, places));
    if (dead.length === 0) break;
    live = withoutAll(live, dead);
    left = left.filter((candidate) => isUsed(candidate, places));
  }
  // A source that is nothing but functions is called by code that we do not see.
  const isOnlyFunctions = live.length < tokens.length / 10 && candidates.some(({ isFunction }) => isFunction);
  if (!isOnlyFunctions) return live;
  const withoutFunctions = candidates.filter(({ isFunction }) => !isFunction);
  return withoutDeadCode(tokens, withoutFunctions, given);
}
