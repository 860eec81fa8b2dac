import { expect, onTestFinished, test, vi } from 'vitest';
import { sql } from '../../src/db/sql.ts';
import { addStagedBases, type Basis } from '../../src/grades/basis.ts';
import {
  basesOf,
  basesOfSubmissions,
  describeMoment,
  explain,
  findOutdated,
  hasBasisIn,
  keyOfBasis,
  mayPrintOtherwise,
  stagedBasesOf,
} from '../../src/problems/outdated.ts';
import { addEdition, pruneEditions, readHistory, readLatest } from '../../src/problems/versions/history.ts';
import { readSettings, writeSettings } from '../../src/problems/versions/settings.ts';
import { idOfVersion, readVersion, storeVersion, type Version } from '../../src/problems/versions/version.ts';
import { C, CPP, PYTHON, type Sketch, versionOf } from '../helpers/manifests.ts';
import { Site } from '../helpers/site.ts';

const TOOLCHAINS = { digests: { c: ['gcc'] }, outputLimitKb: 9 };
const NEW_COMPILER = 'the compiler, flags or libraries for c changed';
const idOf = (sketch: Sketch) => idOfVersion(versionOf(sketch));
const basisOf = (own: Partial<Basis> = {}): Basis => ({
  problemId: 1,
  languageId: 1,
  version: idOf({}),
  toolchain: 'c gcc 9',
  ...own,
});

/** A site whose problem 1 has had these versions, a minute apart. */
async function siteWith(...sketches: Sketch[]) {
  const site = await Site.create('sqlite');
  const { db } = site;
  let minutes = 0;
  const edit = async (sketch: Sketch, problemId = 1) => {
    const previous = (await readLatest(db, [problemId])).get(problemId);
    await addEdition(db, versionOf(sketch), previous, { problemId, changedAt: 60_000 * minutes++, writingUntil: null });
  };
  for (const sketch of sketches) await edit(sketch);
  const addResult = async ({ problemId, languageId, version, toolchain }: Basis, scoreNow = 5) => {
    const id = await site.submit({ user: 'an', queue: false, row: { problem_id: problemId, pre_score: scoreNow } });
    await db.run(sql`INSERT INTO wq_bases VALUES (${id}, ${problemId}, ${languageId}, ${version}, ${toolchain}, 5, 0)`);
  };
  return { site, db, edit, addResult };
}
const at = (minute: number) => `on 1970-01-01 at 00:0${minute}`;

test.each<[string, later: Sketch[], Partial<Basis>, cause?: string, ...reasons: string[]]>([
  ['no edit', [], {}],
  ['an edit that was taken back', [{ tests: '1:a' }, {}], {}],
  ["an edit of another language's limit", [{ limits: [C, CPP] }], {}],
  ['no version of its problem yet', [], { problemId: 2 }],
  ['a new compiler', [], { toolchain: 'c old 9' }, 'toolchain', NEW_COMPILER],
  [
    'an edit and a new compiler',
    [{ tests: '1:a>x 2:b>y' }],
    { toolchain: 'c old 9' },
    'problem',
    `test 3 was removed ${at(1)}`,
    NEW_COMPILER,
  ],
  [
    'several edits',
    [
      { tests: '1:A>x 2:b>y 3:c>z' },
      { tests: '1:A>x 2:b>Y 3:c>z', diffArguments: '' },
      { tests: '1:A>x 2:b>YY 3:c>z', diffArguments: '' },
    ],
    {},
    'problem',
    `test 2's answer changed ${at(3)}`,
    `the comparison changed from "diff -bB" to "diff" ${at(2)}`,
    `test 1's input changed ${at(1)}`,
  ],
  [
    'more edits than are told',
    [{ files: Object.fromEntries([...'abcdefg'].map((name) => [`icpc_validator/${name}`, name])) }],
    {},
    'problem',
    ...[...'abcde'].map((name) => `icpc_validator/${name} was added ${at(1)}`),
    '2 more of its parts changed',
  ],
  [
    'a version that is no longer kept',
    [{ limits: [{ ...C, timeLimitMs: 5 }] }],
    { version: 'pruned' },
    'problem',
    `the language c was added ${at(1)}`,
    'tests 1-3 were added',
  ],
])('a result with %s', async (_, later, own, cause, ...reasons) => {
  const { db } = await siteWith({}, ...later);
  const found = await findOutdated(db, [basisOf(own)], TOOLCHAINS);
  expect(found).toMatchObject(cause ? [{ ...basisOf(own), cause }] : []);
  expect(found[0] ? await explain(db, found[0], 'UTC') : []).toEqual(reasons);
});

test('results that are asked about together are each compared by their own problem, version and language', async () => {
  const today = { limits: [C, PYTHON] };
  const { db, edit } = await siteWith({}, today);
  await edit({}, 2);
  const current = [
    basisOf(),
    basisOf({ languageId: 2, version: idOf(today) }),
    basisOf({ languageId: 2, problemId: 2 }),
  ];
  const outdated = [basisOf({ languageId: 2 }), basisOf({ languageId: 2, toolchain: '' })];
  expect(await findOutdated(db, [...current, ...outdated], TOOLCHAINS)).toMatchObject(outdated);
});

test.each<[Sketch, toolchain: string, tests: number[]]>([
  [{ tests: '1:a>x 2:B>y 3:c>Z' }, 'c gcc 9', [2]],
  [{ tests: '1:a>x 2:c>z' }, 'c gcc 9', [2, 3]],
  [{ files: { 'Template.cpp': 't' } }, 'c gcc 9', [1, 2, 3]],
  [{ files: { 'icpc_validator/template.h': 't' } }, 'c gcc 9', []],
  [{ diffArguments: '' }, 'c gcc 9', []],
  [{}, 'c old 9', [1, 2, 3]],
])('after the edit %j, a program built by %s may print otherwise on the tests %j', async (edit, toolchain, tests) => {
  const { db } = await siteWith({}, edit);
  const found = await findOutdated(db, [basisOf({ languageId: 2, toolchain })], TOOLCHAINS);
  expect(found.map((basis) => [1, 2, 3].filter((test) => mayPrintOtherwise(basis, test)))).toEqual([tests]);
});

test('results are found by each part of their basis, unless their score has been changed since', async () => {
  const { db, addResult } = await siteWith();
  const bases = [{}, { problemId: 2 }, { languageId: 2 }, { version: 'b' }, { toolchain: '' }].map(basisOf);
  for (const basis of bases) await addResult(basis);
  await addResult(basisOf(), 6);
  const having = async (wanted: Basis[]) =>
    (await db.all<{ id: number }>(sql`SELECT id FROM submissions s WHERE ${hasBasisIn(wanted)} ORDER BY id`)).map(
      ({ id }) => id,
    );
  for (const [index, basis] of bases.entries()) expect(await having([basis])).toEqual([index + 1]);
  expect(await having(bases)).toEqual([1, 2, 3, 4, 5]);
  const otherProblems = Array.from({ length: 1500 }, (_, index) => basisOf({ problemId: 3 + index }));
  expect(await having([basisOf(), ...otherProblems, basisOf({ problemId: 2 })])).toEqual([1, 2]);

  expect(new Set(bases.map(keyOfBasis)).size).toBe(5);
  expect(await basesOf(db, [2])).toEqual([bases[1]]);
  expect(await basesOf(db, [1])).toHaveLength(4);
  expect(await basesOfSubmissions(db, [3, 6])).toEqual([{ id: 3, ...bases[2] }]);
  await addStagedBases(
    db,
    bases.map((basis, rejudgeId) => ({ rejudgeId, basis })),
  );
  expect(await stagedBasesOf(db, 3)).toEqual([bases[3]]);
});

test("a moment has a date unless it is of today on the site's clock", () => {
  vi.setSystemTime('2026-03-02T20:00Z');
  onTestFinished(() => void vi.useRealTimers());
  const moment = Date.parse('2026-03-02T10:42Z');
  expect(describeMoment(moment, 'UTC')).toBe('at 10:42');
  expect(describeMoment(moment, 'Asia/Ho_Chi_Minh')).toBe('on 2026-03-02 at 17:42');
});

test('a problem keeps its newest 200 editions, and each version that an edition or a result names', async () => {
  const sketchOf = (number: number) => ({ tests: `1:${number}` });
  const { site, db, edit, addResult } = await siteWith();
  await edit(sketchOf(0), 2);
  await site.run('PRAGMA synchronous = OFF');
  for (let number = 0; number < 203; number++) await edit(sketchOf(number));
  await addResult(basisOf({ version: idOf(sketchOf(1)) }));
  await pruneEditions(db);
  const history = await readHistory(db, 1);
  expect([history.length, history[0]?.version]).toEqual([200, idOf(sketchOf(202))]);
  expect(await readHistory(db, 2)).toMatchObject([{ changes: [] }]);
  const kept = await site.column('SELECT version FROM wq_manifests');
  expect([0, 1, 2, 3].filter((number) => kept.includes(idOf(sketchOf(number))))).toEqual([0, 1, 3]);
  expect(await readVersion(db, idOf(sketchOf(202)))).toEqual(versionOf(sketchOf(202)));
});

test('a version that has been read stays in memory, until versions with 100,000 files have been', async () => {
  const { site, db } = await siteWith();
  const small = ['first', 'second'].map((input) => versionOf({ tests: `1:${input}` }));
  const large = { ...versionOf(), files: Array(100_000).fill({}) };
  const readAndDelete = async (versions: Version[]) => {
    for (const version of versions) await storeVersion(db, version);
    for (const version of versions) await readVersion(db, idOfVersion(version));
    await site.run('DELETE FROM wq_manifests');
  };
  const readSmall = () => Promise.all(small.map((version) => readVersion(db, idOfVersion(version))));
  await readAndDelete(small);
  expect(await readSmall()).toEqual(small);
  await readAndDelete([large]);
  expect(await readSmall()).toEqual([undefined, undefined]);
});

test("a problem's settings are read as they were written, and rows that agree are left alone", async () => {
  const { site, db } = await siteWith();
  const read = async (id = 1) => (await readSettings(db, [1, 2, 3])).get(id) ?? expect.unreachable();
  await site.addProblem();
  const bystander = await read(2);
  const rowsOfC = () => site.column('SELECT id FROM language_problem WHERE problem_id = 1 AND language_id = 1');
  const before = await rowsOfC();
  for (const wanted of [
    { diffCommand: 'diff', diffArguments: '-w', limits: [C, CPP] },
    { diffCommand: 'cmp', diffArguments: '-w', limits: [C, { ...CPP, timeLimitMs: 5 }, PYTHON] },
    { diffCommand: 'cmp', diffArguments: '', limits: [C] },
  ]) {
    await writeSettings(db, 1, await read(), wanted);
    expect(await read()).toEqual(wanted);
  }
  expect(await rowsOfC()).toEqual(before);
  expect(await read(2)).toEqual(bystander);
  expect([...(await readSettings(db, [1, 3])).keys()]).toEqual([1]);

  // Wecode allows a second row for a language, and a row for a language that is gone.
  for (const language_id of [1, 99])
    await db.insert('language_problem', { language_id, problem_id: 1, time_limit: 7, memory_limit: 7 });
  expect((await read()).limits).toEqual([C]);
  await site.run('UPDATE problems SET updated_at = NULL');
  await writeSettings(db, 1, await read(), { ...(await read()), limits: [] });
  expect((await read()).limits).toEqual([]);
  expect(await site.count('problems WHERE updated_at IS NOT NULL')).toBe(0);
});
