import { randomUUID } from 'node:crypto';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import { modelsOf } from '../models.ts';
import { isDisabled, roleIdOf, STUDENT_ROLE, staffIds } from '../people.ts';

/** How a roster differs from the classes as they were before it. */
export interface RosterChanges {
  moved: { username: string; from: string[]; to: string[] }[];
  /** With the classes that they are still in. */
  left: { username: string; from: string[] }[];
}

/** The classes that were last imported together with these. */
async function importedWith(db: Queryable, named: number[]): Promise<number[]> {
  const rows = await db.all<{ id: number; roster: string }>(sql`SELECT lop_id AS id, roster FROM wq_class_rosters`);
  const rosters = rows.filter(({ id }) => named.includes(id)).map(({ roster }) => roster);
  return rows.filter(({ roster }) => rosters.includes(roster)).map(({ id }) => id);
}

/** `wanted` has the ids of the roster's classes, by user. Call it before they are enrolled. */
export async function compareRoster(
  db: Queryable,
  wanted: Map<number, number[]>,
  hasKnownStudents: boolean,
): Promise<RosterChanges> {
  const { Class, Enrolment, User, transaction } = modelsOf(db);
  const classes = await Class.findAll({ order: ['id'], transaction });
  const namesOf = (ids: number[]): string[] => classes.filter(({ id }) => ids.includes(id)).map(({ name }) => name);
  const enrolments = new Map(groupBy(await Enrolment.findAll({ transaction }), ({ userId }) => userId));
  const classesOf = (userId: number): number[] => enrolments.get(userId)?.map(({ lopId }) => lopId) ?? [];
  const named = [...new Set([...wanted.values()].flat())];
  const staff = await staffIds(db);
  const students = await User.findAll({
    where: { roleId: await roleIdOf(db, STUDENT_ROLE) },
    order: ['username'],
    transaction,
  });
  const current = students.filter(({ id, password }) => !staff.includes(id) && !isDisabled(password));
  // A section may be missing because its last student has left. If most of a larger one are missing, it has its own roster.
  const isEmptied = (classId: number): boolean => {
    const members = current.filter(({ id }) => classesOf(id).includes(classId));
    const missing = members.filter(({ id }) => !wanted.has(id)).length;
    return missing <= Math.max(1, members.length / 2);
  };
  const own = named.length > 0 ? named : [...wanted.keys()].flatMap(classesOf);
  const covered = new Set([...own, ...(await importedWith(db, own)).filter(isEmptied)]);

  const changes: RosterChanges = { moved: [], left: [] };
  for (const { id, username } of current) {
    const old = classesOf(id);
    const fresh = wanted.get(id);
    if (!fresh) {
      const from = old.filter((each) => covered.has(each));
      const hasNoClass = named.length === 0 && hasKnownStudents && old.length === 0;
      if (from.length > 0 || hasNoClass) changes.left.push({ username, from: namesOf(from) });
      continue;
    }
    const joinsOne = fresh.some((each) => !old.includes(each));
    const from = old.filter((each) => !fresh.includes(each) && (joinsOne || covered.has(each)));
    if (fresh.length > 0 && from.length > 0) changes.moved.push({ username, from: namesOf(from), to: namesOf(fresh) });
  }
  return changes;
}

/** Notes that one roster has named these classes. */
export async function rememberRoster(db: Queryable, classIds: number[]): Promise<void> {
  const roster = randomUUID();
  for (const id of classIds)
    await db.run(sql`REPLACE INTO wq_class_rosters (lop_id, roster) VALUES (${id}, ${roster})`);
}
