import { describe, expect, test } from 'vitest';
import { allTablesIn } from '../../src/course/backup/format.ts';
import { changeCourse } from '../../src/course/models.ts';
import { DELETED_WITH, type Kind } from '../../src/course/removal/references.ts';
import { remove } from '../../src/course/removal/remove.ts';
import { findSubject } from '../../src/course/removal/subject.ts';
import { renameUser } from '../../src/course/rename-user.ts';
import { ENGINES, Site } from '../helpers/site.ts';

// Reads the tables from the database. So a new table fails here until somebody says what a removal does with it.

/** What a column refers to, by its name. */
const REFERS_TO: [RegExp, Kind][] = [
  [/^assignments\.id$|assignment_id$/, 'assignment'],
  [/^users\.id$|(user|student|maker)_id$/, 'user'],
  [/^submissions\.id$|(submission|lower|higher)_id$/, 'submission'],
];

/** References that are not in DELETED_WITH. A `gone` one must still not be left, and a row with a `cleared` one must stay. */
const OTHERWISE: Record<string, 'gone' | 'cleared' | 'stays'> = {
  'submissions.assignment_id': 'gone',
  'submissions.user_id': 'gone',
  'wq_comparisons.assignment_id': 'gone',
  'wq_user_roles.user_id': 'gone',
  'users.selected_assignment_id': 'cleared',
  'assignments.user_id': 'cleared',
  'problems.user_id': 'cleared',
  // A new salt ends the tokens.
  'wq_token_salts.user_id': 'stays',
  // Only a bound.
  'wq_comparisons.last_submission_id': 'stays',
  // The listeners must hear that the points are gone. removal.test.ts shows that these then go.
  'wq_outbox.assignment_id': 'stays',
  'wq_grades_due.assignment_id': 'stays',
  'wq_grades_due.user_id': 'stays',
  'wq_announced_grades.assignment_id': 'stays',
  'wq_announced_grades.user_id': 'stays',
  'wq_announced_sums.assignment_id': 'stays',
};

/** Tables that refer to none of the three. The logs among them keep the names that people had at the time. */
const UNRELATED =
  `roles lops languages language_problem settings wq_locks wq_migrations wq_identity wq_settings wq_sessions
  wq_audit wq_events wq_daemons wq_reports wq_rejudges wq_staged_bases wq_paused_problems wq_dismissed_alerts wq_manifests
  wq_versions wq_folder wq_refused_folders wq_solutions wq_listeners wq_class_rosters wq_leftover_files`.split(/\s+/);

/** Columns with a username. A renaming changes the first two, the next follows with the events, and the rest are logs. */
const NAMES = `users.username wq_outbox.username wq_announced_grades.username
  wq_audit.actor wq_rejudges.actor wq_pair_marks.marked_by`.split(/\s+/);

const kindOf = (reference: string) => REFERS_TO.find(([pattern]) => pattern.test(reference))?.[1];

async function schemaOf(site: Site) {
  const tables = await allTablesIn(site.db);
  const describeTable = (table: string) => site.db.sequelize.getQueryInterface().describeTable(table);
  return Promise.all(
    tables.map(async (table) => {
      const columns = Object.entries(await describeTable(table)).map(([name, about]) => ({ name, ...about }));
      const references = columns.flatMap(({ name }) => {
        const kind = kindOf(`${table}.${name}`);
        return kind ? { table, column: name, kind, key: `${table}.${name}` } : [];
      });
      return { table, columns, references };
    }),
  );
}

test('every table and every reference is accounted for', async () => {
  const schema = await schemaOf(await Site.create('sqlite'));
  const references = schema.flatMap((each) => each.references);
  const isHandled = ({ key, kind }) => DELETED_WITH[kind].includes(key) || key in OTHERWISE;
  expect(references.filter((each) => !isHandled(each))).toEqual([]);
  expect(schema.filter(({ table, references }) => !references.length && !UNRELATED.includes(table))).toEqual([]);
  const columns = schema.flatMap(({ table, columns }) => columns.map(({ name }) => `${table}.${name}`));
  expect(columns.filter((key) => /username|actor|_by$/.test(key)).sort()).toEqual(NAMES.sort());
});

type Ids = Record<Kind, number>;

/** Two students, each with an assignment and a submission of their own, and with a row in every table that refers to them. */
async function filledSite(engine: (typeof ENGINES)[number]) {
  const site = await Site.create(engine);
  const schema = await schemaOf(site);
  await site.run(`INSERT INTO assignments (name, open, score_board, start_time, finish_time, extra_time)
    SELECT name, open, score_board, start_time, finish_time, extra_time FROM assignments`);
  // Ids of different kinds differ, so that mixing two kinds up shows.
  await site.user('mistake', { id: 11 });
  await site.user('bystander', { id: 12 });
  const sides: Ids[] = [];
  for (const [at, user] of ['mistake', 'bystander'].entries()) {
    const first = await site.submit({ user, assignmentId: at + 1, queue: false });
    await site.run(`UPDATE submissions SET id = ${21 + at} WHERE id = ${first}`);
    sides.push({ assignment: at + 1, user: 11 + at, submission: 21 + at });
  }
  for (const { table, columns, references } of schema.filter((each) => each.references.length > 0))
    for (const [at, ids] of sides.entries()) {
      const own = Object.fromEntries(references.map(({ column, kind }) => [column, ids[kind]]));
      if (['users', 'assignments', 'submissions'].includes(table)) {
        const changes = Object.entries(own).map(([column, id]) => `${column} = ${id}`);
        await site.run(`UPDATE ${table} SET ${changes.join()} WHERE id = ${own.id}`);
        continue;
      }
      const filler = ({ name, type }) => {
        if (name === 'account_table') return 'users';
        return /char|text/i.test(type) ? `${100 + at}` : 100 + at;
      };
      const required = columns.filter(({ allowNull, primaryKey }) => !allowNull || primaryKey);
      await site.db.insert(table, { ...Object.fromEntries(required.map((each) => [each.name, filler(each)])), ...own });
    }
  const rowsOf = (ids: Ids) =>
    Promise.all(
      schema
        .flatMap((each) => each.references)
        .map(async (each) => ({
          ...each,
          rows: await site.all(`SELECT * FROM ${each.table} WHERE ${each.column} = '${ids[each.kind]}'`),
        })),
    );
  return { site, rowsOf, mistake: sides[0] as Ids, bystander: sides[1] as Ids };
}

describe.each(ENGINES)('on %s', (engine) => {
  test.each([
    ['assignment', { assignment: 1 }],
    ['user', { username: 'mistake' }],
    ['submission', { submission: 21 }],
  ] as const)('nothing refers to a removed %s, and the rows of others are as they were', async (kind, named) => {
    const { site, rowsOf, mistake, bystander } = await filledSite(engine);
    const others = await rowsOf(bystander);
    expect((await rowsOf(mistake)).filter(({ rows }) => rows.length === 0)).toEqual([]);
    const counts = () => Promise.all(['users', 'assignments', 'problems'].map((table) => site.count(table)));
    const [users = 0, assignments = 0, problems] = await counts();

    await changeCourse(site.db, async (tx) => remove(tx, site.data, await findSubject(tx, named)));
    // Marks only ask for another look.
    await site.run('DELETE FROM wq_scoreboards_due WHERE id > 101');
    const left = (await rowsOf(mistake)).filter(
      (each) => [kind, 'submission'].includes(each.kind) && OTHERWISE[each.key] !== 'stays' && each.rows.length > 0,
    );
    expect(left).toEqual([]);
    expect(await rowsOf(bystander)).toEqual(others);
    expect(await counts()).toEqual([
      users - Number(kind === 'user'),
      assignments - Number(kind === 'assignment'),
      problems,
    ]);
  });

  test('a renamed user keeps every row', async () => {
    const { site, rowsOf, mistake, bystander } = await filledSite(engine);
    await site.run("UPDATE wq_outbox SET username = 'mistake' WHERE submission_id = 21");
    const counts = async () => (await rowsOf(mistake)).map(({ key, rows }) => [key, rows.length]);
    const [own, others] = [await counts(), await rowsOf(bystander)];
    await renameUser(site.db, site.data, 'mistake', 'right');
    await site.run('DELETE FROM wq_scoreboards_due WHERE id > 101');
    expect([await counts(), await rowsOf(bystander)]).toEqual([own, others]);
    expect(await site.column('SELECT username FROM wq_outbox WHERE submission_id = 21')).toEqual(['right']);
  });
});
