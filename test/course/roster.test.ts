import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { readRoster } from '../../src/course/roster/read-file.ts';
import { QUICK_HASH } from '../helpers/control.ts';
import { course, zipOf } from '../helpers/course.ts';
import { folderWith, utf16 } from '../helpers/files.ts';
import { ENGINES } from '../helpers/site.ts';

const read = async (content: string | Buffer, encoding?: string) =>
  (await readRoster(join(folderWith({ roster: content }), 'roster'), encoding)).students.map(
    ({ line: _, ...row }) => row,
  );
const AN = { username: '007', name: 'Lê An', email: 'an@example.edu' };
const CLEAN = 'Student ID,Name,Email\n007,Lê An,an@example.edu\n';

test.each([
  ['clean', CLEAN],
  ['from Canvas', 'Student,ID,SIS User ID,Email\nLê An,4411,\u200b007,an@example.edu'],
  ['a mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16 with tabs', utf16(CLEAN.replaceAll(',', '\t'))],
  ['decomposed accents', CLEAN.normalize('NFD')],
  [
    'Vietnamese, with a title',
    'DANH SÁCH LỚP, 2030;;\n\nSTT;EMAIL;Họ;Tên;Mã sinh viên\n;;;;\n1;an@example.edu;Lê;An;="007"\n',
  ],
])('a roster: %s', async (_, content) => expect(await read(content)).toEqual([AN]));

test('an old encoding is asked for', async () => {
  await expect(read(Buffer.from(CLEAN, 'latin1'))).rejects.toThrow(/Line 2 .* --encoding/);
  expect(await read(Buffer.from(CLEAN, 'latin1'), 'cp1258')).toEqual([AN]);
  const western = Buffer.from(CLEAN.replace('Lê An', '\x8aimon O\x92Neil'), 'latin1');
  expect(await read(western, 'windows-1252')).toEqual([{ ...AN, name: 'Šimon O’Neil' }]);
});

test('a workbook keeps the zeros that its number format shows', async () => {
  const text = (at: string, value: string) => `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
  const relations = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
  const workbook = zipOf({
    'xl/workbook.xml': `<workbook xmlns:r="${relations}"><sheets><sheet name="A" sheetId="1" r:id="r1"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships><Relationship Id="r1" Type="${relations}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>`,
    'xl/styles.xml':
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>',
    'xl/worksheets/sheet1.xml': `<worksheet><sheetData><row r="1">${text('A1', 'Class list')}</row>
      <row r="3">${text('B3', 'MSSV')}${text('C3', 'Họ và tên')}${text('D3', 'email')}</row>
      <row r="4"><c r="B4" s="1"><v>7</v></c>${text('C4', AN.name)}${text('D4', AN.email)}</row></sheetData></worksheet>`,
  });
  expect(await read(workbook)).toEqual([AN]);
});

test('a roster past a limit is refused', async () => {
  await expect(read(`id\n${'1\n'.repeat(3001)}`)).rejects.toThrow('3000 students');
  await expect(read(Buffer.alloc(10 * 2 ** 20 + 1))).rejects.toThrow('10 MiB');
});

test.each(ENGINES)('an import is all or nothing, and safe to repeat, on %s', async (engine) => {
  const { site, wecode, call } = await course(engine);
  const folder = folderWith({ good: CLEAN, bad: `${CLEAN}../x,X,\n008,Y,nonsense\n009,Z,an@example.edu\n` });
  const run = (file: string, ...flags: string[]) =>
    wecode(['user', 'import', join(folder, file), '--class', 'A', '--passwords', join(folder, 'secret'), ...flags]);
  expect(await run('bad')).toMatchObject({ code: 1, stdout: expect.stringMatching(/Row 3.*\nRow 4.*\nRow 5/) });
  expect((await run('good', '--dry-run')).stdout).toContain('1 new');
  expect([await site.count('users'), await site.count('lops'), readdirSync(folder)]).toEqual([4, 0, ['bad', 'good']]);
  expect((await run('good')).stdout).toContain('1 new');
  expect((await run('good')).stdout).toContain('0 new, 0 updated, 1 unchanged; 0 places');
  const password = parse(readFileSync(join(folder, 'secret')), { bom: true })[1]?.[3];
  expect((await call('POST /auth/login', { username: '007', password }, null)).status).toBe(200);
});

test.each(ENGINES)('students from Moodle log in with their address, and submit, on %s', async (engine) => {
  const { site, wecode, call } = await course(engine, { limit: 1 });
  const folder = folderWith({ roster: "First name,Last name,Email address\nStudent,One,O'Neil+cs@Example.test\n" });
  await wecode(['user', 'import', join(folder, 'roster'), '--passwords', join(folder, 'secret')]);
  const [username, , , password] = parse(readFileSync(join(folder, 'secret')), { bom: true })[1] as string[];
  const { token } = (await call('POST /auth/login', { username: "O'Neil+cs@Example.test", password }, null)).body;
  await call('POST /submissions', { assignment: 1, problem: 1, language: 'c', source: btoa('10000|\n') }, token);
  await site.drained();
  expect(readdirSync(join(site.data, 'assignment_1/problem_1'))).toEqual([username]);
  expect((await wecode(`assignment points 1 ${username}`)).stdout).toMatch(/100 +100/);
});

/** Each row is like `an A`. */
async function importer() {
  const world = await course('sqlite');
  const send = async (rows: string[], dryRun = false) => {
    const students = rows.map((row, line) => {
      const [username, name, email] = row.split(' ');
      return { line, username, class: name || undefined, email, passwordHash: QUICK_HASH };
    });
    return (await world.call('POST /users/import', { students, dryRun })).body;
  };
  return { ...world, send };
}

test.each([
  ['the same roster', ['an A', 'bo A', 'cy B'], [], []],
  ['a new student', ['an A', 'bo A', 'cy B', 'di B'], [], []],
  ['a second class', ['an A', 'an B', 'bo A', 'cy B'], [], []],
  ['a change of section', ['an B', 'bo A', 'cy B'], ['an A B'], []],
  ['a new section', ['an C', 'bo A', 'cy B'], ['an A C'], []],
  ['one who left', ['an A', 'cy B'], [], ['bo A']],
  ["a section's last student", ['an A', 'bo A'], [], ['cy B']],
  ['a section that is given up', ['an B', 'cy B'], ['an A B'], ['bo A']],
  ['another course', ['di X', 'ed Y'], [], []],
  ['no sections', ['an', 'cy', 'student'], [], ['bo A']],
])('a second import says who has moved or left: %s', async (_, rows, moved, left) => {
  const { send } = await importer();
  await send(['zo Other']);
  expect(await send(['an A', 'bo A', 'cy B'])).toMatchObject({ moved: [], left: [] });
  for (const dryRun of [true, false]) {
    const done = await send(rows, dryRun);
    const inWords = (changes: object[]) => changes.map((each) => Object.values(each).join(' '));
    expect([inWords(done.moved), inWords(done.left)]).toEqual([moved, left]);
  }
});

test("one section's roster does not say that the other sections have left", async () => {
  const { send } = await importer();
  await send(['an A', 'bo A', 'cy B', 'di B']);
  expect((await send(['an A'])).left).toEqual([{ username: 'bo', from: ['A'] }]);
});

test('the commands that an import prints make the classes as the roster has them', async () => {
  const { send, wecode } = await importer();
  await send(['an A', 'bo A', 'cy B']);
  const file = join(folderWith({ roster: 'Username,Section\nan,B\ncy,B\n' }), 'roster');
  const { stdout } = await wecode(['user', 'import', file]);
  expect(stdout).toMatch(/an has changed class, from A to B\nbo has left A/);
  for (const [, command = ''] of stdout.matchAll(/^ {2}wecode (.*)/gm)) await wecode(command);
  expect((await wecode(['user', 'import', file])).stdout.trim().split('\n')).toHaveLength(1);
});

test('a roster gives an address back to its owner, and finds known students by theirs', async () => {
  const { site, send } = await importer();
  await send(['an A bo@example.test', 'bo A an@example.test']);
  expect(await send(['an A an@example.test', 'bo A bo@example.test'])).toMatchObject({ updated: 2 });
  expect(await send(['an@example.test A an@example.test', 'bo A'])).toMatchObject({
    added: [],
    unchanged: 2,
    left: [],
  });
  await site.run("UPDATE users SET display_name = 'Somebody else' WHERE username = 'an'");
  expect((await send(['an@example.test A an@example.test'])).faults).toEqual([
    expect.stringContaining('belongs to an'),
  ]);
});
