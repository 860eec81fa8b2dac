import type { Sql } from '../db/database.ts';
import { Conflict, NotFound } from './errors.ts';
import type { Row } from './models.ts';
import { modelsOf } from './models.ts';

type Class = Row<{ id: number; name: string; open: number }>;

const isSameName = (a: string, b: string): boolean => a.normalize().toLowerCase() === b.normalize().toLowerCase();

async function lookUpClass(sql: Sql, name: string): Promise<Class | undefined> {
  const { Class, transaction } = modelsOf(sql);
  return (await Class.findAll({ transaction })).find((each) => isSameName(each.name, name));
}

export async function findClass(sql: Sql, name: string): Promise<Class> {
  const found = await lookUpClass(sql, name);
  if (!found) throw new NotFound(`There is no class "${name}"; add it with "wecode class add"`);
  return found;
}

export async function ensureClass(sql: Sql, name: string): Promise<{ id: number; isNew: boolean }> {
  const { Class, transaction } = modelsOf(sql);
  const known = await lookUpClass(sql, name);
  return { id: (known ?? (await Class.create({ name, open: 1 }, { transaction }))).id, isNew: !known };
}

/** Returns how many were not in the class yet. */
export async function enrol(sql: Sql, lopId: number, userIds: number[]): Promise<number> {
  const { Enrolment, transaction } = modelsOf(sql);
  const members = new Set((await Enrolment.findAll({ where: { lopId }, transaction })).map(({ userId }) => userId));
  const fresh = [...new Set(userIds)].filter((id) => !members.has(id));
  await Enrolment.bulkCreate(
    fresh.map((userId) => ({ lopId, userId })),
    { transaction },
  );
  return fresh.length;
}

export function unenrol(sql: Sql, lopId: number, userIds: number[]): Promise<number> {
  const { Enrolment, transaction } = modelsOf(sql);
  return Enrolment.destroy({ where: { lopId, userId: userIds }, transaction });
}

export async function removeClass(sql: Sql, name: string): Promise<void> {
  const { AssignmentClass, Enrolment, transaction } = modelsOf(sql);
  const found = await findClass(sql, name);
  const use = await AssignmentClass.findOne({ where: { lopId: found.id }, transaction });
  // Removing an assignment's last class would open the assignment to everybody.
  if (use) throw new Conflict(`Assignment ${use.assignmentId} is given to ${found.name}; change its classes first`);
  await Enrolment.destroy({ where: { lopId: found.id }, transaction });
  await found.destroy({ transaction });
}

export async function listClasses(sql: Sql): Promise<{ id: number; name: string; members: string[] }[]> {
  const { Class, Enrolment, User, transaction } = modelsOf(sql);
  const names = new Map((await User.findAll({ transaction })).map(({ id, username }) => [id, username]));
  const enrolments = await Enrolment.findAll({ transaction });
  return (await Class.findAll({ order: ['id'], transaction })).map(({ id, name }) => ({
    id,
    name,
    members: enrolments.flatMap(({ lopId, userId }) => (lopId === id ? (names.get(userId) ?? []) : [])).sort(),
  }));
}
