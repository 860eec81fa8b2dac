import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { addAssignment } from '../../src/course/assignments.ts';
import { insertStamped } from '../../src/course/insert-stamped.ts';
import { List, type Window } from '../../tui/model/list.ts';
import { controlled } from '../helpers/control.ts';
import { addDoubling } from '../helpers/doubling.ts';
import type { Site } from '../helpers/site.ts';
import { openConsole } from '../helpers/terminal.ts';

const GCD = `long gcd(long a, long b) {
  while (b != 0) {
    long rest = a % b;
    a = b;
    b = rest;
  }
  return a < 0 ? -a : a;
}`;
const SORT = `void sort(int *items, int count) {
  for (int i = 1; i < count; i++) {
    int held = items[i], j = i - 1;
    while (j >= 0 && items[j] > held) {
      items[j + 1] = items[j];
      j--;
    }
    items[j + 1] = held;
  }
}`;
const FINAL = { status: 'SCORE', is_final: 1 };
const OPERATORS = ['+', '*', '^', '|', '/', '>>', '&', '-', '<<'];

/** A program that shares nothing with that of another seed. */
function ownProgram(seed: number): string {
  const sum = (line: number) => [1, 2, 3, 4].map((at) => `x ${OPERATORS[(seed * at + line * line) % 9]}`).join(' ');
  return `int main() {\n${[1, 2, 3, 4, 5].map((line) => `  x = ${sum(line)} ${seed};\n`).join('')}}\n`;
}

/** Lan, An and Minh have one program for problem 1, and all programs for Double are short. */
async function handIn(site: Site): Promise<void> {
  const send = (user: string, source: string, time: string, problemId = 1) =>
    site.submit({ user, source, problemId, queue: false, row: { ...FINAL, created_at: `2020-03-04 ${time}` } });
  await site.user('lan', { display_name: 'Lan \x1b[2J Trần' });
  await send('an', `${GCD}\n${SORT}\n`, '05:30:00');
  await send('lan', `// \x1b[2J\n${SORT}\n\n${GCD}\n`, '05:06:00');
  await send('minh', `${GCD}\n${SORT}\n`.replaceAll('items', 'list'), '05:40:00');
  for (const seed of [1, 2, 3, 4, 5]) await send(`own${seed}`, ownProgram(seed), '06:00:00');
  const double = await addDoubling(site);
  for (const user of ['own1', 'own2']) await send(user, 'int main() { return 0; }\n', '06:00:00', double);
}

/** A class with two assignments, which the instructor teaches. */
async function addClass(site: Site): Promise<void> {
  const lop = await insertStamped(site.db, 'lops', { name: 'CS1', open: 1 });
  const terms = { startsAt: Date.now(), endsAt: Date.now() + 3600_000, problems: [{ id: 1 }] };
  await addAssignment(site.db, { ...terms, name: 'Last term', classes: ['CS1'] });
  await site.db.insert('assignment_lop', { assignment_id: 1, lop_id: lop });
  await site.db.insert('lop_user', { lop_id: lop, user_id: (await site.user('instructor')).id });
  const row = { ...FINAL, created_at: '2019-03-04 05:00:00' };
  await site.submit({ user: 'senior', assignmentId: 2, source: ownProgram(3), queue: false, row });
}

test('an instructor compares programs, reads a pair, marks it and saves it, at 80x24 without colour', async () => {
  const { site, login } = await controlled('sqlite');
  await site.set({ timezone: 'UTC' });
  await addClass(site);
  await handIn(site);
  const env = { NO_COLOR: '1', WECODE_TOKEN: await login('instructor') };
  const { press, shows, screen, folder } = openConsole(['--state', site.state], { columns: 80, rows: 24, env });
  const step = (keys: string | string[], pattern: RegExp) => {
    press(...[keys].flat());
    return shows(pattern);
  };
  await shows(/6 Similar programs/);
  await step('2', /Grades Week 1[\s\S]*s similar/);
  await step('s', /not been compared yet[\s\S]*Press c/);
  await step('c', /A group of 3: [\s\S]*short[\s\S]*Sent first/);

  await step(['/lan an', 'Enter'], /lan an ─+ 1 of 2/);
  await step(
    'Enter',
    /part #1 of .*Not looked at[\s\S]*lan \(Lan .*│an *\n.*05:06:00, sent first.*│.*24 minutes later/,
  );
  await step('n', /part #2 of [\s\S]*\d #2 .*│ *\d+ #2 /);
  await step('m', /✓ Looked at by instructor/);
  await step('H', /Saved 1 pair as/);
  const saved = readdirSync(folder).filter((name) => name.endsWith('.html'));
  expect(saved.map((name) => readFileSync(join(folder, name), 'utf8'))).toEqual([expect.stringContaining('gcd')]);
  await step(']', /Pair 2 of 2 · Shared part #1 .*Not looked at/);
  await step('Escape', /✓ instructor.*\n▸.*minh/);
  await step('m', /✓ instructor.*\n▸.*✓ instructor[\s\S]*m unmark/);
  await step('m', /m looked at/);

  await step(['/', 'Escape'], /all problems ─/);
  await step('Left', /Week 1, Double[\s\S]*short/);
  expect(screen()).not.toContain('A group');
  await step('Right', /all problems/);
  await step('w', /▸ with 2 Last term/);
  await step('Enter', /, with Last term[\s\S]*senior in Last term +own3/);
  await step('v', /no proof[\s\S]*A group of 3/);
});

test('a pair leads on to the next one beyond the rows that its list holds', async () => {
  const rows = Array.from({ length: 300 }, (_, at) => ({ key: `${at}` }));
  const pageOf = ({ offset, limit }: Window) => ({ total: 300, offset, items: rows.slice(offset, offset + limit) });
  const list = new List({ watch: () => () => {}, send: async (window: Window) => pageOf(window) } as never);
  list.show((window) => window as never);
  list.page = pageOf({ offset: 0, limit: 2 });
  list.hide();
  const reached: unknown[] = [];
  while (reached.length < 300) reached.push(await list.step(1));
  expect(reached).toEqual([...rows.slice(1), rows.at(-1)]);
});
