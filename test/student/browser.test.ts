import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import axe from 'axe-core';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PASSWORD } from '../helpers/control.ts';
import { course } from '../helpers/course.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { folderWith } from '../helpers/files.ts';
import { classroom, PROBLEM } from '../helpers/pages.ts';
import { cleanEnv, processesMarked } from '../helpers/processes.ts';
import { freePort, until } from '../helpers/wait.ts';
import { HOSTILE_HTML, HOSTILE_SVG, LATEX, MARKDOWN, PDF, SVG } from './statements.ts';

const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 360, height: 740 };
const DAY = 86_400_000;
const DOUBLE = '/student/assignments/1/problems/2';
const OFF_BY_ONE = doubler('\n  off = n % 2 == 0;\n  fprintf(stderr, "n is %d\\n", n);\n  usleep(300000)');

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: '/usr/bin/chromium', env: { ...cleanEnv, HOME: folderWith() } });
});
afterAll(() => browser?.close());

/** `faults` gathers what the content policy blocks, errors of scripts, and requests to other hosts, which are not sent. */
async function openTab(baseURL: string, options: BrowserContextOptions = {}) {
  const context = await browser.newContext({ baseURL, viewport: DESKTOP, ...options });
  onTestFinished(() => context.close());
  context.setDefaultTimeout(60_000);
  const faults: string[] = [];
  await context.route(
    ({ protocol, hostname }) => protocol.startsWith('http') && !['127.0.0.1', 'localhost'].includes(hostname),
    (route) => {
      faults.push(route.request().url());
      return route.abort();
    },
  );
  const page = await context.newPage();
  page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(error.message));
  return { page, faults };
}

async function logIn(page: Page) {
  await page.getByLabel('Username').fill('student');
  await page.getByLabel('Password').fill(PASSWORD);
  await page.getByRole('button', { name: 'Log in' }).click();
  await page.getByRole('button', { name: 'Log out' }).waitFor();
}

async function exam() {
  const world = await classroom({ limit: 1, ...builtinFor('c') });
  await addDoubling(world.site);
  const samples = { 'samples/1.in': '1\n', 'samples/1.ans': '2\n', 'samples/2.in': '2\n', 'samples/2.ans': '4\n' };
  world.write({ 'statement.md': MARKDOWN, 'images/line.svg': SVG, ...samples }, 2);
  return world;
}

test('a student works with the keyboard alone and no JavaScript, through an expired login', async () => {
  const { url, site, countSubmissions } = await exam();
  const { page, faults } = await openTab(url, { javaScriptEnabled: false });
  const { keyboard } = page;
  const tabTo = async (selector: string, key = 'Tab') => {
    await page.locator(selector).waitFor();
    for (let presses = 0; !(await page.locator(selector).and(page.locator(':focus')).count()); presses++) {
      expect(presses, selector).toBeLessThan(40);
      await keyboard.press(key);
    }
  };
  const typeLogin = async () => {
    await tabTo('#username');
    await keyboard.type('student');
    await keyboard.press('Tab');
    await keyboard.insertText(PASSWORD);
    await keyboard.press('Enter');
  };
  await page.goto('/');
  await typeLogin();
  await tabTo('a:text("Double")');
  await keyboard.press('Enter');
  await tabTo('#language');
  await keyboard.press('ArrowDown');
  await keyboard.press('Tab');
  await keyboard.insertText(OFF_BY_ONE);
  await tabTo('button[value=try]');
  await keyboard.press('Enter');
  await page.locator(':focus', { hasText: 'Samples passed: 1 of 2' }).waitFor();
  expect(await page.locator('details[open]').innerText()).toMatch(/Sample 2.*Wrong Answer.*differs.*n is 2/s);
  expect(await page.locator('#source').inputValue()).toBe(OFF_BY_ONE);
  expect(await countSubmissions()).toBe(0);

  await site.run('DELETE FROM wq_sessions');
  await tabTo('button[value=submit]');
  await keyboard.press('Enter');
  await typeLogin();
  await page.getByText('Tests passed: 3 of 5').waitFor();
  await page.reload();
  expect(await page.locator('main').innerText()).toContain('60 of 100 points');
  expect(await countSubmissions()).toBe(1);
  expect(faults).toEqual([]);
});

test('with JavaScript the result comes test by test, and the focus and the scroll position stay', async () => {
  const { url, call } = await exam();
  await call('PATCH /problems/2', { timeLimitMs: 100_000 });
  const { page, faults } = await openTab(url, { viewport: PHONE });
  await page.goto(DOUBLE);
  await logIn(page);
  // On test 4 it takes this name, and waits for a signal.
  const name = randomUUID().slice(0, 13);
  const waiting = doubler(
    `if (n == 4) { signal(SIGUSR1, (void (*)(int)) getpid); prctl(PR_SET_NAME, "${name}"); sleep(90); }`,
  );
  const source = `#include <signal.h>\n#include <sys/prctl.h>\n${waiting}${'// more\n'.repeat(60)}`;
  await page
    .getByLabel('Or choose a file')
    .setInputFiles({ name: 'a.c', mimeType: 'text/x-c', buffer: Buffer.from(source) });
  await page.getByRole('button', { name: 'Submit' }).dblclick();
  const link = page.getByRole('link', { name: 'Edit and send again' });
  await link.focus();
  await page.evaluate(() => scrollTo(0, 100));
  await page.getByText('Test 3').waitFor();
  expect(await page.getByText('Test 5').count()).toBe(0);
  const pid = await until('the program waits', () => processesMarked(name)[0]);
  process.kill(pid, 'SIGUSR1');
  await page.getByText('100 of 100 points').waitFor();
  expect(await page.evaluate(() => [document.activeElement?.textContent, scrollY >= 100])).toEqual([
    'Edit and send again',
    true,
  ]);
  await link.click();
  expect(await page.getByLabel('Your program').inputValue()).toBe(source);
  expect(await page.getByText(/^Submission \d/).count()).toBe(1);
  expect(faults).toEqual([]);
});

// SCREENSHOTS=folder saves each page.
test('every page fits a phone, obeys its content policy, and passes the checks of axe, in light and dark', async () => {
  const { url, site, call, write } = await exam();
  await call('PATCH /site', { name: 'CS101 Programming' });
  await call('PATCH /users/student', { display_name: 'Student 7' });
  const past = { startsAt: Date.now() - 9 * DAY, problems: [{ id: 2, score: 50 }, { id: 1 }] };
  await call('POST /assignments', {
    name: 'Warm-up',
    ...past,
    endsAt: Date.now() - DAY / 2,
    late: '3 days',
    penalty: '10% a day',
  });
  await call('POST /assignments', { name: `Week 0 ${'w'.repeat(70)}`, ...past, endsAt: Date.now() - 7 * DAY });
  write({
    'problem.en.tex': LATEX,
    'statement_files/line.svg': SVG,
    'problem.vi.pdf': PDF,
    'problem.vi.txt': 'In ra số đó.\n',
  });
  const { page, faults } = await openTab(url);
  const look = async (name: string) => {
    await page.waitForLoadState();
    expect(await page.getByText('could not be formatted').count()).toBe(0);
    await page.evaluate(axe.source);
    for (const [size, viewport, colorScheme] of [
      ['phone', PHONE, 'dark'],
      ['desktop', DESKTOP, 'light'],
    ] as const) {
      await page.setViewportSize(viewport);
      await page.emulateMedia({ colorScheme });
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS)
        await page.screenshot({ path: join(SCREENSHOTS, `${name}-${size}.png`), fullPage: true, caret: 'initial' });
      const { violations } = (await page.evaluate(
        'axe.run({ iframes: false, resultTypes: ["violations"] })',
      )) as axe.AxeResults;
      const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 100)}`));
      expect.soft(found, `${name} on a ${size}`).toEqual([]);
      expect.soft(await page.evaluate(() => document.documentElement.scrollWidth), name).toBe(viewport.width);
    }
  };
  const send = async (path: string, source: string, button = 'Submit') => {
    await page.goto(path);
    await page.getByLabel('Language').selectOption('c');
    await page.getByLabel('Your program').fill(source);
    await page.getByRole('button', { name: button }).click();
  };
  await page.goto('/student');
  await look('login');
  await logIn(page);
  await send(DOUBLE, 'int main() { return x; }');
  await page.getByText('The compiler says').waitFor();
  await look('compile-error');
  await send('/student/assignments/2/problems/2', OFF_BY_ONE);
  await page.getByText('Tests passed').waitFor();
  await look('result');
  await send(DOUBLE, OFF_BY_ONE, 'Try on the samples');
  await look('tried');
  await send(DOUBLE, doubler());
  await site.drained();
  await call('POST /queue/pause');
  await send('/student/assignments/2/problems/2', doubler());
  await look('waiting');
  await send('/student/assignments/3/problems/2', doubler());
  await look('refused');
  await call('PUT /assignments/3/grades/student', { problem: 1, points: 80, comment: 'Shown in the lab.' });
  const others = {
    assignments: '/student',
    problem: DOUBLE,
    latex: PROBLEM,
    pdf: `${PROBLEM}?statement=problem.vi.pdf`,
    submissions: '/student/submissions',
    password: '/student/password',
    missing: '/student/nothing',
  };
  for (const [name, path] of Object.entries(others)) {
    await page.goto(path);
    await look(name);
  }
  await page.goto(DOUBLE);
  expect(await page.locator('.statement img').evaluate((image: HTMLImageElement) => image.naturalWidth)).toBe(320);
  await page.getByLabel('Your program').fill(doubler());
  await site.run('DELETE FROM wq_sessions');
  await page.getByRole('button', { name: 'Submit' }).click();
  await look('expired');
  expect(faults).toEqual([]);
});

test("a statement and its images run no script, and another site's page can link but not send a form", async () => {
  const { url, write, countSubmissions } = await classroom();
  write({ 'statement.html': `${HOSTILE_HTML}<img src="a.svg">`, 'a.svg': HOSTILE_SVG });
  const { page, faults } = await openTab(url);
  await page.goto(PROBLEM);
  await logIn(page);
  expect([await page.title(), faults]).toEqual(['Echo · Wecode', []]);
  const token = await page.locator('[name=form_token]').first().inputValue();
  await page.goto(`${PROBLEM}/files/a.svg`);
  expect(await page.evaluate(() => [document.title, origin])).toEqual(['', 'null']);

  const other = `http://localhost:${await freePort()}/`;
  const fields = Object.entries({ form_token: token, language: 'c', source: '1|' });
  const inputs = fields.map(([name, value]) => `<input name="${name}" value="${value}">`).join('');
  const body = `<a href="${url}/student">Judge</a><form method="post" action="${url}${PROBLEM}">${inputs}<button>Go</button></form>`;
  await page.route(other, (route) => route.fulfill({ contentType: 'text/html', body }));
  await page.goto(other);
  await page.getByRole('button').click();
  await page.getByText('another site are refused').waitFor();
  expect(await countSubmissions()).toBe(0);
  await page.goto(other);
  await page.getByRole('link').click();
  expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe('Your assignments');
});

test('over TLS the cookies are for this host alone, and never travel unencrypted', async () => {
  const folder = folderWith();
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const { url } = await course('sqlite', { env: { WECODE_TLS_CERT: cert, WECODE_TLS_KEY: key } });
  const { page } = await openTab(url.replace('http', 'https'), { ignoreHTTPSErrors: true });
  await page.goto('/student');
  await logIn(page);
  const cookie = { name: expect.stringMatching(/^__Host-/), secure: true, httpOnly: true, sameSite: 'Lax' };
  expect(await page.context().cookies()).toMatchObject([cookie, cookie]);
});
