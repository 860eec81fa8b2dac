import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { Conflict, NotFound } from '../support/errors.ts';
import type { Row } from './models.ts';
import { modelsOf } from './models.ts';

type Class = Row<{ id: number; name: string; open: number }>;

const isSameName = (a: string, b: string): boolean => a.normalize().toLowerCase() === b.normalize().toLowerCase();

async function lookUpClass(db: Queryable, name: string): Promise<Class | undefined> {
  const { Class, transaction } = modelsOf(db);
  return (await Class.findAll({ transaction })).find((each) => isSameName(each.name, name));
}

export async function findClass(db: Queryable, name: string): Promise<Class> {
  const found = await lookUpClass(db, name);
  if (!found) throw new NotFound(`There is no class "${name}"; add it with "wecode class add"`);
  return found;
}

export async function ensureClass(db: Queryable, name: string): Promise<{ id: number; isNew: boolean }> {
  const { Class, transaction } = modelsOf(db);
  const known = await lookUpClass(db, name);
  return { id: (known ?? (await Class.create({ name, open: 1 }, { transaction }))).id, isNew: !known };
}

/** Returns how many were not in the class yet. */
export async function enrol(db: Queryable, lopId: number, userIds: number[]): Promise<number> {
  const { Enrolment, transaction } = modelsOf(db);
  const members = new Set((await Enrolment.findAll({ where: { lopId }, transaction })).map(({ userId }) => userId));
  const fresh = [...new Set(userIds)].filter((id) => !members.has(id));
  await Enrolment.bulkCreate(
    fresh.map((userId) => ({ lopId, userId })),
    { transaction },
  );
  return fresh.length;
}

export function unenrol(db: Queryable, lopId: number, userIds: number[]): Promise<number> {
  const { Enrolment, transaction } = modelsOf(db);
  return Enrolment.destroy({ where: { lopId, userId: userIds }, transaction });
}

export async function removeClass(db: Queryable, name: string): Promise<void> {
  const { AssignmentClass, ClassDeadline, Enrolment, transaction } = modelsOf(db);
  const found = await findClass(db, name);
  const use = await AssignmentClass.findOne({ where: { lopId: found.id }, transaction });
  // Removing an assignment's last class would open the assignment to everybody.
  if (use) throw new Conflict(`Assignment ${use.assignmentId} is given to ${found.name}; change its classes first`);
  await Enrolment.destroy({ where: { lopId: found.id }, transaction });
  await ClassDeadline.destroy({ where: { lopId: found.id }, transaction });
  await db.run(sql`DELETE FROM wq_class_rosters WHERE lop_id = ${found.id}`);
  await found.destroy({ transaction });
}

export async function listClasses(db: Queryable): Promise<{ id: number; name: string; members: string[] }[]> {
  const { Class, Enrolment, User, transaction } = modelsOf(db);
  const names = new Map((await User.findAll({ transaction })).map(({ id, username }) => [id, username]));
  const enrolments = await Enrolment.findAll({ transaction });
  return (await Class.findAll({ order: ['id'], transaction })).map(({ id, name }) => ({
    id,
    name,
    members: enrolments.flatMap(({ lopId, userId }) => (lopId === id ? (names.get(userId) ?? []) : [])).sort(),
  }));
}
