import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answerPath } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { ENGINES } from '../helpers/site.ts';

test('after an edit in a shell, every listing and export says what is out of date, until it is rejudged', async () => {
  const { site, wecode, handIn, mendFile } = await spoiledExam('sqlite');
  await handIn(2);
  await site.submit({ extension: 'cpp' });
  await site.drained();
  expect((await wecode('outdated')).stdout).toBe('None.\n');
  expect(await wecode('assignment grades 1 --strict')).toMatchObject({ code: 0, stderr: '' });
  expect(await wecode('rejudge --outdated --yes')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No result that matches is out of date'),
  });

  mendFile();
  expect((await wecode('outdated --user student1')).stdout).toMatch(
    /student1 .*80% +yes +test 3's answer changed at \d\d:\d\d\n\n1 result is .*: wecode rejudge --outdated --stage --user student1\n$/,
  );
  expect(JSON.parse((await wecode('outdated --json')).stdout).total).toBe(2);
  for (const [command, count] of Object.entries({ submissions: 2, history: 2, 'show 1': 1, 'show 3': 0 }))
    expect((await wecode(command)).stdout.split("Out of date: test 3's answer"), command).toHaveLength(count + 1);
  expect((await wecode('problem health')).stdout).toMatch(/Double .*2 out of date\n/);

  const warning = expect.stringContaining('2 results are out of date');
  for (const format of ['--format table', '--format csv', '--json']) {
    const exported = { code: 0, stderr: warning, stdout: expect.not.stringContaining('*') };
    expect(await wecode(`assignment grades 1 ${format}`)).toMatchObject(exported);
    expect(await wecode(`scoreboard 1 ${format}`)).toMatchObject(exported);
    expect(await wecode(`assignment grades 1 --strict ${format}`)).toMatchObject({
      code: 1,
      stderr: warning,
      stdout: '',
    });
  }
  expect(await wecode('scoreboard 1 --format html')).toMatchObject({ code: 0, stderr: warning });
  await expect
    .poll(() => wecode('status --check'))
    .toMatchObject({ code: 1, stdout: expect.stringMatching(/^PROBLEM: 2 results.*wecode alert rejudge outdated:2/s) });

  expect((await wecode('rejudge --outdated --preview')).stdout).toMatch(/student1.*80%.*100%/);
  expect(await wecode('rejudge --outdated')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Rejudge 2 sub'),
  });
  expect((await wecode('rejudge --outdated --stage --user student2')).stdout).toContain('of 1 submission;');
  expect((await wecode('rejudge --outdated --yes')).stdout).toContain('Queued 2 submissions');
  await site.drained();
  await expect.poll(async () => (await wecode('status --check')).code).toBe(0);
  expect(await wecode('assignment grades 1 --strict')).toMatchObject({ code: 0, stderr: '' });

  await wecode('pause');
  expect((await wecode('rejudge --outdated --preview')).stderr).toContain('Only a daemon that is judging');
  await site.submit();
  expect(await wecode('assignment grades 1 --strict')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('1 submission still being judged'),
    stdout: '',
  });
});

test('a version is put back only after its changes are shown and confirmed', async () => {
  const { site, call, wecode, login, handIn } = await spoiledExam('sqlite');
  await handIn(1);
  const file = join(folderWith({ answer: '6\n' }), 'answer');
  expect((await wecode(['problem', 'mend', '2', '3', '--file', file, '--yes'])).stdout).toContain(
    '1 result is out of date; grades change only after "wecode rejudge --outdated --problem 2 --stage"',
  );
  expect((await wecode('problem update 2 --time 2000')).stdout).toContain('"wecode rejudge --outdated --problem 2');
  expect((await wecode('problem update 2 --name Twice')).stdout).toBe('Updated problem 2\n');
  expect((await wecode('problem history 2')).stdout).toMatch(
    /current +the time limit for c, cpp.* changed from 1000 to 2000 ms\n.*test 3's answer changed\n.*the first version\n$/,
  );
  const [today, , first] = JSON.parse((await wecode('problem history 2 --json')).stdout).items.map(
    ({ version }) => version,
  );

  const restore = `problem restore 2 ${first.slice(0, 8)}`;
  expect(await wecode(restore)).toMatchObject({
    code: 2,
    stdout: expect.stringMatching(/test 3's answer changed\n.*from 2000 to 1000 ms/),
  });
  await site.run(`UPDATE assignments SET user_id = ${(await site.user('instructor')).id}`);
  for (const [args, code, why, token] of [
    ['2 xyz', 2, 'hex digits'],
    [`2 ${'0'.repeat(32)}`, 1, 'has no version'],
    [`2 ${today}`, 1, 'already at version'],
    [`9 ${first}`, 1, 'no problem 9'],
    [`2 ${first}`, 1, 'may only read', await login('instructor')],
  ]) {
    const env = token ? { WECODE_TOKEN: token } : {};
    expect(await wecode(`problem restore ${args} --yes`, { env })).toMatchObject({
      code,
      stdout: '',
      stderr: expect.stringContaining(why),
    });
  }
  expect((await call(`POST /problems/2/versions/${first}/restore`, { replaces: first })).status).toBe(409);
  expect(readFileSync(answerPath(site, 2, 3), 'utf8')).toBe('6\n');

  expect(JSON.parse((await wecode(`${restore} --yes --json`)).stdout)).toMatchObject({ count: 0 });
  expect(readFileSync(answerPath(site, 2, 3), 'utf8')).toBe('7\n');
});

test.each(ENGINES)("on %s, an alert's rejudge leaves past terms alone, and can be staged again", async (engine) => {
  const { site, call, wecode, handIn, alertKeys } = await spoiledExam(engine);
  const [outdated, unknown, lastTerm, unknownOfLastTerm] = await handIn(4, 'off = n == 1');
  const longAgo = "'2020-01-01 00:00:00'";
  await site.run(`INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time, late_rule)
    SELECT 2, 'Last term', open, score_board, ${longAgo}, ${longAgo}, extra_time, late_rule FROM assignments`);
  await site.run(`UPDATE submissions SET assignment_id = 2, created_at = ${longAgo} WHERE id >= ${lastTerm}`);
  await site.run(`UPDATE wq_bases SET judged_at = 0 WHERE submission_id = ${lastTerm}`);
  await site.run(`DELETE FROM wq_bases WHERE submission_id IN (${unknown}, ${unknownOfLastTerm})`);
  const stagedIn = (id: number) =>
    site.column(`SELECT submission_id FROM wq_rejudge_entries WHERE rejudge_id = ${id} ORDER BY 1`);
  const rejudgeAlert = async (kind: string) => {
    const find = async () => (await alertKeys()).find((key) => key.startsWith(kind));
    await expect.poll(find).toBeDefined();
    const { id } = JSON.parse((await wecode(`alert rejudge ${await find()} --json`)).stdout);
    await expect.poll(async () => (await call(`GET /rejudges/${id}`)).body.state).toBe('ready');
    return id;
  };

  await site.set({ output_size_limit: 77 });
  expect(await stagedIn(await rejudgeAlert('new-toolchain:c'))).toEqual([outdated]);

  const file = join(folderWith({ answer: '6\n' }), 'answer');
  expect((await wecode(['problem', 'mend', '2', '3', '--file', file, '--yes'])).stdout).toMatch(
    /2 results are out of date, and 1 result of unknown version may be; .*"wecode rejudge --problem 2 --stage"/,
  );
  await handIn(1);
  const id = await rejudgeAlert('outdated');
  expect(await stagedIn(id)).toEqual([outdated, unknown]);
  expect((await wecode('problem health 2')).stdout).toContain('! 1 result is out of date');

  writeFile(answerPath(site, 2, 1), '3\n');
  expect((await wecode(`rejudge show ${id}`)).stdout).toMatch(/cannot be applied: test 1's answer changed.*restage/);
  expect((await wecode(`rejudge restage ${id}`)).stdout).toContain(`Staged rejudge ${id + 1} `);
  expect(await stagedIn(id + 1)).toEqual([outdated, unknown]);
  expect((await wecode(`rejudge restage ${id}`)).stderr).toContain('already cancelled');

  await wecode('pause');
  expect((await wecode('alert rejudge paused')).stderr).toContain('is not about results');
  expect((await wecode('alert rejudge nonsense')).stderr).toContain('There is no alert');
  expect((await call('POST /rejudges/outdated', {})).status).toBe(400);
});
