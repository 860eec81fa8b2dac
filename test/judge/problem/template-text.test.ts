import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  endsTheBans,
  findBanned,
  hasInsertionPoint,
  insertionLineOf,
  isUsableBan,
  looksLikeOption,
  mergeTemplate,
  parseTemplate,
} from '../../../src/judge/problem/template.ts';

const banning = (...bans: string[]) => `/*###Begin banned keyword\n${bans.join('\n')}\n###End banned keyword*/\n`;
const parse = (text: string, name?: 'template.py') => parseTemplate(Buffer.from(text), name);

test('bans are read with their line numbers, trimmed as Wecode trims them', () => {
  expect(parse(`// intro\n${banning(' \t a  \t b  c ', '', 'goto')}one\ntwo`)).toEqual({
    bans: [
      { pattern: 'a b c', line: 3 },
      { pattern: 'goto', line: 5 },
    ],
    mistakenMarker: undefined,
    body: ['one', 'two'],
    firstLine: 7,
  });
});

test('with CRLF a pattern keeps one blank at its end, and an empty line bans nothing', () => {
  const patterns = (end: string) =>
    parse(banning('for  ', '', ' ', 'goto').replaceAll('\n', end)).bans.map(({ pattern }) => pattern);
  expect([patterns('\r\n'), patterns('\r')]).toEqual([
    ['for ', 'goto'],
    ['for', 'goto'],
  ]);
});

test('only the exact markers of the language begin and end the bans', () => {
  const python = '\n###Begin banned keyword\nimport\n###End banned keyword\n';
  expect(parse(python, 'template.py')).toMatchObject({ bans: [{ pattern: 'import' }], mistakenMarker: undefined });
  expect(parse(python)).toMatchObject({ bans: [], mistakenMarker: 2 });
  expect(parse('/*#  begin  Banned\ngoto\n###End banned keyword*/')).toMatchObject({ bans: [], mistakenMarker: 1 });
  expect(parse('/*###Begin banned keyword\ngoto\nmore\n').bans).toEqual([]);
  expect(parse('int a;')).toEqual({ bans: [], mistakenMarker: undefined, body: ['int a;'], firstLine: 1 });
});

test('the submission replaces the marked line, and for C keeps its own line numbers', () => {
  const template = parse(`${banning('goto')}before\n  // ###INSERT CODE HERE\nafter`);
  const source = Buffer.from('caf\xe9', 'latin1');
  expect([hasInsertionPoint(template), insertionLineOf(template), hasInsertionPoint(parse('none'))]).toEqual([
    true,
    5,
    false,
  ]);
  expect(mergeTemplate(template, source).toString('latin1')).toBe('before\ncaf\xe9\nafter');
  expect(mergeTemplate(template, source, 'code.c').toString('latin1')).toBe(
    '#line 4 "template.cpp"\nbefore\n#line 1 "code.c"\ncaf\xe9\n\n#line 6 "template.cpp"\nafter',
  );
});

test.each([
  ['->', true, false],
  ['--', true, true],
  ['-in', true, true],
  ['-i=', true, false],
  ['a-i', false, false],
  ['-', false, false],
])('grep takes the ban %s for an option: %s, and for one that it knows: %s', (ban, isOption, isKnown) => {
  expect([looksLikeOption(ban), endsTheBans(ban)]).toEqual([isOption, isKnown]);
});

test('a ban is usable if grep can parse it', () => {
  expect(['goto', 'a.*b', '['].map(isUsableBan)).toEqual([true, true, false]);
});

test('a ban matches characters, not bytes, also in a source that is not text', () => {
  expect(findBanned(parse(banning('^a.b$', 'x.y')), Buffer.from('aéb\n\0x-y'))).toEqual(['^a.b$', 'x.y']);
});

test('bans agree with grep', () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab.*[]^$\\(){}+?|-1é'), minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(text, fc.array(text, { maxLength: 8 }), (ban, lines) => {
      const source = Buffer.from(lines.join('\n'));
      // Wecode passes it bare, and one that grep takes for an option bans nothing.
      const grep = spawnSync('grep', ['-c', ...(/^-./.test(ban) ? ['--no-such-option'] : []), ban], {
        input: source,
        env: { PATH: process.env.PATH, LC_ALL: 'C.UTF-8' },
      });
      expect(findBanned(parseTemplate(Buffer.from(banning(ban))), source)).toEqual(grep.status === 0 ? [ban] : []);
    }),
    { seed: 7, numRuns: 200 },
  );
});

test('after -- no ban counts, since in Wecode that grep reads the rest of the list', () => {
  const found = (...bans: string[]) =>
    findBanned(parseTemplate(Buffer.from(banning(...bans))), Buffer.from('a->b; i--'));
  expect([found('a', '--', 'b'), found('-1', 'b'), found('->', '-=', 'b')]).toEqual([['a'], [], ['b']]);
});

test('a bare [ bans nothing, and the bans beside it still hold', () => {
  expect(findBanned(parseTemplate(Buffer.from(banning('[', '  for   * (  '))), Buffer.from('a[1]; for  (;;)'))).toEqual(
    ['for * ('],
  );
});
