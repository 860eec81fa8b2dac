import { UserError } from '../support/errors.ts';
import { toCleanBytes } from '../support/text.ts';

// Follows the rules of phpdotenv, which Laravel uses. Node's parsers read `pa$word` and `\"` differently from it.

const NAME = /^(?:export\s+)?(["']?)([\p{L}\p{M}\p{N}_.]+)\1$/u;
const ESCAPES: Record<string, string> = { '"': '"', '\\': '\\', $: '$', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const ESCAPE_OR_REFERENCE = /\\(.)|\$\{([\w.]+)\}/gs;
const REFERENCE = /\$\{([\w.]+)\}/g;
const NOTHING_OR_COMMENT = /^\s*(#.*)?$/s;

type Values = Map<string, string>;

/** The index of the quote that closes a double-quoted value, or -1. */
function closingQuote(text: string, from: number): number {
  for (let at = from; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') return at;
  }
  return -1;
}

function parseValue(text: string, known: Values, refuse: (why: string) => never): string {
  const lookUp = (whole: string, name: string): string => known.get(name) ?? whole;
  if (!/^["']/.test(text)) {
    const value = (text.split('#')[0] ?? '').trimEnd();
    if (/[ \t]/.test(value)) refuse('has a space in its value; put the value in double quotes');
    return value.replace(REFERENCE, lookUp);
  }
  const end = text[0] === '"' ? closingQuote(text, 1) : text.indexOf("'", 1);
  if (end === -1) refuse('has no closing quote');
  if (!NOTHING_OR_COMMENT.test(text.slice(end + 1))) refuse('has text after its closing quote');
  if (text[0] === "'") return text.slice(1, end);
  return text.slice(1, end).replace(ESCAPE_OR_REFERENCE, (whole, escaped: string | undefined, name: string) => {
    if (escaped === undefined) return lookUp(whole, name);
    return ESCAPES[escaped] ?? refuse('has a lone backslash; double it, or use single quotes');
  });
}

const LONGEST_VALUE = 65_536;

/** Messages name the line and the key, never the value: it may be a password. */
export function parseDotenv(bytes: Buffer, path: string): Values {
  const values: Values = new Map();
  const lines = toCleanBytes(bytes).toString().split('\n');
  for (let index = 0; index < lines.length; index++) {
    const line = (lines[index] ?? '').trimStart();
    if (NOTHING_OR_COMMENT.test(line)) continue;
    const where = `${path}, line ${index + 1}`;
    const equals = line.indexOf('=');
    const name = NAME.exec((equals === -1 ? line : line.slice(0, equals)).trim())?.[2];
    if (!name) throw new UserError(`${where}: expected NAME=value; mend the line, or begin it with #`);
    if (equals === -1) continue;
    const refuse = (why: string): never => {
      throw new UserError(`${where}: ${name} ${why}`);
    };
    let text = line.slice(equals + 1).trimStart();
    // A double-quoted value may run over several lines.
    while (text[0] === '"' && closingQuote(text, 1) === -1 && index + 1 < lines.length && text.length < LONGEST_VALUE) {
      text += `\n${lines[++index]}`;
    }
    const value = parseValue(text, values, refuse);
    if (value.length > LONGEST_VALUE) refuse(`is longer than ${LONGEST_VALUE} characters`);
    values.set(name, value);
  }
  return values;
}
