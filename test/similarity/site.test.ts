import { readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { SimilarView } from '../../src/control/api/similar.ts';
import { LONGEST_SOURCE } from '../../src/similarity/findings.ts';
import { KINDS_OF_SITE, type Person, type TwoClasses, twoClasses } from '../helpers/classes.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import type { Wish } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { classAt, readCorpus } from './corpus.ts';

const START = 'POST /assignments/{assignment}/similar';
const LIST = 'GET /assignments/{assignment}/similar';
const PAIR = `${LIST}/{pair}`;
const PAGE = `${LIST}/page`;
const MARK = 'PUT /assignments/{assignment}/similar/{pair}/mark';
const EXAM = { assignment: 1 };

const SHARED = `#include <iostream>
#include <map>
#include <vector>
using namespace std;
int rootOf(vector<int> &parent, int node) {
  return parent[node] == node ? node : parent[node] = rootOf(parent, parent[node]);
}
int main() {
  int nodes, edges, largest = 0;
  cin >> nodes >> edges;
  vector<int> parent(nodes + 1);
  for (int node = 0; node <= nodes; node++) parent[node] = node;
  while (edges--) { int from, to; cin >> from >> to; parent[rootOf(parent, from)] = rootOf(parent, to); }
  map<int, int> sizes;
  for (int node = 1; node <= nodes; node++) largest = max(largest, ++sizes[rootOf(parent, node)]);
  cout << sizes.size() << " " << largest << endl;
}
`;
/** Independent solutions, each long enough to be told apart. */
const UNRELATED = readCorpus('held-back')
  .filter(({ name }) => name === 'maze')
  .flatMap((problem) => classAt(problem, 0).map(({ text }) => text));

const hand = ({ site }: TwoClasses, user: string, wish: Wish = {}) =>
  site.submit({ user, extension: 'cpp', source: SHARED, queue: false, ...wish });

async function addClassmates(world: TwoClasses) {
  for (const [at, source] of UNRELATED.entries()) await hand(world, `mate${at}`, { source });
}

function ended({ must }: TwoClasses, input: object = {}, who?: Person): Promise<SimilarView> {
  return until('the comparison has ended', async () => {
    const view = await must(LIST, { ...EXAM, ...input }, who);
    return view.state !== 'running' && view;
  });
}

async function compare(world: TwoClasses, input: object = {}, who?: Person) {
  await world.must(START, { ...EXAM, ...input }, who);
  return ended(world, input, who);
}

/** The pairs among these submissions. */
const keysWith = ({ items }: SimilarView, ids: number[]) =>
  items.filter(({ submissions }) => submissions.every((id) => ids.includes(id))).map(({ key }) => key);

test.each(KINDS_OF_SITE)('on %s, an assistant compares a class, reads a pair and marks it', async (_, engine) => {
  const world = await twoClasses(engine);
  const { site, must } = world;
  const final = await hand(world, 'an', { row: { is_final: 1, created_at: '2026-03-02 08:30:00' } });
  const utf16 = Buffer.from(`\ufeff// Bình\r\n${SHARED.replaceAll('\n', '\r\n')}`, 'utf16le');
  const latest = await hand(world, 'binh', { source: utf16, row: { created_at: '2026-03-02 08:10:00' } });
  await hand(world, 'an', { source: 'int main() {}' });
  const replaced = await hand(world, 'chi');
  const long = await hand(world, 'chi', { source: Buffer.alloc(4 * LONGEST_SOURCE, '// \xe9\n', 'latin1') });
  const ofStaff = await hand(world, 'ownHead');
  const missing = await hand(world, 'dung');
  rmSync(site.sourcePath(missing));
  await addClassmates(world);
  expect(await must(LIST, EXAM)).toMatchObject({ state: 'none', madeAt: null, items: [] });
  const grades = await site.all('SELECT * FROM submissions');

  const view = await compare(world, {}, 'ownAssistant');
  expect(view).toMatchObject({ state: 'ready', submittedSince: 0, problems: [{ unreadable: [missing], cut: [long] }] });
  expect(keysWith(view, [final, latest, replaced, ofStaff])).toEqual(['1-2']);
  expect(await site.all('SELECT * FROM submissions')).toEqual(grades);
  const named = { ...EXAM, pair: '2-1' };
  const pair = await must(PAIR, named, 'ownAssistant');
  expect(pair).toMatchObject({ key: '1-2', isStrong: true, doubt: null, first: latest, lookedAt: null });
  expect(pair.sources).toEqual([SHARED.trimEnd().split('\n'), ['// Bình', ...SHARED.trimEnd().split('\n')]]);
  expect(pair.parts).not.toEqual([]);

  const report = async () => (await must('GET /report', { from: Date.now() - 3600_000, to: Date.now() + 1000 })).text;
  expect(await report()).toMatch(/Hidden exam \(1\) +Echo +an and binh +\d+%/);
  await must(MARK, named, 'ownAssistant');
  expect(await report()).not.toContain('an and binh');
  await hand(world, 'late', { source: 'int main() {}' });
  expect((await must(LIST, EXAM)).submittedSince).toBe(1);
  expect(await compare(world)).toMatchObject({ submittedSince: 0 });
  expect((await must(LIST, { ...EXAM, search: 'user:binh problem:1' })).items[0].lookedAt.by).toBe('ownAssistant');

  await site.run("DELETE FROM users WHERE username = 'binh'");
  expect(JSON.stringify(await must(LIST, EXAM))).not.toContain('binh');
  expect((await world.ask(PAIR, named)).status).toBe(404);
});

test('a comparison with another class is shown only to those who may read both', async () => {
  const world = await twoClasses('sqlite');
  const { ask, must } = world;
  await hand(world, 'an');
  expect((await must(START, { ...EXAM, with: [2] })).note).toContain('Assignment 2 adds nothing');
  await hand(world, 'outsider', { assignmentId: 2 });
  await addClassmates(world);
  expect((await ask(START, { ...EXAM, with: [2] }, 'ownHead')).status).toBe(403);
  expect((await ask(START, { ...EXAM, with: [9] })).status).toBe(404);

  // Neither request is lost, and each has its own result.
  await must(START, EXAM, 'ownHead');
  const both = await compare(world, { with: [2] });
  expect(both.with).toEqual([{ id: 2, name: 'Lab' }]);
  expect(keysWith(both, [1, 2])).toEqual(['1-2']);
  expect(await ended(world, {}, 'ownHead')).toMatchObject({ state: 'ready', with: [] });

  const period = { from: Date.now() - 3600_000, to: Date.now() + 1000 };
  const pair = { ...EXAM, pair: '1-2' };
  const reads = [
    [LIST, EXAM],
    [LIST, { ...EXAM, with: [2] }],
    [PAIR, pair],
    [PAGE, EXAM],
    [PAGE, pair],
    ['GET /report', period],
  ] as const;
  for (const [route, input] of reads) {
    expect((await ask(route, input, 'viewer')).text, route).toContain('outsider');
    for (const who of ['ownHead', 'otherHead'] as const)
      expect((await ask(route, input, who)).text, `${route} as ${who}`).not.toMatch(/outsider|Lab\b/);
  }
  expect((await ask(MARK, pair, 'ownHead')).status).toBe(404);
});

test('a request during a run gets a run of its own, and a failure keeps the last result', async () => {
  const world = await twoClasses('sqlite');
  const { site, must } = world;
  const own = [await hand(world, 'an', { row: { is_final: 1 } }), await hand(world, 'an')];
  await must(START, EXAM);
  await until('it has started', async () => {
    const { state, progress } = await must(LIST, EXAM);
    return state === 'ready' || progress !== null;
  });
  await hand(world, 'binh');
  const view = await compare(world);
  expect(view).toMatchObject({ state: 'ready', submittedSince: 0, problems: [{ programs: 3 }] });
  expect(keysWith(view, own)).toEqual([]);

  renameSync(join(site.data, 'problems'), join(site.root, 'moved'));
  expect(await compare(world)).toMatchObject({
    state: 'failed',
    error: expect.stringContaining('data folder'),
    problems: [{ programs: 3 }],
  });
});

test('the equal programs of an easy problem come after a strong pair of another', async () => {
  const world = await twoClasses('sqlite');
  const easy = await world.site.addProblem();
  for (const user of ['an', 'binh']) await hand(world, user, { problemId: easy, source: 'int main() { puts("Hi"); }' });
  const ids = [await hand(world, 'chi'), await hand(world, 'dung', { source: SHARED.replace('<< " "', '') })];
  await addClassmates(world);
  const { items, problems } = await compare(world);
  expect(items[0]).toMatchObject({ submissions: ids, doubt: null });
  expect(problems[1]?.doubt).toContain('Too short to tell');
});

test("the problem's template is not a reason to be similar", async () => {
  const world = await twoClasses('sqlite');
  const ids = [await hand(world, 'an'), await hand(world, 'binh')];
  await addClassmates(world);
  const strongPairs = async () => {
    const view = await compare(world);
    return keysWith({ ...view, items: view.items.filter(({ isStrong }) => isStrong) }, ids);
  };
  expect(await strongPairs()).toEqual([ids.join('-')]);
  writeFile(join(world.site.data, 'problems/1/Template.cpp'), SHARED);
  expect(await strongPairs()).toEqual([]);
});

test('wecode similar lists, marks and saves pairs, and names and sources stay text', async () => {
  const world = await twoClasses('sqlite');
  const { site, wecode } = world;
  const markup = '</code><script>alert(1)</script><img src="//example.test">';
  await site.user('an', { display_name: `${markup}\x1b[2J` });
  await site.run('UPDATE problems SET name = $markup', { markup });
  await site.run('UPDATE assignments SET name = $markup', { markup });
  for (const user of ['an', 'binh', 'chi']) await hand(world, user, { source: `${SHARED}// ${markup}\n` });
  await addClassmates(world);
  expect((await wecode('similar 1 --last')).stdout).toContain('have not been compared yet');

  const { stdout } = await wecode('similar 1');
  expect(stdout).toMatch(/A group of 3: .*binh, chi/);
  expect(stdout).toMatch(/^1-2 +\d+% strong .*\(an\) +binh/m);
  expect(stdout).not.toContain('\x1b');
  await wecode('similar 1 --mark 1-2');
  const marks = async () =>
    (JSON.parse((await wecode('similar 1 --last --json')).stdout) as SimilarView).items.filter((pair) => pair.lookedAt);
  expect(await marks()).toMatchObject([{ key: '1-2' }]);
  await wecode('similar 1 --unmark 1-2');
  expect(await marks()).toEqual([]);

  const file = join(folderWith(), 'pairs.html');
  await wecode(['similar', '1', '--last', '--html', file]);
  const page = readFileSync(file, 'utf8');
  expect(page).toContain('&lt;/code&gt;&lt;script&gt;');
  expect(page).toMatch(/<div class="c0"><b>1<\/b>/);
  expect(page).not.toMatch(/<script|<img|cheat|plagiar|copied/i);
  await wecode(['similar', '1', '--pair', '1-2', '--html', file]);
  expect(new Set(readFileSync(file, 'utf8').match(/\b(binh|chi)\b/g))).toEqual(new Set(['binh']));

  const roster = join(folderWith({ 'roster.csv': 'an' }), 'roster.csv');
  for (const [words, message] of [
    [['--html', roster], 'is no HTML file'],
    [['--problem', '9'], 'no compared program for problem 9'],
    [['--with', '2'], 'run "wecode similar 1 --with 2"'],
    [['--pair', '1-2'], '--pair needs --html'],
  ] as const)
    expect((await wecode(['similar', '1', '--last', ...words])).stderr).toContain(message);
  expect(readFileSync(roster, 'utf8')).toBe('an');
});
