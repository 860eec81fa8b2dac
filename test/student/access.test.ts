import { join } from 'node:path';
import { expect, test } from 'vitest';
import { controlled, PASSWORD, QUICK_HASH } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { classroom, PROBLEM, Tab } from '../helpers/pages.ts';
import { ENGINES } from '../helpers/site.ts';

const THEIRS = '/student/assignments/2/problems/1';
const PROGRAM = { language: 'c', source: '10000|\nmine' };
const withConfig = (routes: string) => ({
  flags: [
    '--config',
    join(folderWith({ 'c.mjs': `export default { routes({ router, auth }) { ${routes} } }` }), 'c.mjs'),
  ],
});

test.each(ENGINES)('every page, by every kind of visitor, on %s', async (engine) => {
  const { url, site, call, tab, tabOf, write } = await classroom({ limit: 1 }, engine);
  await site.user('other', { password: QUICK_HASH });
  await call('POST /classes', { name: 'A' });
  await call('POST /classes/enrol', { name: 'A', users: ['student'] });
  await call('POST /assignments', { name: 'Theirs', problems: [{ id: 1 }], classes: ['A'] });
  write({ 'samples/1.in': '1\n', 'solution.png': 'secret', 'statement.md': 'Echo it' });
  await tab.fill(PROBLEM, PROGRAM);
  await site.drained();
  const visitors = [new Tab(url), tab, await tabOf('other'), await tabOf('admin')];
  // With no login, as its student, as a classmate, and as an admin.
  const statuses = {
    '/student': [200, 200, 200, 200],
    '/student/login': [200, 200, 200, 200],
    '/student/password': [401, 200, 200, 200],
    '/student/submissions': [401, 200, 200, 200],
    '/student/submissions?assignment=1&problem=1&page=2': [401, 200, 200, 200],
    '/student/submissions?page=x': [401, 404, 404, 404],
    '/student/submissions/1': [401, 200, 404, 404],
    '/student/submissions/2': [401, 404, 404, 404],
    '/student/submissions/..%2F..%2Fusers': [401, 404, 404, 404],
    [PROBLEM]: [401, 200, 200, 200],
    [`${PROBLEM}?from=1`]: [401, 200, 404, 404],
    [`${PROBLEM}/files/1.in`]: [401, 200, 200, 200],
    [`${PROBLEM}/files/solution.png`]: [401, 404, 404, 404],
    [`${PROBLEM}/files/..%2Fin%2Finput1.txt`]: [401, 404, 404, 404],
    [THEIRS]: [401, 200, 404, 404],
    [`${THEIRS}/files/1.in`]: [401, 200, 404, 404],
    '/student/logout': [405, 405, 405, 405],
    '/student/nothing': [404, 404, 404, 404],
  };
  for (const [path, expected] of Object.entries(statuses)) {
    const pages = await Promise.all(visitors.map((visitor) => visitor.open(path)));
    expect
      .soft(
        pages.map(({ status }) => status),
        path,
      )
      .toEqual(expected);
    for (const [at, { html, headers }] of pages.entries()) {
      expect(headers.get('content-security-policy'), path).toMatch(/^(sandbox; )?default-src 'none'/);
      if (at !== 1) expect(html, path).not.toMatch(/mine|Theirs/);
    }
  }
});

test('a site with the web app has no pages', async () => {
  const { url } = await controlled('mariadb');
  for (const path of ['/', '/student', '/student/login', PROBLEM])
    expect(await new Tab(url).open(path)).toMatchObject({ status: 404, html: '{"error":"Not found"}\n' });
});

test('no form is taken without its token, or from another origin', async () => {
  const { url, tab, tabOf, login, countSubmissions } = await classroom();
  const stranger = new Tab(url);
  const password = { current_password: PASSWORD, password: 'new password', password_again: 'new password' };
  const forms = [
    [stranger, (await stranger.open('/student')).form(), { username: 'student', password: PASSWORD }],
    [tab, (await tab.open(PROBLEM)).form(), PROGRAM],
    [tab, (await tab.open(PROBLEM)).form(), { ...PROGRAM, intent: 'try' }],
    [tab, (await tab.open('/student/password')).form(), password],
    [tab, (await tab.open('/student')).form(0), {}],
  ] as const;
  const { form_token: ofAnother } = (await (await tabOf('admin')).open('/student')).form().fields;
  for (const [sender, form, fields] of forms) {
    for (const form_token of [undefined, '', ofAnother])
      expect((await sender.send(form, { ...fields, form_token })).text, form.action).toContain('form was too old');
    for (const origin of ['http://other.invalid', 'null', 'http://127.0.0.1:1'])
      expect((await sender.send(form, fields, { origin })).status, form.action).toBe(403);
  }
  expect([(await stranger.open(PROBLEM)).status, (await tab.open(PROBLEM)).status]).toEqual([401, 200]);
  expect([await countSubmissions(), typeof (await login('student'))]).toEqual([0, 'string']);
});

test('the cookie opens no route of the API, even with sessions on, and a logout ends its token', async () => {
  const { url, tab } = await classroom(withConfig('auth.useSession()'));
  expect((await tab.open('/my/assignments')).status).toBe(401);
  const thief = new Tab(url);
  for (const [name, value] of tab.cookies) thief.cookies.set(name, value);
  expect((await thief.open(PROBLEM)).status).toBe(200);
  expect((await tab.send((await tab.open('/student')).form(0))).text).toContain('Log in');
  expect((await thief.open(PROBLEM)).status).toBe(401);
});

test('a login leads back to the page that was wanted, and never off the pages', async () => {
  const { url } = await classroom();
  const credentials = { username: ' student ', password: PASSWORD };
  const wanted = `${PROBLEM}?statement=a.md`;
  expect((await new Tab(url).fill(wanted, credentials)).path).toBe(wanted);
  const elsewhere = [
    '//other.invalid',
    '/student/../users',
    '/\\other.invalid',
    '/student\r\nX: y',
    '/studentx',
    '/student/logout',
  ];
  for (const next of elsewhere)
    expect((await new Tab(url).fill(wanted, { ...credentials, next })).path).toBe('/student');
});

test('a student changes their password, which logs their other devices out', async () => {
  const { url, tab, tabOf } = await classroom();
  const phone = await tabOf('student');
  const change = async (current_password: string, password: string, password_again = password) =>
    (await tab.fill('/student/password', { current_password, password, password_again })).text;
  expect(await change('wrong', 'new password')).toContain('The current password is wrong.');
  expect(await change(PASSWORD, 'new password', 'another')).toContain('differ');
  expect(await change(PASSWORD, 'short')).toContain('at least 8');
  expect(await change(PASSWORD, 'ậ'.repeat(30))).toContain('72 bytes');
  expect(await change(PASSWORD, 'new password')).toContain('Your password is changed');
  expect([(await tab.open(PROBLEM)).status, (await phone.open(PROBLEM)).status]).toEqual([200, 401]);
  expect((await new Tab(url).logIn('student', 'new password')).text).toContain('Your assignments');
});

test('a class that mistypes from one address locks nobody out', async () => {
  const { url, site } = await classroom();
  const names = Array.from({ length: 20 }, (_, at) => `s${at}`);
  for (const name of names) await site.user(name, { password: QUICK_HASH });
  const pages = names.map(async (name) => {
    const tab = new Tab(url);
    let page = await tab.open('/student');
    for (let slip = 0; slip < 6; slip++) page = await tab.send(page.form(), { username: name, password: 'wrong' });
    expect(page.text).toContain('Too many failed logins');
    return (await tab.send(page.form(), { password: PASSWORD })).text;
  });
  for (const text of await Promise.all(pages)) expect(text).toContain('Your assignments');
});

test("a config file's route wins, and its guards see the student, on the pages and on the operations behind them", async () => {
  const { url, tab, tabOf, countSubmissions } = await classroom(
    withConfig(`
      router.get('/student/password', ({ headers }) => ({ ours: headers.authorization ?? null }));
      router.post('/student/{what}/report', () => { throw new Error('no') });
      router.before('GET', '/student/submissions', 'is:student');
      router.before('POST', '/submissions', 'is:admin');`),
  );
  expect((await tab.open('/student/password')).html).toBe('{"ours":null}\n');
  expect((await new Tab(url).open('/student/a/report', { method: 'POST' })).html).toMatch(/^\{"error"/);
  expect((await tab.open('/student/submissions')).status).toBe(200);
  expect((await (await tabOf('admin')).open('/student/submissions')).text).toContain('Not found');
  expect((await tab.fill(PROBLEM, PROGRAM)).form().fields).toMatchObject(PROGRAM);
  expect(await countSubmissions()).toBe(0);
});

test.each([
  ['https://Judge.example.test/', 200, /^__Host-.*Secure/, '203.0.113.7'],
  ['', 403, /^wecode.*Path=\/student; HttpOnly/, 'loopback'],
])('behind a proxy, with the public address "%s"', async (WECODE_PUBLIC_URL, status, cookie, address) => {
  const config = withConfig("router.get('/where', ({ address }) => ({ address }))");
  const { url } = await classroom({ ...config, env: { WECODE_PUBLIC_URL } });
  const tab = new Tab(url, { 'x-forwarded-for': '198.51.100.1, 203.0.113.7' });
  const form = (await tab.open('/student')).form();
  const send = (origin: string) => tab.send(form, { username: 'student', password: PASSWORD }, { origin });
  expect((await send('http://judge.example.test')).html).toContain('WECODE_PUBLIC_URL');
  expect((await send('https://judge.example.test')).status).toBe(status);
  for (const line of tab.setCookies) expect(line).toMatch(cookie);
  expect(JSON.parse((await tab.open('/where')).html)).toEqual({ address });
});

test("a refusal that reaches no page still shows the site's name", async () => {
  const { call, tab } = await classroom();
  await call('PATCH /site', { name: 'Algorithms' });
  for (const path of ['/student/nothing', '/student/logout'])
    expect((await tab.open(path)).html, path).toMatch(/<title>[^<]* · Algorithms<\/title>/);
});
