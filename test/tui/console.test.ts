import { statSync } from 'node:fs';
import { join } from 'node:path';
import stringWidth from 'string-width';
import { expect, inject, onTestFinished, test } from 'vitest';
import { judgeNext } from '../helpers/claims.ts';
import { controlled, PASSWORD, PHP_HASH } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { withJobs } from '../helpers/jobs.ts';
import { bystander, processesMarked, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { openConsole, TUI } from '../helpers/terminal.ts';
import { freePort } from '../helpers/wait.ts';

test('log in, watch, unlock, force-run, empty, undo, lose the daemon and get it back', async () => {
  const port = await freePort();
  const { site, daemon, url } = await controlled('mariadb', { port, asProcess: true });
  await site.submitMany(60);
  await site.run(
    `UPDATE queue_items SET processid = ${bystander().pid}, updated_at = updated_at - INTERVAL 5 MINUTE WHERE id = 3`,
  );
  const { press, shows, screen, paste, folder } = openConsole(['--url', url]);

  await shows(/Log in/);
  press('admin', 'Enter', 'secret');
  await shows(/Password +•{6}/);
  press('Enter');
  await shows(/Wrong username or password/);
  paste(PASSWORD);
  press('Enter');
  await shows(/1 item stuck.* u unlocks[\s\S]*▸ +3 .*STUCK/);
  expect(statSync(join(folder, 'wecode-queue/tokens.json')).mode & 0o777).toBe(0o600);

  press('u');
  await shows(/Unlock 1 item\?/);
  press('Enter');
  await shows(/Cancelled/);
  expect(await site.count('queue_items WHERE processid IS NOT NULL')).toBe(1);
  press('u');
  await shows(/Unlock 1 item\?/);
  press('y');
  // The selection has followed item 3 to its new row.
  await shows(/▸ +3 .*waiting[\s\S]*Unlocked item 3/);

  press('Space', 'Space', 'f');
  await shows(/Force-run 2 items\?/);
  press('y');
  await shows(/Waiting 58[\s\S]*Started 2 items/);
  await expect.poll(() => site.started().sort()).toEqual([3, 4]);

  press('E');
  await shows(/Type 58/);
  press('Enter');
  await shows(/Cancelled/);
  press('E');
  await shows(/58 waiting items will be removed[\s\S]*Type 58/);
  await site.submit();
  press('58', 'Enter');
  await shows(/Waiting 1 [\s\S]*▸ +61 [\s\S]*Removed 58 items/);
  press('z');
  await shows(/Waiting 59[\s\S]*Put 58 items back/);
  // The rows are fetched after the header's figures arrive.
  await shows(/student60 /);

  await daemon.kill();
  await shows(/OFFLINE +STALE[\s\S]*student60 /);
  press('p');
  await shows(/Nothing was done: not connected/);
  await InProcessDaemon.start(site, { port });
  await shows(/connected +▶ RUNNING/);
  press('p');
  await shows(/PAUSED/);
  press('+');
  await shows(/The limit is now 1/);
  press('w');
  await site.drained();
  press('q');
  await shows(/ended with 0 icanon/);
  expect(screen()).toMatch(/^before\nended/);
});

test("users' text stays text, columns align, a paste runs no key, and the filter ignores accents", async () => {
  const { site } = await controlled('sqlite');
  const names = ['Nguyễn Đạt'.normalize('NFD'), '山田 太郎', '\x1b]0;owned\x07\x1b[2J\n\t👨‍👩‍👧'];
  for (const [index, display_name] of names.entries())
    await site.submit({
      user: (await site.user(`u${index}`, { display_name })).username,
      source: '\x1b]0;owned\x07int main() {}',
    });
  const { press, shows, screen, paste, tmux } = openConsole(['--state', site.state], { columns: 80, rows: 24 });
  await shows(/山田 太郎/);
  const rows = screen()
    .split('\n')
    .filter((line) => line.includes('Week 1'));
  expect(rows.map((row) => stringWidth(row.slice(0, row.indexOf('Week 1'))))).toEqual(
    Array(3).fill(stringWidth(rows[0]?.split('Week 1')[0] ?? '')),
  );
  paste('dyEyq');
  await shows(/Pasted text is ignored/);
  press('/', 'nguyen dat', 'Enter');
  await shows(/Queue 1 +\/nguyen dat/);
  press('Enter', 'Tab', 'Tab');
  await shows(/1 .*owned.*int main/);
  tmux('resize-window', '-x', '200', '-y', '50');
  await shows(/Result .*Source[\s\S]*Log/);
  expect([tmux('display', '-p', '#{pane_title}'), await site.count('queue_items')]).toEqual([
    expect.not.stringContaining('owned'),
    3,
  ]);
});

test('a name typed without /, or an unmarked paste, changes nothing; keys typed ahead still move', async () => {
  const { site } = await controlled('sqlite');
  await site.submitMany(6);
  const { press, shows, tmux } = openConsole(['--state', site.state]);
  await shows(/▸ +1 /);
  tmux('set-buffer', 'help\n');
  tmux('paste-buffer');
  await shows(/Pasted text is ignored/);
  press('jjj');
  await shows(/▸ +4 /);
  press('d');
  await shows(/Remove 1 item\?/);
  press('u');
  await shows(/Cancelled/);
  press('y');
  await shows(/To filter, press \/ first/);
  press('Down', 'Down');
  await shows(/▸ +6 /);
  expect([await site.count('queue_items'), await site.count('wq_audit')]).toEqual([6, 0]);
});

test('every screen works without colour or UTF-8', async () => {
  const { site, dispatch, call } = await withJobs('sqlite', {
    Fails: "tries = 1; handle() { throw new Error('no luck'); }",
  });
  await call('POST /queue/pause');
  await site.submit({ user: (await site.user('u', { display_name: 'Nguyễn 山' })).username });
  await judgeNext(site);
  await dispatch('Fails');

  const { press, shows, screen } = openConsole(['--state', site.state], {
    columns: 80,
    rows: 24,
    env: { LANG: 'C', NO_COLOR: '1' },
  });
  const expected = {
    1: /queue is empty/,
    2: /Nguyen \?\? .*Accepted/,
    3: /judge +idle/,
    4: /Fails/,
    L: /Fails +database +failed .*no luck/,
    Enter: /Fails\.ts:3/,
    5: /WeeklyReport +At 08:00/,
    6: /u +Nguyen .* 100/,
    7: /Paused/,
    8: /No weekly report/,
    '?': /Pause or resume all judging/,
    a: /1 job failed/,
  };
  await shows(/PAUSED/);
  for (const key of ['1', '2', '3', '4', 'L', 'Enter', '5', '6', '7', '8', '?', 'a'] as const) {
    press(key);
    await shows(expected[key]);
    expect(screen('-e')).not.toMatch(/[^\0-\x7f]|\[(\d+;)*(3[0-7]|4[0-7]|9\d)m/);
  }
});

test('the first report appears on a screen that was opened before it was made', async () => {
  const { site, call } = await controlled('sqlite');
  const { press, shows } = openConsole(['--state', site.state]);
  await shows(/RUNNING/);
  press('8');
  await shows(/No weekly report/);
  await call('POST /schedules/WeeklyReport/run');
  await shows(/judging from/);
  expect(await site.count('wq_reports')).toBe(1);
});

test('a database that hangs shows as stale data and fails /health, until it answers again', async () => {
  const site = await Site.create('mariadb');
  const proxy = await new DatabaseProxy(inject('mariadbPort')).listen();
  onTestFinished(() => proxy.close());
  site.writeEnv({ DB_PORT: proxy.port });
  const daemon = await Daemon.start(site);
  const { shows } = openConsole(['--state', site.state]);
  await shows(/RUNNING/);
  proxy.setSilent(true);
  await shows(/STALE[\s\S]*does not answer/);
  await daemon.logs(/The database does not answer/);
  expect((await fetch(`http://127.0.0.1:${daemon.port}/health`)).status).toBe(503);
  proxy.setSilent(false);
  await shows(/RUNNING/);
});

test('an action whose answer is lost is not sent again after reconnecting', async () => {
  const { site, daemon, key } = await controlled('sqlite');
  const proxy = await new DatabaseProxy(daemon.port).listen();
  onTestFinished(() => proxy.close());
  const { press, shows } = openConsole(['--url', `ws://127.0.0.1:${proxy.port}`], { env: { WECODE_TOKEN: key } });
  await shows(/RUNNING/);
  proxy.dropsAnswers = true;
  press('+');
  await expect.poll(() => site.count('wq_audit')).toBe(1);
  proxy.cutAll();
  await shows(/It is not sent again/);
  proxy.dropsAnswers = false;
  await shows(/connected +▶ RUNNING/);
  press('p');
  await shows(/PAUSED/);
  await expect
    .poll(() => site.column('SELECT action FROM wq_audit ORDER BY id'))
    .toEqual(['POST /queue/limit', 'POST /queue/pause']);
});

test('after a handback, a key that would take the site over again asks first', async () => {
  const { site, wecode } = await controlled('mariadb', { limit: 1 });
  await wecode(['handback', ...site.flags]);
  const { press, shows } = openConsole(['--state', site.state]);
  await shows(/handed back/);
  press('w');
  await shows(/Take judging over from PHP\?/);
  press('Escape');
  await shows(/Cancelled/);
  expect((await site.reader.read(site.db)).isHandedBack).toBe(true);
  press('p');
  await shows(/Take judging over from PHP\?/);
  press('y');
  await shows(/PHP's workers are idle/);
});

test('a viewer and --read-only are told why they cannot act, and a viewer is shown no key that acts', async () => {
  const { site, call, login } = await controlled('sqlite');
  await site.user('viewer', { password: PHP_HASH });
  await call('PUT /users/viewer/roles/viewer');
  await site.submit();
  for (const [flags, env, reason] of [
    [[], { WECODE_TOKEN: await login('viewer') }, 'your role may only view'],
    [['--read-only'], {}, 'read-only mode'],
  ] as const) {
    const { press, shows, screen } = openConsole(['--state', site.state, ...flags], { env });
    await shows(new RegExp(`Enter open.*${reason}`));
    expect(screen().includes('f force')).toBe(flags.length > 0);
    press('d');
    await shows(new RegExp(`Nothing was done: ${reason}`));
  }
  await openConsole(['--state', site.state], { env: { WECODE_TOKEN: await login('student') } }).shows(
    /The console is for staff/,
  );
  expect(await site.count('queue_items')).toBe(1);
});

test('the terminal is restored and the process gone after Ctrl-C, SIGTERM, a crash or a hang-up', async () => {
  const { site } = await controlled('sqlite');
  const crash = { NODE_OPTIONS: `--import=data:text/javascript,process.on('SIGUSR2',()=>{throw(Error('staged'))})` };
  for (const end of ['C-c', 'SIGTERM', 'SIGUSR2', 'hang-up']) {
    const { press, shows, pid, tmux, hangUp } = openConsole(['--state', site.state], { env: crash, rows: 60 });
    await shows(/RUNNING/);
    if (end === 'hang-up') hangUp();
    else {
      if (end === 'C-c') press(end);
      else process.kill(pid(), end);
      await shows(end === 'SIGUSR2' ? /has crashed[\s\S]*ended with 1 icanon/ : /ended with 0 icanon/);
      expect(tmux('display', '-p', '#{alternate_on} #{cursor_flag} #{wrap_flag}')).toBe('0 1 1\n');
    }
    await expect.poll(() => processesMarked(TUI)).not.toContain(pid());
  }
});

test('with no terminal it prints the status once', async () => {
  const { site } = await controlled('sqlite');
  expect(await runNode([TUI, '--state', site.state])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('0 of 0 slots in use'),
  });
});
