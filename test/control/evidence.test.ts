import { join } from 'node:path';
import { expect, test } from 'vitest';
import { viewDifference } from '../../src/control/queries/difference.ts';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, answerPath, doubler } from '../helpers/doubling.ts';
import { writeFile } from '../helpers/files.ts';
import { openConsole } from '../helpers/terminal.ts';

test('staff see why a test failed, as it was then, in the command line and the console; nobody else does', async () => {
  const { site, call, login, wecode } = await controlled('mariadb', { limit: 1, ...builtinFor('c') });
  const problemId = await addDoubling(site);
  const source = doubler('if (n == 3) printf("\\033[2J"); if (n == 4) { fputs("no luck", stderr); return 3; }');
  const id = await site.submit({ user: 'student', problemId, source });
  await site.drained();
  writeFile(answerPath(site, problemId, 3), 'changed since');
  const path = `GET /submissions/${id}/tests/3`;
  expect((await call(path)).body).toMatchObject({
    verdict: 'WRONG',
    input: { text: '3\n', bytes: 2, isCut: false },
    expected: { text: '6\n' },
    output: { text: '\x1b[2J6\n' },
    notes: [expect.stringContaining('The answer file has changed since')],
  });
  expect((await call(`GET /submissions/${id}/tests/2`)).body.notes).toEqual([]);
  for (const [role, status] of [
    ['student', 404],
    ['instructor', 404],
    ['head_instructor', 403],
    ['admin', 200],
  ] as const)
    expect((await call(path, undefined, await login(role))).status).toBe(status);
  expect((await call(`GET /submissions/${id}/tests/9`)).body.error).toMatch(/its tests are 1, 2, 3, 4, 5/);

  const shown = (await wecode(`show ${id} --test 3`)).stdout;
  expect(shown).toMatch(/Line 1 of the output is the first that differs/);
  expect(shown).not.toContain('\x1b');
  expect((await wecode(`show ${id} --test 4`)).stdout).toMatch(/exited with status 3[\s\S]*no luck/);

  const terminal = openConsole(['--state', site.state], { columns: 80, rows: 24 });
  await terminal.shows(/queue is empty/);
  terminal.press('2');
  await terminal.shows(/Double/);
  terminal.press('Enter');
  await terminal.shows(/▸ +3 +WRONG/);
  terminal.press('Enter');
  await terminal.shows(/- +1 \| 6/);
  terminal.press(']');
  await terminal.shows(/no luck/);
});

test("a rejudge from the web page reuses runs, --fresh does not, and another tester's result shows what it can", async () => {
  const { site, call, wecode } = await controlled('sqlite', { limit: 1, ...builtinFor('c') });
  const id = await site.submit({ problemId: await addDoubling(site), source: doubler() });
  await site.drained();
  await site.rejudge(id);
  await site.drained();
  expect(site.fileOf(id, `log-${id}`)).toContain('Reused 5 of 5');
  await wecode(`rejudge --submission ${id} --fresh --yes`);
  await site.drained();
  expect(site.fileOf(id, `log-${id}`)).not.toMatch(/reused/i);

  writeFile(join(site.userFolder(id), `result-${id}.html`), `${site.fileOf(id, `result-${id}.html`)}\n`);
  expect((await call(`GET /submissions/${id}/tests/2`)).body).toMatchObject({
    isRecorded: false,
    input: { text: '2\n' },
    output: null,
  });
});

test.each([
  ['1 2\n', '1  2\n', /only in spaces/],
  ['a\n', 'a\r\n', /carriage return/],
  ['a\n', 'a\u200b\n', /cannot be seen/],
  ['ệ\n', 'ệ\n'.normalize('NFD'), /accents/],
  ['YES\n', 'yes\n', /upper and lower case/],
  ['a\nb\n', 'a\n', /ends before/],
])('the difference between %j and %j is put into words', async (expected, output, words) => {
  const difference = await viewDifference(Buffer.from(expected), Buffer.from(output), {
    diffCommand: 'diff',
    diffArguments: 'identical',
  });
  expect(difference?.explanation).toMatch(words);
});

test('the first line that differs is the first that the comparison minds', async () => {
  const difference = await viewDifference(Buffer.from('1\n2\n3\n'), Buffer.from('1 \n\n2\n4\n'), {
    diffCommand: 'diff',
    diffArguments: '-bB',
  });
  expect([difference?.expected.line?.number, difference?.output.line?.number]).toEqual([3, 4]);
});
