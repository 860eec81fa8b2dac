import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type CompareMode, isSameText, parseDiffOptions, withoutBlanks } from '../../../src/judge/checking/compare.ts';
import { folderWith } from '../../helpers/files.ts';

/** Asks diff about all the pairs from one shell, which is much quicker than a spawn from Node for each. */
function diffAccepts(option: string, pairs: string[][]) {
  const files = pairs.flatMap((texts, n) => texts.map((text, side) => [`${n}.${side}`, Buffer.from(text, 'latin1')]));
  const script = `for n in $(seq 0 ${pairs.length - 1}); do diff -q ${option} $n.0 $n.1 >/dev/null; echo $?; done`;
  const { stdout } = spawnSync('sh', ['-c', script], {
    cwd: folderWith(Object.fromEntries(files)),
    env: { PATH: process.env.PATH, LC_ALL: 'C' },
  });
  return `${stdout}`.split('\n').map((status) => status === '0');
}

// Two spellings of the same words, so that near misses are common.
const gap = fc.constantFrom('', '', ' ', '  ', '\t', '\n', '\n', '\r\n', ' \n', '\n\n', '\n \n', '\v', '\xa0');
const piece = fc.tuple(
  fc.constantFrom(['a', 'a'], ['b', 'b'], ['7', '7'], ['', ''], ['a', 'A'], ['\xe9', '\xe9']),
  gap,
  fc.option(gap, { freq: 2 }),
);
const pair = fc
  .array(piece, { maxLength: 4 })
  .map((pieces) => [
    pieces.map(([[word], after]) => `${word}${after}`).join(''),
    pieces.map(([[, word], after, other]) => `${word}${other ?? after}`).join(''),
  ]);

test.each(['', '-b', '-w', '-Z', '-i', '-B', '-bB', '-wB', '-biB', '-ZB', '--strip-trailing-cr'])(
  'agrees with GNU diff %s',
  (option) => {
    const mode = parseDiffOptions(option ? [option] : []) as CompareMode;
    const pairs = fc.sample(pair, { seed: 20_261 + option.length, numRuns: 120 });
    const blank = mode.blanks === 'exact' ? /^$/ : /^[ \t\r\v\f]*$/;
    const spellings = [(text: string) => text, (text: string) => `${text}\n`];
    // diff -B may pair up empty lines at the cost of real ones, so it is also asked without them.
    if (mode.ignoreEmptyLines)
      spellings.push(
        (text) =>
          `${text
            .split('\n')
            .filter((line) => !blank.test(line))
            .join('\n')}\n`,
      );
    const answers = spellings.map((spell) =>
      diffAccepts(
        option,
        pairs.map((texts) => texts.map(spell)),
      ),
    );
    for (const [n, [a = '', b = '']] of pairs.entries()) {
      const ours = isSameText(Buffer.from(a, 'latin1'), Buffer.from(b, 'latin1'), mode);
      expect(ours, JSON.stringify([a, b])).toBe(answers.some((answer) => answer[n]));
    }
  },
);

test('leaves unknown options to diff', () => {
  expect(parseDiffOptions(['-E'])).toBeUndefined();
  expect(parseDiffOptions(['-b', '--ignore-blank-lines'])).toEqual(parseDiffOptions(['-Bb']));
});

test('long options, and those that change nothing, are understood; the strongest about blanks wins', () => {
  const pairs = {
    '--ignore-trailing-space': '-Z',
    '--ignore-space-change': '-bZ',
    '--ignore-all-space': '-wbZ',
    '--ignore-case': '-i',
    '--brief': '-a',
    '--text': '-q',
  };
  for (const [long, short] of Object.entries(pairs))
    expect(parseDiffOptions([long])).toEqual({ ...parseDiffOptions([short]) });
  expect([['-b', '-E'], ['-bE'], ['x-b']].map(parseDiffOptions)).toEqual([undefined, undefined, undefined]);
});

test.each([
  ['-i', 'AZ', 'az', true],
  ['-i', '@', '`', false],
  ['-i', '[', '{', false],
  ['-b', 'a\bb', 'a b', false],
  ['-b', 'a\x0eb', 'a b', false],
  ['-b', 'a b', 'ab', false],
  ['-Z', 'a  b', 'a b', false],
  ['-a', 'a\r\n', 'a\n', false],
  ['--strip-trailing-cr', 'ab\n', 'a\n', false],
  ['--strip-trailing-cr', 'a\r\n\nb\r\n', 'a\n\r\nb\n', true],
  ['-b', 'a\n\nb\n', 'a\nb\n', false],
])('under %s, %j and %j are the same: %s', (option, output, answer, isSame) => {
  expect(isSameText(Buffer.from(output), Buffer.from(answer), parseDiffOptions([option]) as CompareMode)).toBe(isSame);
});

test('the mode "ignore" drops every blank but the vertical tab, as Wecode does', () => {
  expect(`${withoutBlanks(Buffer.from(' a\tb\r\n\f\vc'))}`).toBe('ab\vc');
});
