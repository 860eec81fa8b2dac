import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { addDoubling, answerPath } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { ENGINES } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

test.each(ENGINES)(
  'on %s a wrong answer file is noticed, mended, put back and rejudged from the shell',
  async (engine) => {
    const { site, call, wecode, problemId: id, handIn, alertKeys, stage, login } = await spoiledExam(engine);
    await handIn(4);
    await expect.poll(alertKeys).toEqual([`suspect:${id}:3`]);
    expect((await call('GET /alerts')).body.items).toMatchObject([{ kind: 'suspect', problem: id, test: 3 }]);
    expect(await wecode('status --check')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(`wecode problem mend ${id} 3`),
    });
    expect((await wecode(`problem health ${id}`)).stdout).toMatch(
      /2 +4 +0 +█{10}\n +3 +0 +4 +░{10} +4 agree \(c\) +SUSPECT/,
    );
    expect((await wecode(`problem mend ${id} 3`)).stdout).toMatch(/- 1 \| 7\nOutput\n\+ 1 \| 6/);
    const route = `PUT /problems/${id}/tests/3/answer`;
    expect((await call(route, { fromSubmission: 1 }, await login('instructor'))).status).toBe(403);
    expect((await call(route, { fromSubmission: 1, replaces: 'unseen' })).status).toBe(409);

    await wecode(`alert dismiss suspect:${id}:3`);
    expect(await alertKeys()).toEqual([]);
    const answer = () => readFileSync(answerPath(site, id, 3), 'utf8');
    await wecode(`problem mend ${id} 3 --take --yes`);
    expect(answer()).toBe('6\n');
    await expect.poll(alertKeys).toEqual([expect.stringMatching(`^outdated:${id}:`)]);
    await wecode(`problem mend ${id} 3 --restore --yes`);
    expect(answer()).toBe('7\n');
    await wecode(['problem', 'mend', `${id}`, '3', '--edit', '--yes'], {
      env: { VISUAL: "printf '\\357\\273\\2776\\r\\n' >" },
    });
    expect(answer()).toBe('6\n');
    expect((await wecode('audit')).stdout).toMatch(/replaced the answer of test 3 of problem 2.*kept as .*wq_answers/);
    await call(`POST /rejudges/${await stage()}/apply`);
    await expect.poll(alertKeys).toEqual([]);
    expect((await wecode('status --check')).code).toBe(0);
  },
);

test("a problem's tests are not shown to, or changed by, another class's head instructor", async () => {
  const { site, call, problemId: id, login, handIn } = await spoiledExam('sqlite');
  await handIn(4);
  const [path, token] = [`/problems/${id}/tests/3`, await login('head_instructor')];
  for (const [route, body] of [
    [`GET ${path}`],
    [`GET ${path}/answer`],
    [`PUT ${path}/answer`, { content: 'MQ==' }],
    [`POST ${path}/restore`],
  ] as const)
    expect((await call(route, body, token)).status).toBe(403);

  // Once the problem is in an assignment of theirs, they learn that the test is suspect, but not what others printed.
  await site.run(`INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time, user_id)
    SELECT 2, 'Lab', 1, 1, '2020-01-01', '2020-01-02', 0, id FROM users WHERE username = 'head_instructor'`);
  await site.run(`INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name)
    VALUES (2, ${id}, 100, 1, 'Shared')`);
  expect((await call(`GET ${path}`, undefined, token)).body).toMatchObject({ isSuspect: true, common: null });
});

test.each(ENGINES)(
  "on %s a paused problem's items wait in their order on all daemons, and the status says who waits",
  async (engine) => {
    const { site, call, wecode } = await controlled(engine, { limit: 1 });
    const problemId = await site.addProblem();
    await wecode(`problem pause ${problemId}`);
    if (engine === 'mariadb') await InProcessDaemon.start(site, { state: folderWith() });
    const paused = [await site.submit({ problemId, user: 'an' }), await site.submit({ problemId, user: 'binh' })];
    const others = await site.submitMany(2, { user: 'an' });
    await until('the others are judged', async () => (await site.count('queue_items')) === 2);
    expect((await call('GET /status')).body.alerts).toEqual([
      {
        key: `problem-paused:${problemId}`,
        kind: 'problem-paused',
        problem: problemId,
        message: expect.stringMatching(/waiting: an, binh\./),
      },
    ]);
    await wecode(`problem resume ${problemId}`);
    await site.drained();
    expect(site.started()).toEqual([...others, ...paused]);
  },
);

test('a submission that is pending with no item raises an alert until it is queued', async () => {
  const { site, call } = await controlled('sqlite', { limit: 1, timings: { strandedEveryMs: 500 } });
  const alerts = async () => (await call('GET /status')).body.alerts;
  await site.submit({ queue: false });
  await expect.poll(alerts).toMatchObject([{ key: 'stranded' }]);
  await call('POST /submissions/requeue');
  await expect.poll(alerts).toEqual([]);
});

test('the report leads with suspect tests, tight limits and stuck students', async () => {
  const { site, call, handIn } = await spoiledExam('sqlite');
  await handIn(4);
  await handIn(8, 'off = 2', { user: 'stuck' });
  const problemId = await addDoubling(site, 1);
  await site.run(`UPDATE language_problem SET memory_limit = 44000 WHERE problem_id = ${problemId}`);
  await handIn(3, 'static volatile char big[36 << 20]; for (int i = 0; i < sizeof big; i += 512) big[i] = 1', {
    problemId,
  });
  const { text } = await call(`GET /report?from=${Date.now() - 3600_000}&format=text`);
  expect(text).toMatch(
    /^.*\n\nWhat to do\n- Test 3 of problem 2 .*\n- Raise the memory limit of problem 3 .*3 of 3.*\n- Offer stuck help .* 8 attempts, and still 0%\n/,
  );
});
