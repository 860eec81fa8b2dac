import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readRoster } from '../../src/course/roster/read-file.ts';
import { zipOf } from '../helpers/course.ts';
import { folderWith, utf16 } from '../helpers/files.ts';

const fixture = (name: string) => readFileSync(new URL(`../fixtures/rosters/${name}`, import.meta.url));
const roster = (content: string | Buffer, { username }: { username?: string } = {}) =>
  readRoster(join(folderWith({ roster: content }), 'roster'), undefined, username);
async function read(content: string | Buffer, options = {}) {
  const { students, faults } = await roster(content, options);
  return [
    ...students.map((each) => [each.username, each.name, each.email, each.class].filter(Boolean).join('|')),
    ...faults,
  ];
}

const LAYOUTS: Record<string, [string, string[]]> = {
  Canvas: [
    `${fixture('canvas.csv')}`,
    ['0031001|Student One|s1@example.test|CS101-A', '0031002|Student Two|s2@example.test|CS101-A'],
  ],
  'Canvas without SIS numbers, and with two sections': [
    `Student,ID,SIS User ID,SIS Login ID,Section,Class (77)
,,,,,Manual Posting
    Points Possible,,,,,10
"One, Student",9001,,s1,Bits and Bytes,1
"Two, Student",9002,,s2,Bits and Bytes and Lab,2
"Student, Test",9099,,5d41402abc4b2a76b9719d911017c592aa3f1b2c,Lab,`,
    ['s1|Student One|Bits and Bytes', 's2|Student Two|Bits and Bytes', 's2|Student Two|Lab'],
  ],
  'Canvas with only its own ids': [
    'Student,ID,Section\nPoints Possible,,\nStudent One,9001,A\nTest Student,9099,A',
    ['9001|Student One|A'],
  ],
  'Canvas in another language': [
    `Student,ID,SIS User ID,SIS Login ID,Section\nMögliche Punkte,,,,\n"One, Student",1,31,s1,A\nTestteilnehmer,2,,${'5d'.repeat(20)},A`,
    ['31|Student One|A'],
  ],
  "Moodle's participants": [
    `${fixture('moodle-participants.csv')}`,
    ['s1@example.test|Student One|s1@example.test|Lab A', 's2@example.test|Student Two|s2@example.test|Lab B'],
  ],
  "Moodle's grades, with no ID numbers": [
    `First name,Surname,ID number,Institution,Email address,Groups,Course total (Real)
Student,One,,,S1@Example.test,"A, B",1\nOverall average,,,,,,1`,
    ['s1@example.test|Student One|S1@Example.test|A', 's1@example.test|Student One|S1@Example.test|B'],
  ],
  'a list with roles': [
    'Name,Login ID,Role\nStudent One,s1,Student\nThe teacher,t1,Teacher\nAn assistant,t2,TA',
    ['s1|Student One'],
  ],
  "a registrar's, with students who dropped the course": [
    `Emplid,Last,First,Campus Email,Status
21001,One,Student,s1@example.test,Enrolled
21002,Two,Student,s2@example.test,Dropped
21003,Three,Student,s3@example.test,WITHDRAWN
21004,Four,Student,s4@example.test,Waitlisted`,
    ['21001|Student One|s1@example.test', '21004|Student Four|s4@example.test'],
  ],
  Blackboard: [
    `Last Name,First Name,Username,Student ID,Last Access,Availability,Total [Total Pts: 10 Score] |77
One,Student,s1,31001,2030-01-01 10:00:00,Yes,1\nT_PreviewUser,T,t_previewuser,,,Yes,`,
    ['s1|Student One'],
  ],
  Brightspace: [
    'OrgDefinedId,Username,Last Name,First Name,End-of-Line Indicator\n#31001,#s1,One,Student,#',
    ['s1|Student One'],
  ],
  'Google Classroom': [
    'Last Name,First Name,Email Address,Quiz\nDate,,,1 Sep\nPoints,,,10\nClass average,,,7\nOne,Student,s1@example.test,7',
    ['s1@example.test|Student One|s1@example.test'],
  ],
  'row numbers': [
    `${fixture('row-numbers.csv')}`,
    ['21001|Student One|s1@example.test', '21002|Student Two|s2@example.test'],
  ],
  'row numbers under a better title': ['Student no,Roll number\n1,21001\n2,21002', ['21001', '21002']],
  'a total': [
    `${fixture('total-row.csv')}`,
    ['21001|Sinh viên 1|s1@example.test', '21002|Sinh viên 2|s2@example.test'],
  ],
  'a total under the names': ['Name,MSSV\nOne,21001\nTwo,21002\nTổng cộng:,2', ['21001|One', '21002|Two']],
  'a total among logins': ['Username,Name\none,One\nTOTAL,1', ['one|One']],
  'students who are called like a summary': [
    'Name,Username\nMax,max\nTong,tong\nMin,s3\nTest Student,test',
    ['max|Max', 'tong|Tong', 's3|Min', 'test|Test Student'],
  ],
  'numbers that a program wrote as doubles': ['Student #\n2.1520001E7\n1234567.0', ['21520001', '1234567']],
  'full-width digits, and a name that begins with one': ['MSSV,Name\n２１００１,1 Student', ['21001|1 Student']],
  'family names first': [
    'MSSV,Name\n21001,"One, Student"\n21002,"Two, Student, Jr."',
    ['21001|Student One', '21002|Student Two Jr.'],
  ],
  'a comma that does not turn a name': [
    'MSSV,Name\n21001,Student One\n21002,"Student Two, Jr."',
    ['21001|Student One', '21002|Student Two, Jr.'],
  ],
};

describe.each(Object.entries(LAYOUTS))('%s', (_, [text, expected]) => {
  test('is read', async () => expect(await read(text)).toEqual(expected));

  test('is read the same with its columns in any order, however it is saved', async () => {
    const rows: string[][] = parse(text);
    const columns = (rows[0] as string[]).map((_, at) => at);
    const orders = fc.shuffledSubarray(columns, { minLength: columns.length });
    const savings = fc.constantFrom(utf16, (saved: string) => `\ufeff${saved}`, String);
    const property = fc.asyncProperty(orders, fc.constantFrom(',', ';', '\t'), savings, async (order, mark, save) => {
      const lines = rows.map((row) => order.map((at) => `"${row[at]}"`).join(mark));
      expect(await read(save(`${lines.join('\r\n')}\r\n`))).toEqual(expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 12 });
  });
});

test('a workbook with numbers as doubles gives what its cells hold', async () => {
  expect(await read(fixture('numbers-as-doubles.xlsx'))).toEqual(['21520001|Student 1', '1234567|Student 2']);
});

test('the column that was chosen and the rows that were left out are named', async () => {
  expect((await roster(fixture('canvas.csv'))).notes).toEqual([
    'The usernames are from the column "SIS User ID"',
    'Left out row 2, which is no student: Points Possible',
    'Left out row 5, which is no student: Student, Test',
  ]);
  expect((await roster('MSSV,Name,Status\n21001,One,\n21002,Two,Dropped')).notes).toContain(
    'Left out row 3, whose status is Dropped: Two',
  );
});

test.each([
  ['ID,Name,Kennung\n1,One,21001\n2,Two,21002', 'Kennung'],
  ['ID,Name,Campus code\n9001,One,a1\n9002,Two,a2', 'Campus code'],
  ['ID,Name,Email\n2,One,s1@example.test\n1,Two,s2@example.test', 'Email'],
])('a bare ID beside another likely column is not guessed at: %j', async (text, other) => {
  await expect(read(text)).rejects.toThrow(new RegExp(`"ID".*"${other}".*--username`));
  const second = parse(text)[1] as string[];
  expect((await roster(text, { username: other.toUpperCase() })).students[0]?.username).toBe(second[2]);
  expect((await roster(text, { username: 'id' })).students[0]?.username).toBe(second[0]);
});

test('a column that the roster lacks is refused with those that it has', async () => {
  await expect(read('ID,Name\n1,One', { username: 'Login' })).rejects.toThrow(/"Login".*"ID", "Name"/);
});

test.each(['Yhteensä,2', 'Yhteensä,2 opiskelijaa', 'Yhteensä,', '2,'])(
  'the unknown last row %j is refused by its number',
  async (row) => {
    expect((await roster(`MSSV,Name\n21001,One\n21002,Two\n${row}`)).faults).toEqual([expect.stringMatching(/^Row 4/)]);
  },
);

test('a student without a number is never left out quietly', async () => {
  const { students } = await roster('Student,ID,SIS User ID\n"One, Student",9001,31001\n"Max",9002,');
  expect(students.map(({ username }) => username)).toEqual(['31001', '']);
});

test.each([
  ['an old .xls', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  ['OpenDocument', zipOf({ mimetype: 'application/vnd.oasis.opendocument.spreadsheet', 'content.xml': '' })],
  ['Numbers', zipOf({ 'Index/Document.iwa': '' })],
  ['.xlsb', zipOf({ 'xl/workbook.bin': '' })],
  ['Word', zipOf({ 'word/document.xml': '' })],
  ['zip', zipOf({ 'roster.csv': 'ID\n1' })],
  ['PDF', Buffer.from('%PDF-1.7\n\xe2\xe3', 'latin1')],
  ['web page', '\ufeff <html><table><tr><td>ID'],
  ['XML', '<?xml version="1.0"?><Workbook>'],
  ['JSON', '[[{"id": 1}]]'],
])('%s is named, with what to save it as', async (kind, content) => {
  await expect(read(content)).rejects.toThrow(new RegExp(`${kind}.*(CSV|\\.xlsx)`));
});
