import { expect, test } from 'vitest';
import { buildRouter } from '../../src/control/routes.ts';
import { judgeNext } from '../helpers/claims.ts';
import { controlled, PHP_HASH } from '../helpers/control.ts';
import { ENGINES } from '../helpers/site.ts';

const HEAD = 2;
const COMPILE_ERROR =
  '\n<span class="text-primary">Compile Error</span>\n<span class="text-danger">\nSECRET message\n</span>\n';

test.each(ENGINES)(
  "on %s, a head instructor reads no other class's source, log or compiler message",
  async (engine) => {
    const { site, call, login, wecode, url } = await controlled(engine);
    await site.user('viewer', { password: PHP_HASH });
    await call('PUT /users/viewer/roles/viewer');
    const id = await site.submit({ source: 'SECRET source' });
    await judgeNext(site, { status: 'Compilation Error', score: 0, log: 'SECRET log', resultHtml: COMPILE_ERROR });
    await site.run(`INSERT INTO queue_items (id, submission_id, type) VALUES (1, ${id}, 'rejudge')`);
    const routes = (await buildRouter({ ...site, jobs: {} } as never))
      .routes()
      .filter(({ method }) => method === 'GET');
    const secretsFor = async (token: string) => {
      const texts = [];
      for (const { path } of routes)
        texts.push((await call(`GET ${path.replace(/\{\w+\}/g, '1')}`, undefined, token)).text);
      return [...new Set(texts.join().match(/SECRET \w+/g))].sort();
    };
    const ALL = ['SECRET log', 'SECRET message', 'SECRET source'];
    const head = await login('head_instructor');
    expect([await secretsFor(await login('admin')), await secretsFor(await login('viewer'))]).toEqual([ALL, ALL]);

    // A class of theirs without the assignment, and a class of the assignment's without them.
    await site.run(`INSERT INTO lop_user (lop_id, user_id) VALUES (1, ${HEAD}), (2, 1)`);
    await site.run('INSERT INTO assignment_lop (lop_id, assignment_id) VALUES (2, 1), (1, 7)');
    expect(await secretsFor(head)).toEqual([]);
    expect((await call('GET /queue/items/1', undefined, head)).body).toMatchObject({
      username: 'student1',
      item: { id: 1 },
    });
    expect((await wecode(`show ${id} --source --url ${url}`, { env: { WECODE_TOKEN: head } })).stderr).toContain(
      'another class',
    );

    for (const [change, undo] of [
      [`UPDATE assignments SET user_id = ${HEAD}`, 'UPDATE assignments SET user_id = 1'],
      ['UPDATE lop_user SET lop_id = 3 - lop_id', 'UPDATE lop_user SET lop_id = 3 - lop_id'],
      [
        `INSERT INTO wq_user_roles VALUES ('users', '${HEAD}', 'viewer')`,
        `DELETE FROM wq_user_roles WHERE user_id = '${HEAD}'`,
      ],
    ] as const) {
      await site.run(change);
      expect(await secretsFor(head)).toEqual(ALL);
      await site.run(undo);
      expect(await secretsFor(head)).toEqual([]);
    }
    for (const change of ['assignment_id = 0', `assignment_id = 1, user_id = ${HEAD}`]) {
      await site.run(`UPDATE submissions SET ${change}`);
      expect((await call(`GET /submissions/${id}`, undefined, head)).body.withheld).toBeNull();
    }
  },
);

test('on a site of its own, an assignment is that of the head instructor who adds it', async () => {
  const { call, login } = await controlled('sqlite');
  const head = await login('head_instructor');
  await call('POST /assignments', { name: 'Lab', startsAt: 1, endsAt: 2, problems: [{ id: 1 }] }, head);
  await call('POST /submissions', { assignment: 2, problem: 1, language: 'c', source: btoa('code'), user: 'student' });
  expect((await call('GET /submissions/1', undefined, head)).body.source).toBe('code');
});

test("a head instructor cannot change another class's problem by any route", async () => {
  const { site, call, login } = await controlled('sqlite');
  await site.run('UPDATE problems SET allow_practice = 0');
  const head = await login('head_instructor');
  const files = [{ name: 'out/output1.txt', content: btoa('2') }];
  const replies = [
    await call('PATCH /problems/1', { name: 'Mine' }, head),
    await call('DELETE /problems/1', undefined, head),
    await call('PUT /problems/1/files', { files }, head),
  ];
  expect(replies.map(({ status }) => status)).toEqual([403, 403, 403]);
});
