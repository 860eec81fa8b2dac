import { renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { AlertView } from '../../src/control/api/monitoring.ts';
import { builtinSetup } from '../helpers/judge.ts';
import { ENGINES } from '../helpers/site.ts';
import { type EditedExam, type Extension, editedExam, LANGUAGES, SLACK_CHECKER } from '../helpers/versions.ts';

const KINDS = {
  plain: {},
  checker: { 'tester.executable': SLACK_CHECKER, 'slack.txt': '0\n' },
  judger: { 'judger.executable': '#!/bin/sh\necho 10000\n' },
};
type Kind = keyof typeof KINDS;
type Hit = readonly Extension[];
type Edit = (edit: EditedExam['edit'], folder: string) => unknown;

const ALL = LANGUAGES;
const NONE: Hit = [];
const TEMPLATE = '###INSERT CODE HERE\n';

/** Each edit, whose results it puts out of date in each kind of problem, and the reason that is given. */
const EDITS: [string, Edit, Hit | Record<Kind, Hit>, string?][] = [
  ['an answer', (e) => e.write('out/output3.txt', '7\n'), ALL, "test 3's answer changed"],
  ['an answer is removed', (e) => e.remove('out/output3.txt'), ALL, "test 3's answer was removed"],
  ['an input', (e) => e.write('in/input2.txt', '9\n'), ALL, "test 2's input changed"],
  [
    'two answers',
    (e) => [1, 2].map((n) => e.write(`out/output${n}.txt`, '0\n')),
    ALL,
    'the answers of tests 1-2 changed',
  ],
  ['a new test', (e) => [e.write('in/input5.txt', '5\n'), e.write('out/output5.txt', '10\n')], ALL, 'test 5 was added'],
  ['a test is removed', (e) => [e.remove('in/input4.txt'), e.remove('out/output4.txt')], ALL, 'test 4 was removed'],
  ['a checker', (e) => e.write('tester.executable', '#!/bin/sh\n'), ALL, 'tester.executable'],
  ["a checker's source", (e) => e.write('tester.cpp', 'int main() {}\n'), ALL, 'tester.cpp was added'],
  ['a judger', (e) => e.write('judger.executable', '#!/bin/sh\necho 0\n'), ALL, 'judger.executable'],
  ['groups', (e) => e.write('groups.yaml', 'groups: []\n'), ALL, 'groups.yaml was added'],
  ['a validator', (e) => e.write('icpc_validator/v.py', 'exit(42)\n'), ALL, 'icpc_validator/v.py was added'],
  ['another file', (e) => e.write('lib/x.h', '\n'), { plain: NONE, checker: ALL, judger: ALL }, 'lib/x.h was added'],
  ['the template of C', (e) => e.write('template.cpp', TEMPLATE), { plain: ['c'], checker: ['c'], judger: ALL }],
  ['that of Python', (e) => e.write('Template.py', TEMPLATE), { plain: ['py3'], checker: ['py3'], judger: ALL }],
  [
    'the comparison',
    (e) => e.problem("diff_arg = '-w'"),
    { plain: ALL, checker: NONE, judger: ALL },
    'the comparison changed',
  ],
  ['a time limit', (e) => e.limit('c', 'time_limit = 900'), ['c'], 'the time limit for c changed from 1000 to 900 ms'],
  ['a memory limit', (e) => e.limit('py3', 'memory_limit = 9'), ['py3'], 'the memory limit for py3 changed'],
  ['a language is dropped', (e) => e.dropLanguage('py3'), ['py3'], 'the language py3 was removed'],
  ["another language's limit", (e) => e.limit('java', 'time_limit = 5'), NONE],
  ['the same bytes', (e) => e.write('out/output3.txt', '6\n'), NONE],
  ['a date', (_, folder) => utimesSync(join(folder, 'in/input1.txt'), 5, 5), NONE],
  [
    'the letter case of a name',
    (_, folder) => renameSync(join(folder, 'in/input1.txt'), join(folder, 'in/INPUT1.txt')),
    NONE,
  ],
  ['a statement', (e) => ['desc.html', 'problem.pt-BR.md', 'Exam.PDF'].map((name) => e.write(name, 'x')), NONE],
  ['a sample', (e) => e.write('samples/1.in', '1\n'), NONE],
  ["an editor's backup", (e) => e.write('slack.txt~', '1\n'), NONE],
  ['the name', (e) => e.problem("name = 'Twice'"), NONE],
];

test.each([
  ['plain', 'mariadb'],
  ['checker', 'sqlite'],
  ['judger', 'sqlite'],
] as const)('each edit of a %s problem puts just its results out of date, until it is taken back', async (kind, on) => {
  const { edit, folder, handIn, outdated, history, restore, files } = await editedExam(on);
  for (const [name, text] of Object.entries(KINDS[kind])) edit.write(name, text);
  const ids = await handIn();
  const first = (await history())[0]?.version;
  for (const [name, change, hits, why = ''] of EDITS) {
    const before = files();
    await change(edit, folder);
    const hit: Hit = kind in hits ? (hits as Record<Kind, Hit>)[kind] : (hits as Hit);
    const listed = await outdated();
    expect(listed.map(({ submission }) => submission).sort(), name).toEqual(hit.map((each) => ids[each]));
    for (const { cause, changes } of listed)
      expect([cause, changes], name).toEqual([
        'problem',
        expect.arrayContaining([expect.stringMatching(new RegExp(`^${why}.* at \\d\\d:\\d\\d$`))]),
      ]);
    if ((await history())[0]?.version === first) continue;
    expect((await restore(first)).status, name).toBe(200);
    expect([await outdated(), files(), (await history())[0]?.version], name).toEqual([[], before, first]);
  }
});

test('over random edits of a problem and its toolchain, a result is listed if a fresh run differs, and a rejudge equals that run', async () => {
  const { site, call, edit, handIn, outdated, history, restore } = await editedExam('sqlite');
  const toggle = (name: string, text: string) => (on: boolean) => (on ? edit.write(name, text) : edit.remove(name));
  const ban = (word: string) => `###Begin banned keyword\n${word}\n###End banned keyword`;
  const groups = 'groups:\n  - {name: first, tests: 1, points: 90}\n  - {name: rest, tests: 2-4, points: 10}\n';
  const parts: ((on: boolean) => unknown)[] = [
    (on) => edit.write('out/output1.txt', on ? '3\n' : '2\n'),
    (on) => edit.write('in/input2.txt', on ? '7\n' : '2\n'),
    (on) => [toggle('in/input5.txt', '5\n')(on), toggle('out/output5.txt', '11\n')(on)],
    (on) => [toggle('tester.executable', SLACK_CHECKER)(on), edit.write('slack.txt', '1\n')],
    (on) => edit.write('slack.txt', on ? '-1\n' : '1\n'),
    toggle('template.cpp', `/*${ban('scanf')}*/\n//###INSERT CODE HERE\n`),
    toggle('template.py', `${ban('input')}\n###INSERT CODE HERE\n`),
    toggle('groups.yaml', groups),
    (on) => edit.library('off.h', `#define OFF ${Number(on)}\n`),
    (on) => edit.library('off.py', on ? 'import missing\n' : 'OFF = 0\n'),
    (on) => edit.problem(`diff_arg = '${on ? 'identical' : '-bB'}'`),
    (on) => edit.limit('py3', `memory_limit = ${on ? 20_000 : 50_000}`),
    (on) => site.set({ output_size_limit: on ? 1 : 1024 }),
    async (on) => restore((await history())[on ? 1 : 2]?.version ?? 'ffff'),
  ];
  const orders = fc.sample(fc.shuffledSubarray(parts, { minLength: parts.length }), { seed: 24, numRuns: 2 });
  // At most two edits stand at once, or one that fails every program would hide all the others.
  const steps = orders.flat().flatMap((part, at, all) => [() => part(true), () => all[at - 1]?.(false)]);
  const resultOf = async (id: number) => {
    const { status, score, judgement } = (await site.submission(id)) ?? {};
    return JSON.stringify([status, score, JSON.parse(judgement ?? '{}').verdicts]);
  };
  const kept = await handIn();
  expect(await site.column('SELECT pre_score FROM submissions')).toEqual([10_000, 10_000]);
  let differences = 0;
  for (const [at, change] of steps.entries()) {
    await change();
    const fresh = await handIn();
    const listed = (await outdated()).map(({ submission }) => submission);
    for (const language of LANGUAGES) {
      expect(listed, `step ${at}`).not.toContain(fresh[language]);
      if ((await resultOf(kept[language])) === (await resultOf(fresh[language]))) continue;
      expect(listed, `step ${at}`).toContain(kept[language]);
      differences++;
    }
    const isBroken = (await site.submission(fresh.c))?.status === 'Judge Error';
    if (at % 3 === 2 || isBroken) continue;
    await call('POST /submissions/rejudge', { outdated: true, submissions: Object.values(kept) });
    await site.drained();
    for (const language of LANGUAGES)
      expect(await resultOf(kept[language]), `step ${at}`).toBe(await resultOf(fresh[language]));
  }
  expect(differences).toBeGreaterThan(30);
});

test.each(ENGINES)('a new toolchain is told apart, and no alert is about a past term, on %s', async (engine) => {
  const { site, call, edit, handIn, outdated } = await editedExam(engine);
  const alerts = async () =>
    (await call('GET /status')).body.alerts.flatMap(({ kind, message }: AlertView) =>
      /outdated|toolchain/.test(kind) ? `${kind}: ${message}` : [],
    );
  const { c } = await handIn();
  edit.library('off.h', '#define OFF 1\n');
  expect(await outdated()).toContainEqual(
    expect.objectContaining({
      submission: c,
      cause: 'toolchain',
      changes: ['the compiler, flags or libraries for c changed'],
    }),
  );
  await expect
    .poll(alerts)
    .toContain(
      'new-toolchain: 1 result in current assignments is out of date: the compiler, flags or libraries for c changed',
    );
  await site.run("UPDATE assignments SET finish_time = '2020-01-01 00:00:00'");
  await expect.poll(alerts).toEqual([]);
  edit.write('out/output1.txt', '0\n');
  await expect.poll(alerts).toEqual([expect.stringMatching(/^outdated: 2 results of .* test 1's answer changed at/)]);
  await site.run('UPDATE wq_bases SET judged_at = 0');
  await expect.poll(alerts).toEqual([]);
  expect(await outdated()).toHaveLength(2);
});

test('a library counts by its bytes, and not by its date', async () => {
  const { edit, library, handIn, outdated } = await editedExam('sqlite');
  const write = (off: number) => {
    edit.library('off.h', `#define OFF ${off}\n`);
    utimesSync(join(library, 'off.h'), 5, 5);
  };
  await handIn();
  write(0);
  expect(await outdated()).toEqual([]);
  write(1);
  expect(await outdated()).toHaveLength(2);
  write(0);
  expect(await outdated()).toEqual([]);
});

test("another class's staff see nothing of these results, and rejudge none", async () => {
  const { site, call, login, edit, handIn, outdated } = await editedExam('sqlite');
  await handIn();
  edit.write('out/output3.txt', '7\n');
  const token = await login('head_instructor');
  expect((await call('GET /submissions/outdated', undefined, token)).body.total).toBe(0);
  await call('POST /submissions/rejudge', { outdated: true }, token);
  await site.drained();
  expect(await outdated()).toHaveLength(2);
});

test('a library folder that the sandbox would hide is refused', async () => {
  await expect(builtinSetup({}, ['/tmp'])).rejects.toThrow('the sandbox has its own /tmp');
});

test('a result without a version is unknown, and a pruned version still leaves its results out of date', async () => {
  const { site, call, edit, handIn, outdated, history, restore, files } = await editedExam('sqlite');
  const { c, py3 } = await handIn();
  const script = await site.submit({ extension: 'cpp' });
  await site.drained();
  const currencies = async () =>
    Object.fromEntries(
      (await call('GET /submissions')).body.items.map((row: Record<string, string>) => [row.submission, row.currency]),
    );
  // As a PHP worker's rejudge does.
  await site.run(`UPDATE submissions SET pre_score = 5 WHERE id = ${py3}`);
  expect(await currencies()).toEqual({ [c]: 'current', [py3]: 'unknown', [script]: 'unknown' });

  edit.write('out/output3.txt', '7\n');
  const [, old] = await history();
  rmSync(join(site.data, 'wq_versions'), { recursive: true });
  expect(await outdated()).toMatchObject([{ submission: c, changes: [expect.stringContaining("test 3's answer")] }]);
  expect((await history())[1]?.canRestore).toBe(false);
  const before = files();
  expect((await restore(old?.version)).text).toContain('out/output3.txt is no longer kept');
  expect(files()).toEqual(before);
});
