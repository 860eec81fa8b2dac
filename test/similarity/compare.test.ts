import { expect, test } from 'vitest';
import { comparePrograms } from '../../src/similarity/compare.ts';
import { LONGEST_SOURCE, type Program, STRONG } from '../../src/similarity/findings.ts';
import { fingerprintsOf } from '../../src/similarity/fingerprints.ts';
import { inTree } from '../../src/similarity/grammars.ts';
import { tokensOf } from '../../src/similarity/tokens.ts';
import { randomProgram } from './random-program.ts';

const programsOf = (texts: string[], language = 'cpp'): Program[] =>
  texts.map((text, at) => ({ id: at + 1, student: at + 1, language, text }));
const others = (count: number, from = 100) => Array.from({ length: count }, (_, at) => randomProgram(from + at));
const shapeOf = async (language: string, text: string) => {
  const { shape, flow } = await fingerprintsOf({ language, text }, new Set());
  return [[...shape], [...flow]];
};

/** Each has an @ where a function may be added, and a # where a statement may. */
const LANGUAGES = {
  c: {
    text: '@ int twice(int x) { return x * 2 + 1; }\nint main() { int sum = 0;\n#\nfor (int i = 0; i < 9; i++) sum += twice(i);\nprintf("%d", sum); }',
    functions: ['int idle(int y) { return y ? idle(y - 1) : 0; }', 'int a1() { return 1; } int a2() { return a1(); }'],
    statements: ['int spare = 5, more[9];', 'if (0) { sum = 7; }', 'while (0) sum--;', '/* sum = 3; */'],
  },
  cpp: {
    text: '@ int twice(int x) { return x * 2 + 1; }\nint main() { int sum = 0;\n#\nfor (int i = 0; i < 9; i++) sum += twice(i);\ncout << sum; }',
    functions: ['#include <map>\nusing namespace std;', 'template<class T> void show(T &x) { cerr << x; }'],
    statements: ['vector<int> spare;', 'if (false) sum = 7;', '#if 0\nsum = 3;\n#endif'],
  },
  java: {
    text: 'class A { @ static int twice(int x) { return x * 2 + 1; }\npublic static void main(String[] a) { int sum = 0;\n#\nfor (int i = 0; i < 9; i++) sum += twice(i);\nSystem.out.println(sum); } }',
    functions: ['static int idle(int y) { return y - 1; }', 'static int spareField = 3;'],
    statements: ['long spare = 5;', 'if (false) { sum = 7; }', '// sum = 3;'],
  },
  js: {
    text: '@\nfunction twice(x) { return x * 2 + 1; }\nlet sum = 0;\n#\nfor (let i = 0; i < 9; i++) sum += twice(i);\nconsole.log(sum);',
    functions: ['function idle(y) { return y - 1; }', 'const idle = (y) => y - 1;'],
    statements: ['var spare = 5;', 'if (false) { sum = 7; }'],
  },
  py3: {
    text: '@\ndef twice(x):\n    return x * 2 + 1\nsum = 0\n#\nfor i in range(9):\n    sum += twice(i)\nprint(sum)',
    functions: ['def idle(y):\n    return y - 1', 'import os', '"""About this."""'],
    statements: ['spare = [5]', 'if False:\n    sum = 7', '# sum = 3'],
  },
  pas: {
    text: '@ function twice(x: integer): integer; begin twice := x * 2 + 1; end;\nvar i, sum: integer;\nbegin sum := 0;\n#\nfor i := 0 to 8 do sum := sum + twice(i);\nwriteln(sum); end.',
    functions: ['(* about this *)'],
    statements: ['{ sum := 3; }'],
  },
};
const filled = (text: string, added = '', statement = '') =>
  text.replace('#', () => statement).replace('@', () => added);

const DISGUISES = Object.entries(LANGUAGES).flatMap(([language, { text, functions, statements }]) =>
  [
    ...functions.map((added) => [added, filled(text, added)]),
    ...statements.map((statement) => [statement, filled(text, '', statement)]),
    [
      'new names',
      filled(text)
        .replace(/\bsum\b/g, 'tổng')
        .replace(/twice/g, 'f')
        .replace(/\bi\b/g, 'count'),
    ],
    ['CRLF and blank lines', filled(text).replaceAll('\n', '\r\n\r\n')],
    ['updates spelt out', filled(text).replace('sum += ', 'sum = sum + ').replace('i++', 'i += 1')],
    ['a prefix increment', filled(text).replace('i++', '++i')],
  ].map(([name, disguised]) => [language, name, filled(text), disguised as string] as const),
);

test.each(DISGUISES)('in %s, %j leaves the shape as it is', async (language, _, plain, disguised) => {
  const shape = await shapeOf(language, plain);
  expect(shape[0]?.length).toBeGreaterThan(15);
  expect(await shapeOf(language, disguised)).toEqual(shape);
});

test.each([
  ['reordered functions', (text: string) => text.split('\n\n').reverse().join('\n\n')],
  ['a syntax error', (text: string) => text.replace('{', '{{ ) (')],
  [
    'as much live code again',
    (text: string) => `${text}\n${randomProgram(7).replaceAll('main', 'run').replaceAll('step', 'more')}`,
  ],
])('a copy with %s is the one strong pair', async (_, disguise) => {
  const text = randomProgram(1);
  const { pairs, doubt } = await comparePrograms(programsOf([text, disguise(text), ...others(20)]), []);
  expect(pairs.filter(({ similarity }) => similarity >= STRONG)).toMatchObject([{ submissions: [1, 2] }]);
  expect(doubt).toBe(undefined);
});

test('the template, and what much of the class shares, make no pair strong and are not marked', async () => {
  const given = randomProgram(1, 6).replaceAll('main', 'run').replaceAll('step', 'given');
  const small = (seed: number) => randomProgram(seed, 1);
  const twoKeepIt = programsOf([given + small(2), given + small(3), ...others(20)]);
  const allShareIt = programsOf(Array.from({ length: 30 }, (_, at) => given + small(at + 2)));
  const first = async (programs: Program[], templates: string[]) =>
    (await comparePrograms(programs, programsOf(templates))).pairs.find(({ submissions }) =>
      submissions.every((id) => programs[id - 1]?.text.startsWith(given)),
    ) ?? { similarity: 0, parts: [] };

  expect((await first(twoKeepIt, [])).similarity).toBeGreaterThan(STRONG);
  for (const { similarity, parts } of [await first(twoKeepIt, [given]), await first(allShareIt, [])]) {
    expect(similarity).toBeLessThan(STRONG);
    const isGiven = (lines: number[]) => Math.max(...lines) < given.split('\n').length - 1;
    expect(parts.filter((part) => part.every(isGiven))).toEqual([]);
  }
});

test("a student's own attempts and two outside programs are never a pair, and two students make one", async () => {
  const [a, b, c] = others(3, 1) as [string, string, string];
  const students = [1, 1, 2, 3, 4, 4, 5, 5];
  const programs = programsOf([a, a, b, b, c, c, c, c, ...others(20)]).map((program, at) => ({
    ...program,
    student: students[at] ?? program.student,
    isOutside: at === 2 || at === 3,
  }));
  const { pairs } = await comparePrograms(programs, []);
  expect(pairs.filter(({ similarity }) => similarity >= STRONG)).toMatchObject([
    { submissions: [5, 7], similarity: 1 },
  ]);
});

test('three students are a group, and the shared lines are those of the copy', async () => {
  const text = randomProgram(1);
  const { pairs, groups } = await comparePrograms(
    programsOf([text, `// mine\r\n\r\n${text}`, text, ...others(20)]),
    [],
  );
  const lines = text.trimEnd().split('\n').length;
  expect(groups).toEqual([[1, 2, 3]]);
  expect(pairs.find(({ submissions }) => `${submissions}` === '1,2')?.parts).toEqual([
    [
      [1, lines - 1],
      [3, lines + 1],
    ],
  ]);
});

test.each([
  ['too short', Array(20).fill('int main() { int a, b; cin >> a >> b; cout << a + b; }')],
  ['too alike', Array(20).fill(randomProgram(1))],
  ['too few', others(3)],
])('programs that are %s are said to be', async (doubt, texts) => {
  const findings = await comparePrograms(programsOf(texts), []);
  expect([findings.doubt, findings.pairs.filter(({ similarity }) => similarity >= STRONG)]).toEqual([doubt, []]);
});

test('several small groups raise no doubt, though most students are in one', async () => {
  const texts = [1, 1, 2, 2, 2, 3, 4, 5].map((seed) => randomProgram(seed));
  expect(await comparePrograms(programsOf(texts), [])).toMatchObject({ doubt: undefined, groups: [[3, 4, 5]] });
});

test('dead code is never marked as shared, and no line is in two parts', async () => {
  const text = randomProgram(1);
  const dead = ['  int spare = 42;', '  if (0) { a = 7; }', 'int idle(int z) { return z; }'];
  const moved = text.split('\n\n').reverse().join('\n').replace('int step1', `${dead[2]}\nint step1`).split('\n');
  moved.splice(12, 0, ...dead.slice(0, 2));
  const { pairs } = await comparePrograms(programsOf([text, moved.join('\n'), ...others(20)]), []);
  const [left, right] = [0, 1].map((side) =>
    (pairs[0]?.parts ?? []).flatMap((part) => {
      const [first = 0, last = 0] = part[side] ?? [];
      return Array.from({ length: last - first + 1 }, (_, at) => first + at);
    }),
  ) as [number[], number[]];
  expect(right.length).toBeGreaterThan(35);
  expect(right.filter((line) => dead.includes(moved[line - 1] ?? ''))).toEqual([]);
  expect([new Set(left).size, new Set(right).size]).toEqual([left.length, right.length]);
});

const HARD_SOURCES = [
  '',
  '\0\ud800',
  '/*',
  '"',
  "'''",
  '(',
  '{',
  '((x)',
  'a<',
  'a+',
  'a=',
  '!',
  '"\\',
  'if(a)',
  'else ',
  'a<b>(c)*',
  'int a;',
  'int f(){}',
  'lambda:',
  '*',
];

test.each(Object.keys(LANGUAGES))('no %s source stops the comparison', async (language) => {
  // Short enough to be parsed, and one that is not.
  const hard = [...HARD_SOURCES.map((piece) => piece.repeat(6000 / (piece.length || 1))), 'a '.repeat(LONGEST_SOURCE)];
  const [text, ...rest] = others(9);
  const programs = [
    ...programsOf([...hard, ...hard.slice(-3, -1)], language),
    ...programsOf([text, text, ...rest] as string[]),
  ];
  const { pairs, cut } = await comparePrograms(
    programs.map((each, at) => ({ ...each, id: at, student: at })),
    [],
  );
  expect(cut).toEqual([hard.length - 1]);
  expect(pairs.map(({ submissions }) => submissions)).toContainEqual([hard.length + 2, hard.length + 3]);
});

test('after a source has used up the parser, the next is parsed again', async () => {
  const { text, statements } = LANGUAGES.java;
  const ruinous = 'x=>'.repeat(3300);
  expect(await inTree({ language: 'java', text: ruinous }, tokensOf(ruinous, 'java'), () => 'parsed')).toBe(undefined);
  expect(await shapeOf('java', filled(text, '', statements[0]))).toEqual(await shapeOf('java', filled(text)));
});
