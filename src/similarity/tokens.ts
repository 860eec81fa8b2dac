export interface Token {
  kind: 'word' | 'number' | 'text' | 'symbol' | 'comment';
  text: string;
  /** Its place in the source, and its line from 1. */
  at: number;
  line: number;
}

const FAMILIES: Record<string, string> = { cpp: 'c', py2: 'py', py3: 'py', numpy: 'py' };

/** Programs are compared within a family, such as C and C++. */
export const familyOf = (language: string): string =>
  (Object.hasOwn(FAMILIES, language) && FAMILIES[language]) || language;

// Each pattern also matches what was never closed, so no source makes the search go back.
const LINE_REST = '[^\\r\\n]*';
const QUOTED = `"(?:\\\\.|[^"\\\\\\r\\n])*"?|'(?:\\\\.|[^'\\\\\\r\\n])*'?`;

const patternOf = (comment: string, text: string): RegExp =>
  new RegExp(
    `(${comment})|(${text})|([\\p{L}_$][\\p{L}\\p{M}\\p{N}_$]*)|(\\d\\w*(?:\\.\\d\\w*)?)` +
      '|\\+\\+|--|<<|>>|&&|\\|\\||::|->|<>|//|[-+*/%<>=!:&|^]=|\\S',
    'gu',
  );

const LIKE_C = patternOf(`//${LINE_REST}|/\\*[^]*?(?:\\*/|$)`, `${QUOTED}|\`[^\`]*\`?`);
const PATTERNS = new Map([
  ['py', patternOf(`#${LINE_REST}|"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)`, QUOTED)],
  ['pas', patternOf(`//${LINE_REST}|\\{[^}]*\\}?|\\(\\*[^]*?(?:\\*\\)|$)`, `'[^'\\r\\n]*'?`)],
]);

function kindOf([, comment, text, word, number]: RegExpMatchArray): Token['kind'] {
  if (word) return 'word';
  if (number) return 'number';
  if (text) return 'text';
  return comment ? 'comment' : 'symbol';
}

/** Needs no grammar, so it reads any source. */
export function tokensOf(source: string, family: string): Token[] {
  const tokens: Token[] = [];
  const lineEnds = source.matchAll(/\r\n?|\n/g);
  let lineEnd = lineEnds.next().value;
  let line = 1;
  for (const match of source.matchAll(PATTERNS.get(family) ?? LIKE_C)) {
    for (; lineEnd && lineEnd.index < match.index; line++) lineEnd = lineEnds.next().value;
    const text = family === 'pas' ? match[0].toLowerCase() : match[0];
    tokens.push({ kind: kindOf(match), text, at: match.index, line });
  }
  return tokens;
}
