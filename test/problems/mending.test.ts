import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { Mend } from '../../src/control/api/mending.ts';
import { mendRequest } from '../../src/control/mend-request.ts';
import { publicFilesOf } from '../../src/course/statement.ts';
import { type ControlOptions, controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { doubler, doublingFiles } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith, utf16, writeFile } from '../helpers/files.ts';
import type { Engine } from '../helpers/site.ts';

type Files = Record<string, string | undefined>;

const encoded = (text: string | Buffer) => Buffer.from(text).toString('base64');
const CHECKER = 'int main() {}\n';
const icpc = (flags: object) => JSON.stringify({ version: 1, isInteractive: false, flags });
const groups = (a: string, b: string) =>
  `# Mine\ngroups:\n  - name: a\n    tests: ${a}\n    points: 30\n  - name: b\n    Tests: ${b}\n    points: 70\n`;

async function mendable(engine: Engine, options: ControlOptions = {}) {
  const control = await controlled(engine, { limit: 2, ...builtinFor(['c', 'py3']), ...options });
  const { site, call } = control;
  async function add(given: Files) {
    const files = Object.entries(given).flatMap(([name, text]) =>
      text === undefined ? [] : { name, content: Buffer.from(text, 'latin1') },
    );
    const id = await site.addProblem({ files, languages: ['c', 'py3'] });
    const folder = join(site.data, `problems/${id}`);
    const history = async () => (await call(`GET /problems/${id}/versions`)).body.items;
    return {
      id,
      folder,
      history,
      files: (): Files =>
        Object.fromEntries(
          readdirSync(folder, { recursive: true, encoding: 'utf8' })
            .filter((name) => statSync(join(folder, name)).isFile())
            .map((name) => [name, readFileSync(join(folder, name), 'latin1')]),
        ),
      limits: () =>
        site.column(`SELECT time_limit FROM language_problem WHERE problem_id = ${id} ORDER BY language_id`),
      preview: (mend: Mend) => call(`POST /problems/${id}/preview`, { mend }),
      async mend(mend: Mend, replaces?: string) {
        const { method, path, body } = mendRequest(id, mend, replaces ?? (await history())[0].version);
        return call(`${method} ${path}`, body);
      },
    };
  }
  return { ...control, add };
}

/** Each mend, and the files that it changes in a plain problem of three tests. */
const MENDS = {
  answer: [{ part: 'answers', answers: [{ test: 2, content: encoded('40\r\n') }] }, { 'out/output2.txt': '40\n' }],
  answers: [
    { part: 'answers', answers: [2, 3].map((test) => ({ test, content: encoded(`\ufeff${test}1\n`) })) },
    { 'out/output2.txt': '21\n', 'out/output3.txt': '31\n' },
  ],
  input: [{ part: 'input', test: 2, content: encoded(utf16('20\r\n')) }, { 'in/input2.txt': '20\n' }],
  checker: [{ part: 'checker', content: encoded(utf16(CHECKER)) }, { 'tester.cpp': CHECKER }],
  limit: [{ part: 'limit', language: 'py3', timeLimitMs: 2500 }, {}],
  drop: [
    { part: 'drop', test: 2 },
    { 'in/input2.txt': '3\n', 'out/output2.txt': '6\n', 'in/input3.txt': undefined, 'out/output3.txt': undefined },
  ],
} satisfies Record<string, [Mend, Files]>;

/** What a shape adds to that problem. For each mend, what else then changes, or the refusal. */
type Shape = { has: Files; names?: (name: string) => string } & { [Name in keyof typeof MENDS]?: Files | string };
const SHAPES: Record<string, Shape> = {
  plain: { has: { 'desc.html': 'Double it', 'notes.txt': 'Mine' } },
  groups: { has: { 'groups.yaml': groups('1-2', '3-') }, drop: { 'groups.yaml': groups('1', '2') } },
  package: {
    has: { 'icpc.json': icpc({ 1: ['a'], 2: ['b'], 3: ['c'] }) },
    drop: { 'icpc.json': icpc({ 1: ['a'], 2: ['c'] }) },
    checker: 'no validator of its own',
  },
  samples: {
    has: { 'samples/a.in': '1\n', 'samples/a.ans': '2\n', 'samples/b.in': '2\n', 'samples/b.ans': '4\n' },
    answer: { 'samples/b.ans': '40\n' },
    answers: { 'samples/b.ans': '21\n' },
    input: { 'samples/b.in': '20\n' },
    drop: {
      ...{ 'samples/b.in': undefined, 'samples/b.ans': undefined },
      ...{ 'samples/.dropped.b.in': '2\n', 'samples/.dropped.b.ans': '4\n' },
    },
  },
  judger: { has: { 'judger.executable': '#!/bin/sh\n' }, checker: 'judger.executable judges' },
  'letter case': { has: {}, names: (name) => name.replace(/^in|^out/, (folder) => folder.toUpperCase()) },
  'CRLF and UTF-16': {
    has: { 'in/input2.txt': '2\r\n', 'out/output2.txt': utf16('4\r\n').toString('latin1') },
    answer: { 'out/output2.txt': '40\r\n' },
    input: { 'in/input2.txt': '20\r\n' },
  },
  'no answer': { has: { 'out/output2.txt': undefined } },
  'only a built checker': { has: { 'tester.executable': 'built' }, checker: { 'tester.executable': undefined } },
  checker: { has: { 'tester.cpp': 'int main() { return 1; }', 'notes.txt': 'Mine' } },
};

test.each([
  ['mariadb', '2048', ['plain', 'samples', 'only a built checker']],
  ['sqlite', '0', Object.keys(SHAPES).slice(0, 5)],
  ['sqlite', '0', Object.keys(SHAPES).slice(5)],
] as const)(
  'on %s with %s MiB for versions, each mend is one version, and is taken back whole: %s',
  async (engine, megabytes, shapes) => {
    const { add, site } = await mendable(engine, { env: { WECODE_VERSIONS_MEGABYTES: megabytes } });
    for (const shapeName of shapes) {
      const shape = SHAPES[shapeName] as Shape;
      const named = (files: Files) =>
        Object.fromEntries(Object.entries(files).map(([name, text]) => [shape.names?.(name) ?? name, text]));
      const start = { ...doublingFiles(3), ...shape.has };
      const problem = await add(named(start));
      for (const [name, [mend, changes]] of Object.entries(MENDS)) {
        const label = `${name} of ${shapeName}`;
        const special = shape[name as keyof typeof MENDS];
        const before = await problem.history();
        const preview = await problem.preview(mend);
        expect((await problem.mend(mend, 'unseen')).status, label).toBe(409);
        expect(problem.files(), label).toEqual(named(start));
        const done = await problem.mend(mend, preview.body.current);
        if (typeof special === 'string') {
          expect([preview.status, done.status, done.text], label).toEqual([409, 409, expect.stringContaining(special)]);
          expect(problem.files(), label).toEqual(named(start));
          continue;
        }
        expect([preview.status, done.status], `${label}: ${done.text}`).toEqual([200, 200]);
        expect(problem.files(), label).toEqual(named({ ...start, ...changes, ...special }));
        expect(await problem.limits(), label).toEqual([1000, name === 'limit' ? 2500 : 1000]);
        expect((await problem.history()).length, label).toBe(before.length + 1);

        const undone = await problem.mend({ part: 'version', version: before[0].version });
        expect([problem.files(), await problem.limits()], `${label}: ${undone.text}`).toEqual([
          named(start),
          [1000, 1000],
        ]);
        expect((await problem.history()).length, label).toBe(before.length + 2);
      }
    }
    expect(existsSync(join(site.data, 'wq_versions'))).toBe(megabytes !== '0');
    expect(readdirSync(join(site.data, 'wq_staged_writes'))).toEqual([]);
  },
);

test('a mend that cannot be made says why, and changes nothing', async () => {
  const { add } = await mendable('sqlite');
  const one = { 'in/input1.txt': '1\n', 'out/output1.txt': '2\n' };
  const three = doublingFiles(3);
  const validator = { ...one, 'icpc.json': icpc({}) };
  const twice = [1, 1].map((test) => ({ test, content: encoded('5') }));
  const REFUSED: [Files, Mend, number, string][] = [
    [one, { part: 'drop', test: 1 }, 409, 'the only test'],
    [one, { part: 'drop', test: 2 }, 404, 'has no test 2'],
    [{ ...three, 'in/Input3.txt': '9\n' }, { part: 'drop', test: 1 }, 409, 'in/Input3.txt belongs to no test'],
    [{ ...three, 'in/input02.txt': '9\n' }, { part: 'drop', test: 1 }, 409, 'Two tests have the number 2'],
    [{ ...three, 'in/input1.txt': undefined }, { part: 'drop', test: 2 }, 409, 'output1.txt belongs to no test'],
    [{ ...three, 'groups.yaml': groups('1', '2') }, { part: 'drop', test: 1 }, 409, 'leaves out the tests 3'],
    [one, { part: 'limit', language: 'java', timeLimitMs: 5 }, 404, 'does not take java; it takes c, py3'],
    [one, { part: 'limit', language: 'c' }, 400, 'Send timeLimitMs'],
    [one, { part: 'limit', language: 'c', timeLimitMs: 0 }, 400, 'from 1 to 3600000'],
    [one, { part: 'limit', language: 'c', timeLimitMs: 1000 }, 409, 'already have 1000 ms'],
    [one, { part: 'input', test: 1, content: encoded('1\r\n') }, 409, 'already the input'],
    [one, { part: 'input', test: 1, content: encoded(Buffer.from([0xe9, 10])) }, 400, 'legacy code page'],
    [one, { part: 'answers', answers: twice }, 400, 'only once'],
    [one, { part: 'answers', answers: [twice[0], { test: 7, content: '' }] }, 404, 'has no test 7'],
    [one, { part: 'answers', answers: [{ test: 1, fromSolution: 'a.c' }] }, 404, 'has no solution a.c'],
    [one, { part: 'checker', content: encoded('int main( {') }, 400, 'tester.cpp does not compile'],
    [one, { part: 'checker', content: encoded('\n') }, 400, 'is empty'],
    [{ ...validator, 'icpc_validator/v.c': CHECKER }, { part: 'checker', content: encoded('int') }, 400, 'not compile'],
    [{ ...validator, 'icpc_validator/v.py': 'pass' }, { part: 'checker', content: encoded('if') }, 400, 'not compile'],
  ];
  for (const [files, mend, status, why] of REFUSED) {
    const problem = await add(files);
    const answer = await problem.mend(mend);
    expect([answer.status, answer.text]).toEqual([status, expect.stringContaining(why)]);
    expect([problem.files(), (await problem.history()).length], why).toEqual([files, 1]);
  }
});

test("a new checker leaves no program that was built from the old, and a package's validator is its checker", async () => {
  const { add } = await mendable('sqlite');
  const built = await add({ ...doublingFiles(1), 'tester.cpp': 'old', 'tester.executable': 'built' });
  const modern = 'int main() { auto same = [](auto n) { return n; }; return same(0); }\n';
  expect((await built.mend({ part: 'checker', content: encoded(modern) })).text).toContain("Wecode's own tester");
  expect(built.files()).toEqual({ ...doublingFiles(1), 'tester.cpp': modern });

  const files = {
    ...doublingFiles(1),
    'icpc.json': icpc({}),
    'icpc_validator/a.c': 'int a;',
    'icpc_validator/b.c': CHECKER,
  };
  const converted = await add(files);
  await converted.mend({ part: 'checker', content: encoded('int main() { return 42; }') });
  expect(converted.files()).toEqual({ ...files, 'icpc_validator/b.c': 'int main() { return 42; }' });
});

test('a preview shows the place where a long line changes', async () => {
  const { add } = await mendable('sqlite');
  const line = (middle: string) => `${'7 '.repeat(500)}${middle}${' 8'.repeat(500)}\n`;
  const { preview } = await add({ ...doublingFiles(1), 'in/input1.txt': line('1O') });
  const { lines } = (await preview({ part: 'input', test: 1, content: encoded(line('10')) })).body;
  expect(lines.join('\n')).toMatch(/\n {2}- ….{30,40}1O 8.*…\n {2}\+ ….{30,40}10 8.*…\n/);
});

test('a drop closes gaps, takes an emptied group with it, and shows no secret test as a sample', async () => {
  const { add, site, call } = await mendable('sqlite');
  const chain = (name: string, tests: number, requires = '') =>
    `  - name: ${name}\n    tests: ${tests}\n    points: 10\n${requires && `    requires: ${requires}\n`}`;
  const problem = await add({
    ...{ 'in/input1.txt': '1\n', 'out/output1.txt': '2\n', 'in/input02.txt': '2\n', 'out/output02.txt': '5\n' },
    ...{ 'in/Input7.TXT': '7\n', 'out/output7.txt': '14\n', 'samples/2.in': '2\n', 'samples/2.ans': '5\n' },
    'groups.yaml': `groups:\n${chain('a', 1)}${chain('b', 2, 'a')}${chain('c', 7, 'b')}`,
  });
  const { text } = await call(`DELETE /problems/${problem.id}/tests/2`);
  expect(text).toMatch(/Later tests move: test 7 becomes test 2.*group b has no test left.*no longer get it/);
  expect((await problem.history())[0].changes).toEqual([
    'test 2 was removed and later tests moved',
    'groups.yaml changed',
  ]);
  expect(readdirSync(join(problem.folder, 'in'))).toEqual(['input1.txt', 'input2.txt']);
  expect((await publicFilesOf(problem.folder)).samples).toEqual([]);
  expect((await call(`POST /problems/${problem.id}/tests/2/restore`)).text).toContain('for another input');

  const scoreOf = async (extra: string) => {
    const id = await site.submit({ problemId: problem.id, source: doubler(extra) });
    await site.drained();
    return (await site.submission(id))?.score;
  };
  expect([await scoreOf(''), await scoreOf('off = n == 7'), await scoreOf('off = n == 1')]).toEqual([10_000, 5000, 0]);
});

test('a drop that stops halfway is finished, though the store has none of its files', async () => {
  const { add, site } = await mendable('sqlite', { env: { WECODE_VERSIONS_MEGABYTES: '0' } });
  const problem = await add(doublingFiles(4));
  // No file can be written under the name of a folder.
  const obstacle = join(problem.folder, 'out/.output2.txt.draft');
  mkdirSync(join(obstacle, 'x'), { recursive: true });
  expect((await problem.mend({ part: 'drop', test: 1 })).text).toContain('is not yet written');
  rmSync(obstacle, { recursive: true });
  await site.run('UPDATE wq_versions SET writing_until = 0 WHERE writing_until IS NOT NULL');
  expect(await problem.history()).toHaveLength(2);
  expect(Object.values(problem.files()).join('')).toBe('2\n3\n4\n4\n6\n8\n');
});

test('mends of different tests that arrive together are all made', async () => {
  const { add, call } = await mendable('mariadb');
  const problem = await add(doublingFiles(4));
  const sent = [1, 2, 3, 4].map((n) => call(`PUT /problems/${problem.id}/tests/${n}/answer`, { content: btoa('0') }));
  expect((await Promise.all(sent)).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(Object.values(problem.files()).join('')).toBe('1\n2\n3\n4\n0000');
});

test("a solution's output becomes the answer only from a normal run on today's input", async () => {
  const { site, call, wecode, problemId: id } = await spoiledExam('sqlite');
  const folder = join(site.data, `problems/${id}`);
  const answers = () => readdirSync(join(folder, 'out')).map((name) => readFileSync(join(folder, 'out', name), 'utf8'));
  const result = async () => (await call(`GET /problems/${id}/solutions`)).body.items[0].result;
  const take = (test: number) => call(`PUT /problems/${id}/tests/${test}/answer`, { fromSolution: 'solution.c' });
  rmSync(join(folder, 'out/output1.txt'));
  await call(`PUT /problems/${id}/solution`, { language: 'c', source: btoa(doubler('if (n == 5) return 1')) });
  await expect.poll(result).toMatch(/on tests 1, 3, 5/);
  expect((await wecode(`problem mend ${id} 3`)).stdout).toMatch(
    /solution.c prints another[\s\S]*\+ 1 \| 6[\s\S]*--solution/,
  );
  expect((await take(5)).text).toContain('got Runtime Error on test 5');

  for (const name of readdirSync(join(site.data, 'wq_records')))
    rmSync(join(site.data, 'wq_records', name), { recursive: true });
  expect((await take(3)).text).toContain('try again shortly');
  await expect.poll(result).toMatch(/on tests 1, 3, 5/);
  expect((await wecode(`problem mend ${id} --solution --yes`)).stdout).toMatch(
    /output1.txt, line 1: \(nothing\) → 2\n.*output3.txt, line 1: 7 → 6\n[\s\S]*as the answers of tests 1, 3/,
  );
  expect(answers()).toEqual(['2\n', '4\n', '6\n', '8\n', '10\n']);

  await expect.poll(result).toMatch(/on test 5/);
  for (const name of ['in/input2.txt', 'out/output2.txt']) writeFile(join(folder, name), '21\n');
  await expect.poll(async () => (await take(2)).status).toBe(200);
  expect(answers()[1]).toBe('42\n');
});

test("the students' output is not offered for a test that a student or a solution passes", async () => {
  const { call, wecode, handIn, problemId: id } = await spoiledExam('sqlite');
  const refusal = async (test: number) => (await call(`GET /problems/${id}/tests/${test}`)).body.whyNotTaken;
  await handIn(2, 'off = n < 3');
  expect([await refusal(1), await refusal(4)]).toEqual([null, expect.stringContaining('No wrong output')]);
  await handIn(1, 'off = n == 2');
  expect((await wecode(`problem mend ${id} 1 --take --yes`)).stderr).toContain('other students pass it');
  await call(`PUT /problems/${id}/solution`, { language: 'c', source: btoa(doubler()) });
  await expect.poll(() => refusal(2)).toContain('your solution solution.c passes it');
});

test('a limit that is too tight in every language is offered for all of them at once', async () => {
  const { add, site, call, wecode } = await mendable('sqlite');
  const { id: problemId } = await add(doublingFiles(1));
  for (const language of ['c', 'py3']) await wecode(`problem limit ${problemId} ${language} --time 50 --yes`);
  await site.submitMany(4, { problemId, source: doubler('for (;;)') });
  await site.submitMany(4, { problemId, extension: 'py3', source: 'while True: pass\n' });
  await site.drained();
  const [first] = (await call(`GET /problems/${problemId}/limits`)).body.limits;
  expect(first).toMatchObject({ language: 'all', limit: 'time', value: 50, diagnosis: expect.any(String) });
});

test('each mend has a command, which shows what it changes and asks first', async () => {
  const { add, wecode, call } = await mendable('sqlite');
  const { id, files, limits } = await add({ ...doublingFiles(3), 'tester.cpp': 'int main() { return 1; }' });
  const given = folderWith({ input: '9\n', checker: CHECKER });
  const run = (words: string, editor = 'false') =>
    wecode(['problem', ...words.split(' ').map((word) => word.replace('GIVEN', given))], { env: { VISUAL: editor } });
  expect(await run(`mend ${id} 2 --drop`)).toMatchObject({ code: 2, stdout: expect.stringContaining('Later tests') });
  expect((await run(`mend ${id} --checker`)).stdout).toBe('int main() { return 1; }\n');
  const { stderr } = await run(`mend ${id} --checker --edit --yes`, 'echo SECRET >');
  const [, kept = ''] = /does not compile.*Your text is kept as (\S+)/s.exec(stderr) ?? [];
  expect(readFileSync(kept, 'utf8')).toBe('SECRET\n');
  rmSync(join(kept, '..'), { recursive: true });

  await run(`mend ${id} --checker --file GIVEN/checker --yes`);
  await run(`mend ${id} 1 --input --file GIVEN/input --yes`);
  expect((await run(`mend ${id} 3 --input --yes`, 'echo SECRET >')).stdout).toMatch(/- 3\n +\+ SECRET/);
  expect(JSON.parse((await run(`mend ${id} 2 --drop --yes --json`)).stdout).message).toMatch(/^Dropped test 2/);
  await run(`limit ${id} py --time 2000 --memory 70000 --yes`);
  expect(files()).toEqual({
    ...{ 'in/input1.txt': '9\n', 'out/output1.txt': '2\n', 'in/input2.txt': 'SECRET\n', 'out/output2.txt': '6\n' },
    'tester.cpp': CHECKER,
  });
  expect(await limits()).toEqual([1000, 2000]);
  expect((await run(`limit ${id}`)).stdout).toMatch(/py3 +time +2000 ms\s+py3 +memory +70000 KiB/);
  await run(`limit ${id} all --time 1500 --yes`);
  expect(await limits()).toEqual([1500, 2000]);
  // Staff of other classes read the audit log.
  const audit = (await call('GET /audit')).text;
  expect(audit).toMatch(/PUT \/problems\/\d+\/tests\/\d+\/input/);
  expect(audit).not.toMatch(/SECRET|U0VDUkVU/);
});
