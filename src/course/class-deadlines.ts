import type { Queryable } from '../db/database.ts';
import { readDeadlines } from '../db/deadlines.ts';
import { endsAfterStart } from '../schedule/dates.ts';
import { UserError } from '../support/errors.ts';
import { type Assignment, regrade } from './assignments.ts';
import { modelsOf } from './models.ts';

export async function classDeadlinesOf(
  db: Queryable,
  assignmentId: number,
): Promise<{ class: string; endsAt: number }[]> {
  const { Class, ClassDeadline, transaction } = modelsOf(db);
  const deadlines = await ClassDeadline.findAll({ where: { assignmentId }, order: ['endsAt', 'lopId'], transaction });
  const classes = await Class.findAll({ where: { id: deadlines.map(({ lopId }) => lopId) }, transaction });
  return deadlines.map(({ lopId, endsAt }) => ({ class: classes.find(({ id }) => id === lopId)?.name ?? '', endsAt }));
}

/** Runs `change`, and updates the penalties of those students whose deadline it has moved. Returns how many change. */
async function changingDeadlines(
  db: Queryable,
  assignments: Assignment[],
  timeZone: string,
  change: () => Promise<unknown>,
): Promise<number> {
  const read = ({ id, finishTime }: Assignment): Promise<Map<number, number>> => readDeadlines(db, id, finishTime);
  const earlier = new Map<Assignment, Map<number, number>>();
  for (const assignment of assignments) earlier.set(assignment, await read(assignment));
  await change();
  let count = 0;
  for (const [assignment, before] of earlier) {
    const after = await read(assignment);
    const moved = [...new Set([...before.keys(), ...after.keys()])].filter((id) => before.get(id) !== after.get(id));
    if (moved.length > 0) count += await regrade(db, assignment, timeZone, moved);
  }
  return count;
}

/** Without `endsAt` it removes the deadline. Returns the number of submissions whose late penalty has changed. */
export async function setClassDeadline(
  db: Queryable,
  assignment: Assignment,
  lopId: number,
  endsAt: number | undefined,
  timeZone: string,
): Promise<number> {
  const { ClassDeadline, transaction } = modelsOf(db);
  if (endsAt !== undefined && !endsAfterStart(assignment.startTime, endsAt))
    throw new UserError("A class's deadline must be after the assignment starts");
  return changingDeadlines(db, [assignment], timeZone, async () => {
    await ClassDeadline.destroy({ where: { assignmentId: assignment.id, lopId }, transaction });
    if (endsAt !== undefined)
      await ClassDeadline.create({ assignmentId: assignment.id, lopId, endsAt }, { transaction });
  });
}

/**
 * Every change of who is in a class goes through this, since the class's deadlines follow its members. Returns the number
 * of submissions whose late penalty has changed.
 */
export async function changingMembers(
  db: Queryable,
  classIds: number[],
  timeZone: string,
  change: () => Promise<unknown>,
): Promise<number> {
  const { Assignment, ClassDeadline, transaction } = modelsOf(db);
  const deadlines = await ClassDeadline.findAll({ where: { lopId: classIds }, transaction });
  const assignments = await Assignment.findAll({
    where: { id: deadlines.map((each) => each.assignmentId) },
    transaction,
  });
  return changingDeadlines(db, assignments, timeZone, change);
}
