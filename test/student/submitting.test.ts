import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { answerWhileStarting } from '../../daemon/answer.ts';
import { sql } from '../../src/db/sql.ts';
import { toWecodeTime } from '../../src/db/time.ts';
import { Reply } from '../../src/router/reply.ts';
import { PASSWORD } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { folderWith, utf16 } from '../helpers/files.ts';
import { classroom, type Fields, Page, PROBLEM } from '../helpers/pages.ts';
import { until } from '../helpers/wait.ts';

const SOURCE = '\n\t// Việt </textarea> &amp; "q"\nint main() {}\n';
const LATIN = Buffer.from('// café \x80\nint main() {}\n', 'latin1');
const file = (content: string | Buffer, name = 'a.c') => new File([content], name);
const CREDENTIALS = { username: 'student', password: PASSWORD };

async function lab(options = {}) {
  const world = await classroom(options);
  /** Takes the one submission out of the queue, and returns what was stored. */
  const stored = async () => {
    const [name] = await world.site.column(
      "SELECT s.file_name || '.' || l.extension FROM submissions s JOIN languages l ON l.id = s.language_id JOIN queue_items q ON q.submission_id = s.id",
    );
    await world.site.run('DELETE FROM queue_items');
    const folder = join(world.site.data, 'assignment_1/problem_1/student');
    return name && { language: `${name}`.split('.')[1], source: readFileSync(join(folder, `${name}`)) };
  };
  return { ...world, stored };
}

test('a source is stored the same however it was saved, or the page says what is wrong and keeps the text', async () => {
  const { tab, stored } = await lab();
  const crlf = SOURCE.replaceAll('\n', '\r\n');
  const largest = '\n'.repeat(256 * 1024 - 1).concat('x');
  const taken: [Fields, string | Buffer, string?][] = [
    [{ source: SOURCE }, SOURCE],
    [{ source: largest }, largest],
    ...[SOURCE, crlf, `\ufeff${crlf}`, utf16(crlf), utf16(crlf).swap16(), Buffer.from(crlf, 'utf16le')].map(
      (saved): [Fields, string] => [{ source: 'old', file: file(saved) }, SOURCE],
    ),
    [{ file: file(LATIN) }, LATIN],
    [{ file: file(SOURCE, 'bài "1".txt') }, SOURCE],
    [{ language: '', file: file(SOURCE, 'Main.PY') }, SOURCE, 'py3'],
  ];
  for (const [fields, source, language = 'c'] of taken) {
    expect((await tab.fill(PROBLEM, { language: 'c', ...fields })).path).toMatch(/submissions\/\d+$/);
    const own = await stored();
    expect([own.language, own.source.toString('latin1')]).toEqual([language, Buffer.from(source).toString('latin1')]);
  }
  const refused: [Fields, string][] = [
    [{ source: '' }, 'Your program is empty'],
    [{ source: ' \n' }, 'Your program is empty'],
    [{ source: `${largest}x` }, 'larger than 256 KiB'],
    [{ file: file('') }, 'The file a.c is empty'],
    [{ file: file(utf16('')) }, 'The file a.c is empty'],
    [{ file: file('x'.repeat(5 * 2 ** 20)) }, 'The file a.c is larger than 256 KiB'],
    [{ file: file('\x7fELF\x02\x01\x01\0\0\0', 'a.out') }, 'The file a.out is not text'],
    [{ language: '' }, "Choose your program's language"],
    [{ language: 'cobol' }, 'does not take the language'],
    [{ source: '', file: file(SOURCE, 'a.py') }, 'a.py looks like Python'],
  ];
  for (const [fields, message] of refused) {
    const page = await tab.fill(PROBLEM, { language: 'c', source: SOURCE, ...fields });
    expect([page.status, page.text.includes(message), await stored()], message).toEqual([400, true, undefined]);
    expect(page.form().fields.source).toBe(message.includes('Python') ? SOURCE : (fields.source ?? SOURCE));
  }
});

test('what was pasted or uploaded survives each refusal, and is then submitted whole', async () => {
  const { site, call, tab, stored } = await lab({ env: { WECODE_SUBMISSIONS_AN_HOUR: '1000' } });
  const reopen = () => call('PATCH /assignments/1', { isOpen: true, endsAt: Date.now() + 3600_000 });
  const refusals: Record<string, [cause: () => unknown, cure?: () => unknown]> = {
    'login has ended': [() => site.run('DELETE FROM wq_sessions')],
    'Log in and submit': [() => tab.cookies.clear()],
    'form was too old': [() => tab.cookies.delete('wecode_student_form')],
    'still in the queue': [() => tab.fill(PROBLEM, { language: 'c', source: 'first' }), stored],
    'Not submitted': [() => call('PATCH /assignments/1', { endsAt: Date.now() - 120_000 }), reopen],
    'Your program was not sent': [() => call('PATCH /assignments/1', { isOpen: false }), reopen],
    'The database failed': [
      () => site.run('ALTER TABLE wq_sessions RENAME TO away'),
      () => site.run('ALTER TABLE away RENAME TO wq_sessions'),
    ],
  };
  const programs: [Fields, Buffer][] = [
    [{ source: SOURCE }, Buffer.from(SOURCE)],
    [{ file: file(utf16(SOURCE)) }, Buffer.from(SOURCE)],
    [{ source: 'typed before', file: file(LATIN) }, LATIN],
  ];
  for (const [message, [cause, cure]] of Object.entries(refusals))
    for (const [fields, source] of programs) {
      const form = (await tab.open(PROBLEM)).form();
      await cause();
      let page = await tab.send(form, { language: 'cpp', ...fields, ...(fields.file && { language: 'c' }) });
      expect(page.text).toContain(message);
      expect(page.text.includes('typed before')).toBe(source === LATIN);
      await cure?.();
      const needsLogin = 'password' in page.form().fields;
      if (needsLogin) page = await tab.send(page.form(), { ...CREDENTIALS, password: 'a slip' });
      page = await tab.send(page.form(), needsLogin ? CREDENTIALS : {});
      expect([page.path, await stored()], message).toEqual([
        expect.stringMatching(/submissions\/\d+$/),
        { language: fields.file ? 'c' : 'cpp', source },
      ]);
    }
});

test('a program that arrives while the daemon starts is given back', async () => {
  const answer = answerWhileStarting({}, () => new Reply(503, { error: 'The daemon is starting' }));
  const { status, body } = await answer({ method: 'POST', path: PROBLEM, body: { language: 'c', source: SOURCE } });
  const page = new Page(PROBLEM, status, new Headers(), body);
  expect([status, page.form()]).toMatchObject([503, { action: PROBLEM, fields: { language: 'c', source: SOURCE } }]);
});

test('one form makes one submission, however often it is sent, and a new form makes another', async () => {
  const { site, tab, tabOf, countSubmissions } = await lab({ limit: 1 });
  const program = { language: 'c', source: '10000|\n' };
  const form = (await tab.open(PROBLEM)).form();
  const pages = await Promise.all([1, 2, 3].map(() => tab.send(form, program)));
  await site.drained();
  pages.push(await tab.send(form, program));
  expect(pages.map(({ path }) => path)).toEqual(Array(4).fill('/student/submissions/1'));
  expect((await tab.send(form, { ...program, source: '5000|\n' })).path).toBe('/student/submissions/2');
  await site.drained();
  expect((await tab.fill(PROBLEM, program)).path).toBe('/student/submissions/3');
  await (await tabOf('admin')).fill(PROBLEM, { ...program, once: form.fields.once });
  expect(await countSubmissions()).toBe(4);
});

test('a submission keeps the time at which it arrived, however long the database makes it wait', async () => {
  const config =
    "export default { routes: ({ router }) => router.before('POST', '/submissions', () => void (globalThis.hasArrived = true)) }";
  const { site, tab } = await lab({ flags: ['--config', join(folderWith({ 'c.mjs': config }), 'c.mjs')] });
  const form = (await tab.open(PROBLEM)).form();
  let sent: Promise<Page> | undefined;
  await site.db.transaction(async (tx) => {
    sent = tab.send(form, { language: 'c', source: SOURCE });
    await until('it has arrived', () => globalThis.hasArrived);
    // A reply that needs as many turns, so that the submission is by now waiting for the lock.
    await tab.open('/student');
    const endsAt = Date.now();
    await tx.run(sql`UPDATE assignments SET finish_time = ${toWecodeTime(endsAt)}`);
    await until('the deadline has passed', () => Date.now() > endsAt + 1000);
  });
  expect((await sent)?.path).toBe('/student/submissions/1');
});

test('a form that is broken or far too large is refused, and the daemon goes on', async () => {
  const { tab } = await lab();
  const send = async (type: string, body: string) =>
    (await tab.open(PROBLEM, { method: 'POST', body, headers: { 'content-type': `multipart/form-data${type}` } }))
      .status;
  const part = (size: number, extra = '') =>
    `--b\r\nContent-Disposition: form-data; name="a"${extra}\r\n\r\n${'x'.repeat(size)}\r\n`;
  expect(await send('', 'x')).toBe(400);
  for (const body of ['', 'x', part(9), part(9, '; filename="a.c"')])
    expect(await send('; boundary=b', body), body).toBe(400);
  expect(await send('; boundary=b', `${part(2 ** 20).repeat(3)}${part(1)}--b--\r\n`)).toBe(413);
  expect((await tab.open(PROBLEM)).status).toBe(200);
});

test('a waiting page reloads less often far back in the queue, can be stopped, and ends with the result', async () => {
  const { site, tab } = await lab();
  for (let count = 0; count < 31; count++) await site.submit();
  const { path, html, text } = await tab.fill(PROBLEM, { language: 'c', source: '5000|\n' });
  expect([text, html]).toEqual([
    expect.stringContaining('behind about 31'),
    expect.stringContaining(`content="4; url=${path}"`),
  ]);
  expect((await tab.open(`${path}?still`)).html).not.toMatch(/http-equiv|<script/);
  await site.run('DELETE FROM queue_items WHERE submission_id < 32');
  await site.set({ concurent_queue_process: 1 });
  await site.drained();
  expect((await tab.open(path)).html).not.toMatch(/http-equiv|<script/);
  expect((await tab.open(path)).text).toContain('50 of 100 points');
});

test("everybody's text stays text on every page, and a secret test shows only its verdict", async () => {
  const { url, site, call, tab, write } = await lab({ limit: 1, ...builtinFor('c') });
  const hostile = (where: string) => `"'></textarea></pre></title><blink>${where}`;
  await addDoubling(site);
  write(
    {
      'samples/<blink>.in': `1 ${hostile('input')}\n`,
      'in/input1.txt': `1 ${hostile('input')}\n`,
      'samples/<blink>.ans': '2\n',
    },
    2,
  );
  write({ 'in/input3.txt': '7654321\n', 'statement.txt': hostile('statement') }, 2);
  await call('PATCH /site', { name: hostile('site') });
  await call('PATCH /users/student', { display_name: hostile('student') });
  await call('PATCH /assignments/1', { name: hostile('assignment') });
  await call('PATCH /problems/2', { name: hostile('problem') });
  await call('PUT /assignments/1/grades/student', { problem: 2, points: 7, comment: hostile('comment') });
  const says = (where: string) => JSON.stringify(`${hostile(where)} %d\n`);
  const loud = doubler(`printf(${says('output')}, n); fprintf(stderr, ${says('stderr')}, n)`);
  const path = '/student/assignments/1/problems/2';
  const pages = [await tab.fill(path, { language: 'c', source: loud, intent: 'try' })];
  for (const source of [loud, `#error ${hostile('compiler')}\n`]) {
    const waiting = await tab.fill(path, { language: 'c', source });
    await site.drained();
    pages.push(waiting, await tab.open(waiting.path));
  }
  pages.push(
    await tab.fill(path, { file: file('', '<blink>.c') }),
    await tab.fill(path, { language: '<blink>', source: 'x' }),
  );
  for (const each of [
    '/student',
    '/student/submissions?x=<blink>',
    '/student/password',
    `${path}?from=1&statement="><blink>`,
  ])
    pages.push(await tab.open(each));
  tab.cookies.clear();
  pages.push(
    await tab.fill('/student', {
      username: hostile('username'),
      next: hostile('next'),
      source: loud,
      intent: hostile('intent'),
    }),
  );
  for (const page of pages) {
    expect(page.all('blink'), page.path).toEqual([]);
    expect(page.html, page.path).not.toMatch(/7654321|15308642/);
    expect(page.html.replaceAll(url, '')).not.toMatch(/(src|href|action)="(https?:)?\/\//);
  }
  const all = pages.map(({ html }) => html).join();
  for (const where of 'input statement site student assignment problem comment username'.split(' '))
    expect(all).toContain(`&lt;blink&gt;${where}`);
  for (const shown of ['output 1', 'stderr 1'])
    for (const at of [0, 2]) expect(pages[at].text).toContain(`<blink>${shown}`);
  expect(pages[4].text).toMatch(/The compiler says.*<blink>compiler.*Your program/);
});

test('while judging is paused, a submission says that it is delayed', async () => {
  const { tab, call } = await lab();
  const { path, text } = await tab.fill(PROBLEM, { language: 'c', source: SOURCE });
  expect(text).toContain('Waiting');
  await call('POST /queue/pause');
  expect((await tab.open(path)).text).toContain('Judging is delayed');
});

test('no attempt is said to count while a grade is set by hand', async () => {
  const { tab, call, site } = await lab({ limit: 1 });
  await site.submit({ user: 'student', score: 8000 });
  await site.drained();
  const texts = () =>
    Promise.all(
      [PROBLEM, '/student/submissions', '/student/submissions/1'].map(async (path) => (await tab.open(path)).text),
    );
  for (const text of await texts()) expect(text).toContain('counts');
  await call('PUT /assignments/1/grades/student', { problem: 1, points: 42.5 });
  for (const text of await texts()) expect(text).toMatch(/^(?!.*counts).*42\.5/);
});
