import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { judgedFilesOf } from '../../src/judge/problem/judged-files.ts';
import { FileDigests, isSettled } from '../../src/problems/versions/file-digests.ts';
import { pruneEditions, readHistory } from '../../src/problems/versions/history.ts';
import { Versions } from '../../src/problems/versions/versions.ts';
import { doubler, doublingFiles } from '../helpers/doubling.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { editedExam, SLACK_CHECKER } from '../helpers/versions.ts';
import { until } from '../helpers/wait.ts';

test('a restore loses no file that is in no version, and leaves no checker that was built since', async () => {
  const { edit, history, restore, files } = await editedExam('sqlite');
  const take = async () => (await history())[0]?.version;
  edit.write('notes.txt', 'first');
  const plain = await take();
  const before = files();
  edit.write('tester.cpp', 'int main() {}');
  const checked = await take();
  expect((await history())[0]?.changes).toEqual(['tester.cpp was added']);
  edit.write('tester.executable', "as Wecode's script builds it");
  expect(await take()).toBe(checked);

  await restore(plain);
  expect([files(), await take()]).toEqual([before, plain]);

  edit.write('notes.txt', 'second');
  const refusal = await restore(checked);
  expect([refusal.status, refusal.text]).toEqual([409, expect.stringContaining('notes.txt')]);
  expect(files()).toEqual({ ...before, 'notes.txt': 'second' });
  edit.write('notes.txt', 'first');
  expect([(await restore(checked)).status, await take()]).toEqual([200, checked]);

  await restore(plain);
  edit.write('solution.py', 'print(1)');
  expect((await restore(checked)).text).toContain('but solution.py was added since');
});

test('a wrong, ambiguous or current version is refused, and an executable file comes back as one', async () => {
  const { call, edit, folder, history, restore } = await editedExam('sqlite');
  edit.write('tester.executable', SLACK_CHECKER);
  const version = (await history())[0]?.version ?? '';
  expect((await restore(version)).text).toContain('already at that version');
  expect((await restore('0000')).text).toContain('has no version 0000');
  expect([(await restore('..')).status, (await call(`POST /problems/99/versions/${version}/restore`)).status]).toEqual([
    404, 404,
  ]);
  edit.remove('tester.executable');
  await restore(version.slice(0, 6).toUpperCase());
  expect(statSync(join(folder, 'tester.executable')).mode & 0o100).toBe(0o100);
});

test.each(ENGINES)('a restore that stops halfway is finished before anything is judged, on %s', async (engine) => {
  const { site, edit, folder, problemId, history, restore, files } = await editedExam(engine);
  const [before, first] = [files(), (await history())[0]?.version];
  for (const n of [1, 4]) edit.write(`out/output${n}.txt`, '0\n');
  await history();
  // No file can be written under the name of a folder.
  const obstacle = join(folder, 'out/.output4.txt.draft');
  mkdirSync(join(obstacle, 'x'), { recursive: true });
  expect((await restore(first)).text).toContain('is not yet written');
  expect(files()).toEqual({ ...before, 'out/output4.txt': '0\n' });

  const id = await site.submit({ problemId, source: doubler() });
  await until('the item is held', async () => await site.count('wq_holds'));
  rmSync(obstacle, { recursive: true });
  await site.run('UPDATE wq_versions SET writing_until = 0 WHERE writing_until IS NOT NULL');
  await site.drained();
  expect([(await site.submission(id))?.score, files()]).toEqual([10_000, before]);
  expect((await history()).map(({ version }) => version === first)).toEqual([true, false, true]);
});

test('a submission whose problem is edited while it runs is judged again, on the new version', async () => {
  const { site, edit, problemId, outdated } = await editedExam('sqlite');
  await edit.limit('c', 'time_limit = 5000');
  const id = await site.submit({ problemId, source: doubler('if (n == 4) usleep(1500000)') });
  await until('it has a version', async () => await site.count(`wq_versions WHERE problem_id = ${problemId}`));
  await until('it runs', async () => await site.count('queue_items WHERE processid IS NOT NULL'));
  edit.write('out/output1.txt', '0\n');
  await site.drained();
  expect([(await site.submission(id))?.score, await outdated()]).toEqual([7500, []]);
});

test('a file is read only when its size or times differ, over a restart too', async () => {
  const [folder, state] = [folderWith(doublingFiles(3)), folderWith()];
  const readIn = async () => {
    await until('the files have settled', () => judgedFilesOf(folder).every((file) => isSettled(file, Date.now())));
    const read: string[] = [];
    await new FileDigests(state).describe(folder, judgedFilesOf(folder), (content) => read.push(`${content}`));
    return read;
  };
  expect(await readIn()).toHaveLength(6);
  expect(await readIn()).toEqual([]);
  // As unzip and rsync do, with the old size and date.
  const path = join(folder, 'out/output2.txt');
  const { atime, mtime } = statSync(path);
  writeFile(path, '5\n');
  utimesSync(path, atime, mtime);
  expect(await readIn()).toEqual(['5\n']);
});

async function versionsOn(site: Site, mostBytes = 2 ** 20) {
  const versions = new Versions({
    db: site.db,
    folder: { require: async () => {} },
    digestsFolder: folderWith(),
    mostBytes,
  });
  const write = (text: string) => writeFile(join(site.data, 'problems/1/out/output1.txt'), text);
  return { write, take: () => versions.take(site.data, 1) };
}

test.each(ENGINES)(
  'daemons that see an edit together add it once, and a lost data folder adds none, on %s',
  async (on) => {
    const site = await Site.create(on);
    const daemons = [await versionsOn(site), await versionsOn(site), await versionsOn(site)];
    for (const text of ['a', 'b', 'a']) {
      daemons[0]?.write(text);
      await Promise.all(daemons.map(({ take }) => take()));
    }
    renameSync(site.data, `${site.data}.away`);
    await expect(daemons[0]?.take()).rejects.toThrow('is missing or holds no problems');
    expect(await site.column('SELECT COUNT(*) FROM wq_versions UNION ALL SELECT COUNT(*) FROM wq_manifests')).toEqual([
      3, 2,
    ]);
  },
);

test('each content is stored once, none if it cannot fit, and a history keeps its newest 200 versions', async () => {
  const site = await Site.create('sqlite');
  const store = join(site.data, 'wq_versions');
  await (await versionsOn(site, 1)).take();
  expect(existsSync(store)).toBe(false);

  const { write, take } = await versionsOn(site);
  for (let edit = 0; edit < 203; edit++) {
    write(`${edit < 3 ? edit + 7 : edit % 2}\n`);
    await take();
  }
  expect(readdirSync(store, { recursive: true }).filter((name) => name.includes('/'))).toHaveLength(5);
  await pruneEditions(site.db);
  const kept = await readHistory(site.db, 1);
  expect([kept.length, kept[0]?.version, await site.count('wq_manifests')]).toEqual([200, (await take())?.id, 2]);
});

test('the versions are pruned to their stated size', async () => {
  const { site, edit, history } = await editedExam('sqlite', { env: { WECODE_VERSIONS_MEGABYTES: '1' } });
  const store = join(site.data, 'wq_versions');
  const stored = () =>
    readdirSync(store, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.includes('/'))
      .map((name) => join(store, name));
  for (const letter of 'abcd') {
    // Stored files are pruned by the second of their last use.
    if (existsSync(store))
      for (const path of stored().filter((each) => (statSync(each, { throwIfNoEntry: false })?.size ?? 0) > 1000))
        utimesSync(path, 0, statSync(path).mtimeMs / 1000 - 60);
    edit.write('in/input1.txt', letter.repeat(400_000));
    await history();
  }
  await expect
    .poll(async () => (await history()).slice(0, 4).map(({ canRestore }) => canRestore))
    .toEqual([false, true, false, false]);
});
