import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { ONE_TEST, problemFiles, SUM_PY } from '../helpers/judge.ts';
import { CLI, cleanEnv } from '../helpers/processes.ts';

test('a takeover refuses on a fault, lists what would fall, asks in a terminal, and sees an item taken', async () => {
  const config = { tester: 'builtin', limit: 2 } as const;
  const { site, wecode } = await controlled('mariadb', config);
  const isTakenOver = async () =>
    (await site.count("settings WHERE `key` = 'concurent_queue_process' AND value = '0'")) === 1;
  const problemId = await site.addProblem({ files: problemFiles(ONE_TEST) });
  const past = { problemId, extension: 'py3', queue: false, row: { status: 'SCORE', pre_score: 10_000 } } as const;
  await site.submit({ ...past, source: SUM_PY });
  const falling = await site.submit({ ...past, source: 'print "3"' });

  renameSync(site.data, `${site.data}.away`);
  expect(await wecode('takeover')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/FAULT +folders.*Cure.*--force/s),
  });
  renameSync(`${site.data}.away`, site.data);

  const terminal = spawn('script', ['-qec', `"$NODE" "$CLI" takeover`, '/dev/null'], {
    env: { ...cleanEnv, NODE: process.execPath, CLI, WECODE_STATE: site.state },
  });
  let screen = '';
  terminal.stdout.on('data', (text) => {
    screen += text;
  });
  await expect.poll(() => screen).toContain('Take over? [y/N]');
  terminal.stdin.write('n\r');
  expect([(await once(terminal, 'exit'))[0], await isTakenOver()]).toEqual([1, false]);

  const { code, stderr } = await wecode('takeover');
  expect([code, await isTakenOver()]).toEqual([0, true]);
  expect(stderr).toMatch(
    new RegExp(`Submission ${falling} .*Cure: run "wecode toolchain import python:3".*1 lower.*takes items`, 's'),
  );
  expect([await site.count('queue_items'), await site.count('wq_history')]).toEqual([0, 0]);
});

test('a takeover says so if the daemon takes nothing', async () => {
  const { site, daemon, wecode } = await controlled('mariadb', { limit: 2, asProcess: true });
  process.kill(daemon.pid, 'SIGSTOP');
  // It must still count as alive, however long the checks take.
  await site.run('UPDATE wq_daemons SET seen_at = seen_at + 600000');
  const ended = await wecode('takeover').finally(() => process.kill(daemon.pid, 'SIGCONT'));
  expect(ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/has taken no item.*handback/) });
  expect(await site.count('queue_items')).toBe(0);
});
