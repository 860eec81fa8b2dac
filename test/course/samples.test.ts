import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { course } from '../helpers/course.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, answerPath, doubler } from '../helpers/doubling.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { processesMarked } from '../helpers/processes.ts';
import { until } from '../helpers/wait.ts';

/** Test N holds N. Tests 1 and 2 are samples, and 3 to 5 are secret. */
async function sampled(options = {}, timeLimitMs = 1000) {
  const world = await course('sqlite', { limit: 1, ...builtinFor('c'), ...options });
  const { site, call, login } = world;
  const problem = await addDoubling(site, 5, 0, timeLimitMs);
  const write = (name: string, text: string) => writeFile(join(site.data, `problems/${problem}`, name), text);
  for (const n of [1, 2]) {
    write(`samples/${n}.in`, `${n}\n`);
    write(`samples/${n}.ans`, `${2 * n}\n`);
  }
  const token = await login('student');
  const mine = (route: string, body?: object) => call(route, body, token);
  const program = (source: string, language = 'c') => ({ language, source: btoa(source) });
  const submit = (source: string, language?: string) =>
    mine('POST /submissions', { assignment: 1, problem, ...program(source, language) });
  const tryIt = (source: string, as = token) =>
    call(`POST /my/assignments/1/problems/${problem}/try`, program(source), as);
  const asStudent = (args: string[]) => world.wecode(args, { env: { WECODE_TOKEN: token } });
  return { ...world, problem, write, mine, submit, tryIt, asStudent };
}

const LOUD = doubler('off = 1; fprintf(stderr, "saw %d", n)');

test('a student sees all of a sample, and of a secret test never more than its verdict, whatever is edited', async () => {
  const { site, call, login, problem, write, mine, submit } = await sampled();
  const { id } = (await submit(LOUD)).body;
  await site.drained();
  const shownTests = async () => {
    const replies = await Promise.all([1, 2, 3, 4, 5].map((n) => mine(`GET /submissions/${id}/tests/${n}`)));
    const shown = replies.flatMap(({ status }, at) => (status === 200 ? at + 1 : []));
    const { tests } = (await mine(`GET /my/submissions/${id}`)).body;
    expect(tests.filter(({ isSample }) => isSample).map(({ name }) => Number(name))).toEqual(shown);
    for (const { isSample, name, ...rest } of tests)
      if (!isSample) expect(rest, name).toEqual({ verdict: 'WRONG', seconds: null, memoryKb: null });
    return shown;
  };
  expect(await shownTests()).toEqual([1, 2]);
  expect((await mine(`GET /submissions/${id}/tests/2`)).body).toMatchObject({
    sample: '2',
    expected: { text: '4\n' },
    output: { text: '5\n' },
    stderr: { text: 'saw 2' },
    difference: { output: { line: { number: 1 } } },
  });
  expect((await mine(`GET /my/submissions/${id}`)).body).toMatchObject({ source: LOUD, judging: null });

  await site.user('other', {
    password: (await site.column("SELECT password FROM users WHERE username = 'student'"))[0],
  });
  for (const route of [`GET /submissions/${id}/tests/1`, `GET /my/submissions/${id}`])
    expect((await call(route, undefined, await login('other'))).body).toEqual({
      error: `There is no submission ${id}`,
    });

  const edits: [string, () => void, number[]][] = [
    ['a sample is named after a secret test', () => write('samples/3.in', 'another input\n'), [1, 2]],
    ['a sample is saved on Windows', () => write('samples/1.in', '\ufeff1\r\n'), [1, 2]],
    ['a secret test is given a public input afterwards', () => write('in/input4.txt', '1\n'), [1, 2]],
    ['a dropped sample is kept hidden', () => write('samples/.dropped.5.in', '5\n'), [1, 2]],
    ['a sample is replaced', () => write('samples/2.in', '7\n'), [1]],
  ];
  for (const [edit, apply, shown] of edits) {
    apply();
    expect(await shownTests(), edit).toEqual(shown);
  }

  writeFile(answerPath(site, problem, 1), 'for the checker alone\n');
  const again = (await submit(LOUD)).body.id;
  await site.drained();
  const { body, text } = await mine(`GET /submissions/${again}/tests/1`);
  expect(body).toMatchObject({ output: { text: '3\n' }, expected: null, difference: null });
  expect(text).not.toContain('alone');
});

test('a try runs only the samples, and stores nothing', async () => {
  const { site, call, problem, write, tryIt, asStudent } = await sampled();
  write('samples/extra.in', '21\n');
  write('samples/extra.ans', '42\n');
  write('groups.yaml', 'groups:\n  - name: all\n    tests: 1-5\n    points: 100\n');
  const { body } = await tryIt(doubler('if (n == 1) off = 1'));
  expect(body.tests.map((run) => `${run.sample} ${run.verdict} ${run.output.text}`)).toEqual([
    '1 WRONG 3\n',
    '2 ACCEPT 4\n',
    'extra ACCEPT 42\n',
  ]);
  expect((await tryIt('int main() { oops }')).body).toMatchObject({
    status: 'Compilation Error',
    compilerOutput: expect.stringContaining('oops'),
    tests: [],
  });
  const source = join(folderWith({ 'a.c': LOUD }), 'a.c');
  expect((await asStudent(['my', 'try', '1', `${problem}`, source])).stdout).toMatch(/Sample 1: WRONG[\s\S]*saw 1/);
  for (const table of ['submissions', 'queue_items', 'wq_history']) expect(await site.count(table), table).toBe(0);
  expect((await asStudent(['submit', '1', `${problem}`, source])).stdout).toMatch(/Test 1 is a sample[\s\S]*saw 1/);

  write('groups.yaml', 'SECRET: [');
  expect((await tryIt(LOUD)).body.error).toBe(
    'This problem cannot be judged now; tell your instructor. It cost you no attempt',
  );
  await call('POST /queue/pause');
  expect(await tryIt(LOUD)).toMatchObject({ status: 503, body: { error: expect.stringContaining('paused') } });
});

test('a try gives way to a submission, whose tests show as they come', async () => {
  const { site, call, login, problem, mine, submit, tryIt } = await sampled({ timings: { tryGraceMs: 0 } }, 30_000);
  const isRunning = (name: string) => () => processesMarked(name).length > 0;
  const sleeper = (name: string, test: number) =>
    `#include <sys/prctl.h>\n#include <signal.h>\nvoid wake(int s) {}\n${doubler(`if (n == ${test}) { signal(SIGUSR1, wake); prctl(PR_SET_NAME, "${name}"); sleep(50); }`)}`;
  const [tried, sent] = [`try${process.pid}`, `sent${process.pid}`];
  const wake = (name: string) => processesMarked(name).map((pid) => process.kill(pid, 'SIGUSR1'));
  const trying = tryIt(sleeper(tried, 1));
  await until('the try runs', isRunning(tried));
  expect((await tryIt(doubler())).status).toBe(409);

  const { id } = (await submit(sleeper(sent, 3))).body;
  await until('the submission runs', isRunning(sent));
  expect(processesMarked(tried)).toEqual([]);
  const soFar = await until('its first tests show', async () => {
    const { body } = await mine(`GET /my/submissions/${id}`);
    return body.tests.length === 2 && body;
  });
  expect(soFar).toMatchObject({ judging: { state: 'running' }, tests: [{ verdict: 'ACCEPT' }, { name: '2' }] });
  const admin = await login('admin');
  const next = (
    await call('POST /submissions', { assignment: 1, problem, language: 'c', source: btoa(doubler()) }, admin)
  ).body.id;
  expect((await call(`GET /my/submissions/${next}`, undefined, admin)).body.judging).toMatchObject({
    state: 'waiting',
    ahead: 0,
  });

  wake(sent);
  await until('the try runs again', isRunning(tried));
  expect(await site.count('queue_items')).toBe(0);
  wake(tried);
  expect((await trying).body.tests.map(({ verdict }) => verdict)).toEqual(['ACCEPT', 'ACCEPT']);
});

test('a saved problem is one that "wecode judge" takes, and no test in the folder is replaced', async () => {
  const { problem, asStudent, wecode } = await sampled();
  const folder = folderWith({ 'a.c': doubler() });
  const save = () => asStudent(['my', 'problem', '1', `${problem}`, '--save', folder]);
  const [, named, options = ''] = /^ {2}wecode judge '(.*)' FILE ([^#\n]*)/m.exec((await save()).stdout) ?? [];
  const judged = await wecode(['judge', `${named}`, join(folder, 'a.c'), ...options.trim().split(' ')]);
  expect(judged.stdout).toMatch(/1 +ACCEPT.*\n +2 +ACCEPT[\s\S]*Score: 10000/);
  writeFile(join(folder, 'in/input2.txt'), 'my own');
  expect((await save()).stdout).toContain('save into a new folder');
  expect(readFileSync(join(folder, 'in/input2.txt'), 'utf8')).toBe('my own');
});

test('a language that is not installed is neither offered nor taken', async () => {
  const config = folderWith({
    'c.mjs': "export default { languages: { py3: { run: ['no-such-python', 'code.py'] } } }",
  });
  const { site, problem, mine, submit } = await sampled({ flags: ['--config', join(config, 'c.mjs')] });
  await site.run("DELETE FROM settings WHERE `key` = 'tester_path'");
  await site.run('DELETE FROM language_problem WHERE language_id NOT IN (1, 4)');
  const offered = async () => (await mine(`GET /my/assignments/1/problems/${problem}`)).body.limits;
  expect(await offered()).toMatchObject([{ language: 'c', name: 'C' }]);
  expect((await submit('print(2)', 'py3')).body.error).toBe(
    'The language "py3" is not installed on the judge; use one of c',
  );
  expect((await submit('', 'java')).body.error).toMatch(/does not take the language "java"; use one of c$/);
  expect(await site.count('submissions')).toBe(0);
});

test.each([
  ['waits', '', 409],
  ['is rejudged', "UPDATE queue_items SET type = 'rejudge'", 201],
  ['waits while all judging is paused', 'POST /queue/pause', 201],
  ['is of a paused problem', 'POST /problems/1/pause', 201],
  [
    'is held for a fault of ours',
    "INSERT INTO wq_holds (item_id, submission_id, reason, workers_lost, retry_at) VALUES (1, 1, '', 0, 1)",
    201,
  ],
])('only a submission that waits its turn blocks the next: one that %s', async (_, change, status) => {
  const { site, call, login } = await course('sqlite');
  const token = await login('student');
  const submit = () => call('POST /submissions', { assignment: 1, problem: 1, language: 'c', source: '' }, token);
  expect((await submit()).status).toBe(201);
  if (change) await (change.startsWith('POST') ? call(change) : site.run(change));
  expect((await submit()).status).toBe(status);
});

test('without the web app, the alert of a paused problem does not say that its students cannot submit', async () => {
  const { site, call } = await course('sqlite');
  await site.submit();
  await call('POST /problems/1/pause');
  expect((await call('GET /alerts')).text).toContain('is resumed, they get no result');
});
