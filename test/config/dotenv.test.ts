import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDotenv } from '../../src/config/dotenv.ts';
import { UserError } from '../../src/support/errors.ts';
import { utf16 } from '../helpers/files.ts';

const parse = (text: string | Buffer) => parseDotenv(Buffer.from(text), '.env');
const reference = (name: string) => `\${${name}}`;

test.each([
  ['A=pa$word1', 'pa$word1'],
  ['A="say \\"hi\\" #1" # note', 'say "hi" #1'],
  ['A=plain#note', 'plain'],
  ['  export A = spaced  ', 'spaced'],
  [`B=b\nA="${reference('B')}-${reference('C')}"`, `b-${reference('C')}`],
  [`B=b\nA='${reference('B')}\\n'`, `${reference('B')}\\n`],
  [`B=b\nA="\\${reference('B')}"`, reference('B')],
  ['A="two\nlines"', 'two\nlines'],
  ['A=first\nA=last', 'last'],
  ['A=', ''],
  ['\ufeffA=a\r\nB=b\r\n', 'a'],
])('%j gives %j', (text, value) => {
  expect(parse(text).get('A')).toBe(value);
});

test('reads UTF-16', () => {
  expect(parse(utf16('A="mật khẩu"\r\n')).get('A')).toBe('mật khẩu');
});

test.each([
  ['\nA=secret word', 'line 2: A has a space'],
  ['A="secret\nB=1', 'line 1: A has no closing quote'],
  ['A="secret\\d"', 'line 1: A has a lone backslash'],
  ['A="secret"x', 'line 1: A has text after'],
  ['A: secret', 'line 1: expected NAME=value'],
  [`A=secret\n${`A=${reference('A').repeat(9)}\n`.repeat(9)}`, 'A is longer than'],
])('%j is refused by line, without its value', (text, message) => {
  expect(() => parse(text)).toThrow(message);
  expect(() => parse(text)).not.toThrow('secret');
});

test('any value survives double quotes', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a "\'#$\\{}=ệ\n') }), (value) => {
      expect(parse(`A="${value.replace(/["\\$]/g, '\\$&')}"\n`).get('A')).toBe(value);
    }),
    { seed: 5 },
  );
});

test('any text is read or refused, never a crash', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'A= "\'#$\\{}\n\r\0') }), (text) => {
      try {
        expect(parse(text)).toBeInstanceOf(Map);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
    }),
    { seed: 6, numRuns: 2000 },
  );
});
