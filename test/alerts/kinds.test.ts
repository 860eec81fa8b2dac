import { expect, test } from 'vitest';
import { alertOf } from '../../src/alerts/kinds.ts';
import { controlled } from '../helpers/control.ts';

test.each([
  ['disk', { key: 'disk', kind: 'disk' }],
  [
    { kind: 'job-code', name: 'redis:Mail' },
    { key: 'job-code:redis:Mail', kind: 'job-code' },
  ],
  [
    { kind: 'all-fail', problem: 3 },
    { key: 'all-fail:3', kind: 'all-fail', problem: 3 },
  ],
  [
    { kind: 'suspect', problem: 3, test: 2 },
    { key: 'suspect:3:2', kind: 'suspect', problem: 3, test: 2 },
  ],
] as const)('the alert %j has the key that 0.2.0 gave it', (subject, fields) => {
  expect(alertOf(subject, 'Why')).toStrictEqual({ ...fields, message: 'Why' });
});

test('the alerts of an older or a newer daemon are shown, count as ours do, and can be dismissed', async () => {
  const { site, call, wecode } = await controlled('sqlite', { limit: 1 });
  const problem = await site.addProblem();
  const alerts = [
    { key: 'chore:prune the history', message: 'Cannot prune' },
    { key: 'disk', message: 'The disk is full' },
    { key: `problem:${problem}`, message: 'Not judged' },
    { key: 'held', message: 'Listed once for the site' },
    { key: 'later:7', kind: 'later', problem: 7, message: 'Something new' },
  ];
  const report = { id: 'other', hostId: 'other', hostname: 'other', pid: 1, ownSlots: 0, workers: [], alerts };
  await site.run(`INSERT INTO wq_daemons VALUES ('other', '${JSON.stringify(report)}', ${Date.now() + 3600_000})`);

  const { body } = await call('GET /status');
  expect(body.alerts).toEqual([
    { key: 'chore:prune the history', kind: 'unknown', message: 'other: Cannot prune' },
    { key: 'disk', kind: 'disk', message: 'other: The disk is full' },
    { key: `problem:${problem}`, kind: 'problem', problem, message: 'other: Not judged' },
    { key: 'later:7', kind: 'unknown', problem: 7, message: 'other: Something new' },
  ]);
  expect(body.unhealthy).toBe('other: The disk is full');
  expect((await call('POST /alerts/dismiss', { key: 'chore:prune the history' })).status).toBe(200);
  expect((await wecode('alert list')).stdout).toContain('(dismissed) other: Cannot prune');
});
