import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeReport } from '../../src/control/queries/reports.ts';
import { recordAudit, recordEvent } from '../../src/db/journal.ts';
import { lastWeek } from '../../src/reports/calendar.ts';
import { controlled } from '../helpers/control.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const DAY = 86_400_000;

describe.each(ENGINES)('on %s', (engine) => {
  test("figures are counted in the site's zone, against the period before, and names stay text", async () => {
    const site = await Site.create(engine);
    await site.set({ timezone: 'Asia/Ho_Chi_Minh' });
    await site.run("UPDATE problems SET name = '<img src=x>'");
    const from = Date.parse('2026-03-01T17:00Z');
    const finished = (at: number, verdict: string, waitMs: number, type = 'judge') =>
      site.db.insert('wq_history', {
        item_id: 1,
        submission_id: 1,
        type,
        user_id: waitMs % 3,
        problem_id: 1,
        outcome: 'judged',
        verdict,
        wait_ms: waitMs,
        run_ms: 2 * waitMs,
        hostname: '',
        worker_pid: 1,
        finished_at: at,
      });
    for (let n = 1; n <= 20; n++)
      await finished(from + DAY + 90 * 60_000, n <= 5 ? 'Accepted' : 'Wrong Answer', 100 * n);
    await finished(from + 1, 'Accepted', 999_999, 'rejudge');
    await finished(from - 1, 'Accepted', 5000);
    await finished(from + 7 * DAY, 'Accepted', 1);
    await recordEvent(site.db, 'reclaimed', '');
    for (const item of [1, 2])
      await recordAudit(site.db, {
        actor: 'admin',
        action: `POST /queue/unlock/${item}`,
        detail: '',
        status: 200,
        outcome: '',
      });
    await site.run(`UPDATE wq_events SET happened_at = ${from}`);
    await site.run(`UPDATE wq_audit SET done_at = ${from}`);

    const { data, html, text } = await makeReport(site.db, await site.reader.read(site.db), {
      from,
      to: from + 7 * DAY,
    });
    expect(data.now).toMatchObject({
      submissions: 20,
      rejudges: 0,
      students: 3,
      acceptedShare: 0.25,
      wait: { median: 1000, p95: 1900 },
      judging: { median: 2000, p95: 3800 },
    });
    expect([
      data.now.volume.length,
      data.now.volume[1]?.day,
      data.now.volume[1]?.hours[1],
      data.before.submissions,
    ]).toEqual([7, '2026-03-03', 20, 1]);
    expect([data.now.faults.length, data.actions]).toEqual([
      1,
      [{ actor: 'admin', action: 'unlocked item 1, 2', count: 2 }],
    ]);
    expect(text).toMatch(/<img src=x> +3 +100% +20 +75%/);
    expect(html).toContain('&lt;img src=x&gt;');
    expect(html).not.toMatch(/<img|<script|href=|url\(/);
  });
});

test.each(ENGINES)(
  "on %s, it gives today's results, what was mended, and what is still out of date",
  async (engine) => {
    const { call, handIn, stage, problemId } = await spoiledExam(engine);
    const ids = [...(await handIn(4)), ...(await handIn(1, 'off = 1'))];
    const period = `from=${Date.now() - DAY}&to=${Date.now() + DAY}`;
    const report = async () => (await call(`GET /report?${period}`)).body.text;
    expect(await report()).toMatch(/Double +5 +0% +5 +100%/);
    await call(`PUT /problems/${problemId}/tests/3/answer`, { content: btoa('6\n') });
    expect((await report()).match(/^- .*Rejudge.*/gm)).toHaveLength(1);
    await call(`POST /rejudges/${await stage()}/cancel`);
    for (const submission of ids.slice(0, 3)) await call(`POST /rejudges/${await stage({ submission })}/apply`);
    const text = await report();
    expect(text).toMatch(/- 2 results of problem 2 \(Double\) are out of date: test 3's answer changed/);
    expect(text).toMatch(/Rejudges +3 +0\n/);
    expect(text).toMatch(/What was mended\n.*\nDouble +\w+ \d+ \w+ +test 3's answer changed\n/);
    expect(text).toMatch(/Double +5 +60% +5 +40%/);
    expect(text).toMatch(/applied rejudge 2, 3, 4 +3\n[\s\S]*replaced the answer of test 3 of problem 2 +1/);
    await call('POST /rejudges/4/undo');
    expect(await report()).toMatch(/Double +5 +40% +5 +60%/);
  },
);

test('last week is seven whole days, also over a change of the clocks', () => {
  expect(lastWeek(Date.parse('2026-03-10T12:00Z'), 'America/New_York')).toEqual({
    from: Date.parse('2026-03-03T05:00Z'),
    to: Date.parse('2026-03-10T04:00Z'),
  });
});

test('the weekly job stores, copies and mails the report, and a refused mail or recipient is tried again', async () => {
  const mails: { to: string[]; text: string }[] = [];
  let [refusals, busyMailboxes] = [1, 2];
  const smtp = new SMTPServer({
    authOptional: true,
    hideSTARTTLS: true,
    disableReverseLookup: true,
    onRcptTo: ({ address }, _, done) =>
      done(
        address.startsWith('busy') && busyMailboxes-- > 0
          ? Object.assign(new Error('Busy'), { responseCode: 450 })
          : undefined,
      ),
    async onData(stream, session, done) {
      const text = (await stream.toArray()).join('');
      if (refusals-- > 0) return done(Object.assign(new Error('Try later'), { responseCode: 451 }));
      mails.push({ to: session.envelope.rcptTo.map(({ address }) => address), text });
      done();
    },
  });
  onTestFinished(() => smtp.close());
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  const { site, wecode, daemon } = await controlled('mariadb', {
    env: { WECODE_MAIL_URL: `smtp://127.0.0.1:${smtp.server.address().port}` },
  });
  await site.user('busy', { role_id: 1 });
  await site.set({ site_name: 'Judge\r\nBcc: spy@example.test' });
  expect((await wecode('report --latest')).stderr).toContain('No weekly report');
  await wecode('schedule run WeeklyReport');
  await daemon.logs(/MailReport \d+ failed, and will be tried again.*Try later/);
  expect((await wecode('report --latest')).stdout).toContain('No new submissions');
  expect(readdirSync(join(site.state, 'reports'))).toEqual([
    expect.stringMatching(/^week-of-.*html$/),
    expect.stringMatching(/txt$/),
  ]);
  await expect
    .poll(() => mails)
    .toMatchObject([
      { to: ['admin@example.test'], text: expect.stringMatching(/text\/plain.*text\/html/s) },
      { to: ['busy@example.test'] },
    ]);
  expect(mails[0]?.text.split('\r\n\r\n')[0]).not.toMatch(/^Bcc/m);
  await site.set({ timezone: 'Asia/Ho_Chi_Minh' });
  const march = await wecode('report --from 2026-03-01 --to 2026-04-01 --format html', { env: { TZ: 'UTC' } });
  expect(march.stdout).toContain('Sun 1 Mar to Tue 31 Mar');
  expect((await wecode('report --from 2026-02-30')).code).toBe(2);
});
