import { BrokenProblem } from '../types.ts';

// The default output validator of the ICPC problem package format.

interface TokenRules {
  mindsCase: boolean;
  mindsBlanks: boolean;
  absolute?: number;
  relative?: number;
}

const FLOAT = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/;
/** A longer token is no number that anybody means. */
const LONGEST_FLOAT = 5000;
export const numberIn = (token = ''): number =>
  token.length <= LONGEST_FLOAT && FLOAT.test(token) ? Number(token) : Number.NaN;

export function parseValidatorFlags(flags: string[]): TokenRules {
  const rules: TokenRules = { mindsCase: false, mindsBlanks: false };
  for (let at = 0; at < flags.length; at++) {
    const flag = flags[at] ?? '';
    const [isTolerance, kind] = /^float_(?:(absolute|relative)_)?tolerance$/.exec(flag) ?? [];
    if (flag === 'case_sensitive') rules.mindsCase = true;
    else if (flag === 'space_change_sensitive') rules.mindsBlanks = true;
    else if (!isTolerance) throw new BrokenProblem(`the default validator has no flag "${flag}"; correct the package`);
    else {
      const tolerance = numberIn(flags[++at]);
      if (!(tolerance >= 0)) throw new BrokenProblem(`${flag} needs a number after it, like 1e-6; correct the package`);
      if (kind !== 'relative') rules.absolute = tolerance;
      if (kind !== 'absolute') rules.relative = tolerance;
    }
  }
  return rules;
}

function isSameToken(given: string, wanted: string, { mindsCase, absolute, relative }: TokenRules): boolean {
  if (given === wanted) return true;
  const expected = (absolute ?? relative) === undefined ? Number.NaN : numberIn(wanted);
  if (Number.isFinite(expected))
    return Math.abs(numberIn(given) - expected) <= Math.max(absolute ?? 0, (relative ?? 0) * Math.abs(expected));
  const lower = (token: string): string => token.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return !mindsCase && lower(given) === lower(wanted);
}

export function hasSameTokens(output: Buffer, expected: Buffer, rules: TokenRules): boolean {
  const pattern = rules.mindsBlanks ? /[^ \t-\r]+|[ \t-\r]+/g : /[^ \t-\r]+/g;
  const given = output.toString('latin1').matchAll(pattern);
  for (const [wanted] of expected.toString('latin1').matchAll(pattern)) {
    const token = given.next().value?.[0];
    if (token === undefined || !isSameToken(token, wanted, rules)) return false;
  }
  return given.next().done === true;
}
