import { expect, test } from 'vitest';
import { describeAction } from '../../src/control/audit.ts';
import { controlled, QUICK_HASH } from '../helpers/control.ts';
import { ENGINES } from '../helpers/site.ts';

test.each([
  ['POST /queue/empty', 200, 'emptied the queue'],
  ['POST /queue/empty', 403, 'tried to empty the queue'],
  ['POST /rejudges/3/undo', 409, 'tried to undo rejudge 3'],
  ['POST /problems/x/pause', 404, 'tried to pause problem x'],
  ['PUT /problems/2/tests/3/answer', 200, 'replaced the answer of test 3 of problem 2'],
  ['PUT /problems/uploads/a-b/files', 200, "uploaded a problem's files"],
  ['DELETE /users/Tr%E1%BA%A7n/roles/viewer', 200, 'took the role viewer from Trần'],
  ['PATCH /users/Tr%E1%B…', 404, 'tried to change the account Tr%E1%B…'],
  ['POST /jobs/redis/7/retry', 200, 'retried job 7'],
  ['POST /course/mail', 200, 'called POST /course/mail'],
  ['', 500, 'tried to call '],
])('the stored action %s with status %i reads "%s"', (action, status, sentence) => {
  expect(describeAction(action, status)).toBe(sentence);
});

test.each(ENGINES)('on %s the audit log finds the sentences that it shows, whatever their accents', async (engine) => {
  const { site, call, login } = await controlled(engine);
  for (const name of ['Nguyễn', 'an', 'lan']) {
    await site.user(name, { password: QUICK_HASH, role_id: 1 });
    await call('POST /problems/1/pause', {}, await login(name));
    // So that the three are read in different parts of the log.
    const rows = Array.from({ length: 700 }, () => "('x', 'POST /queue/work', '', 200, 'Done', 1)");
    await site.run(`INSERT INTO wq_audit (actor, action, detail, status, outcome, done_at) VALUES ${rows}`);
  }
  await call(`PUT /users/${encodeURIComponent('Nguyễn')}/roles/viewer`);
  const found = async (search: string, rest = '') =>
    (await call(`GET /audit?search=${encodeURIComponent(search)}${rest}`)).body.items.map(({ sentence }) => sentence);
  expect(await found('nguyen')).toEqual([
    'local:unnamed gave Nguyễn the role viewer',
    'Nguyễn paused problem 1',
    'Nguyễn logged in',
  ]);
  expect(await found('user:an PAUSED')).toEqual(['an paused problem 1']);
  expect(await found('logged in', '&sort=actor&limit=2')).toEqual(['an logged in', 'lan logged in']);
  expect(await found('100%')).toEqual([]);
  expect((await call('GET /audit?search=started+the+workers')).body.total).toBe(2100);
});

test('the audit log spells out a list of objects', async () => {
  const { call } = await controlled('sqlite');
  await call('POST /assignments', { name: 'Week 1', problems: [{ id: 1, score: 50 }] });
  expect((await call('GET /audit')).body.items[0].detail).toContain('problems={"id":1,"score":50}');
});
