import type { Queryable } from '../db/database.ts';
import { readDeadlines } from '../db/deadlines.ts';
import { endsAfterStart } from '../schedule/dates.ts';
import { WallClock } from '../schedule/wall-clock.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { NotFound, UserError } from '../support/errors.ts';
import { groupBy } from '../support/group-by.ts';
import { countOf } from '../support/text.ts';
import { findClass } from './classes.ts';
import type { LateRule } from './late-rule.ts';
import { coefficientOf, endOfPeriod, lateRuleText, readLateRule } from './late-rule.ts';
import type { AssignmentFields, Row } from './models.ts';
import { modelsOf } from './models.ts';
import { updateFinals, updatePenalties } from './regrade.ts';

export type Assignment = Row<AssignmentFields>;

/** What is left out stays as it is. */
export interface AssignmentChanges {
  name?: string;
  startsAt?: number;
  endsAt?: number;
  isOpen?: boolean;
  lateSeconds?: number;
  lateRule?: LateRule;
  /** By name. With none, it is for everybody. */
  classes?: string[];
  /** The whole list, in order. A problem given without a score keeps its old score, or gets 100. */
  problems?: { id: number; score?: number }[];
}

export async function findAssignment(db: Queryable, id: number): Promise<Assignment> {
  const { Assignment, transaction } = modelsOf(db);
  const assignment = await Assignment.findByPk(id, { transaction });
  if (!assignment) throw new NotFound(`There is no assignment ${id}`);
  return assignment;
}

async function setProblems(
  db: Queryable,
  assignmentId: number,
  wanted: NonNullable<AssignmentChanges['problems']>,
): Promise<void> {
  const { AssignmentProblem, Problem, transaction } = modelsOf(db);
  const ids = wanted.map(({ id }) => id);
  if (new Set(ids).size < ids.length) throw new UserError('A problem is named twice; list each problem once');
  const problems = await Problem.findAll({ where: { id: ids }, transaction });
  const old = await AssignmentProblem.findAll({ where: { assignmentId }, transaction });
  const rows = wanted.map(({ id, score }, index) => {
    const problemName = problems.find((problem) => problem.id === id)?.name;
    if (problemName === undefined) throw new NotFound(`There is no problem ${id}`);
    return {
      assignmentId,
      problemId: id,
      problemName,
      ordering: index + 1,
      score: score ?? old.find(({ problemId }) => problemId === id)?.score ?? 100,
    };
  });
  await AssignmentProblem.destroy({ where: { assignmentId }, transaction });
  await AssignmentProblem.bulkCreate(rows, { transaction });
  for (const { problemId, score } of old)
    if (rows.some((row) => row.problemId === problemId && row.score !== score))
      await updateFinals(db, assignmentId, problemId, score);
}

async function setClasses(db: Queryable, assignmentId: number, names: string[]): Promise<void> {
  const { AssignmentClass, transaction } = modelsOf(db);
  const ids = new Set<number>();
  for (const name of names) ids.add((await findClass(db, name)).id);
  await AssignmentClass.destroy({ where: { assignmentId }, transaction });
  await AssignmentClass.bulkCreate(
    [...ids].map((lopId) => ({ assignmentId, lopId })),
    { transaction },
  );
}

/** What an assignment's dates and late rule mean for one student. */
export interface Deadline {
  endsAt: number;
  /** The same as `endsAt` if late work is refused. */
  lateEndsAt: number;
  percentKeptAt: (at: number) => number;
}

export async function lateTermsOf(
  db: Queryable,
  assignment: Assignment,
  timeZone: string,
): Promise<(userId: number) => Deadline> {
  const deadlines = await readDeadlines(db, assignment.id, assignment.finishTime);
  const rule = readLateRule(assignment.lateRule);
  const clock = new WallClock(timeZone);
  return (userId) => {
    const endsAt = deadlines.get(userId) ?? assignment.finishTime;
    return {
      endsAt,
      get lateEndsAt() {
        return endOfPeriod(endsAt, assignment.extraTime, clock);
      },
      percentKeptAt: (at) => coefficientOf(rule, endsAt, at, clock),
    };
  };
}

/** Applies the current deadlines and late rule to past submissions, or to those of some students. Returns how many change. */
export async function regrade(
  db: Queryable,
  assignment: Assignment,
  timeZone: string,
  userIds?: number[],
): Promise<number> {
  const deadlineOf = await lateTermsOf(db, assignment, timeZone);
  const count = await updatePenalties(db, assignment.id, (userId, at) => deadlineOf(userId).percentKeptAt(at), userIds);
  await markScoreboardDue(db, assignment.id);
  return count;
}

async function apply(db: Queryable, assignment: Assignment, changes: AssignmentChanges): Promise<void> {
  const { name, startsAt, endsAt, isOpen, lateSeconds, lateRule, classes, problems } = changes;
  const fields = {
    name,
    startTime: startsAt,
    finishTime: endsAt,
    extraTime: lateSeconds,
    open: isOpen === undefined ? undefined : Number(isOpen),
    lateRule: lateRule && lateRuleText(lateRule),
  };
  assignment.set(Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)));
  if (!endsAfterStart(startsAt ?? assignment.startTime, endsAt ?? assignment.finishTime))
    throw new UserError(
      'The assignment must end after it starts; check the dates, and for one in the past give --start too',
    );
  await assignment.save({ transaction: db.within });
  if (problems) await setProblems(db, assignment.id, problems);
  if (classes) await setClasses(db, assignment.id, classes);
}

export interface NewAssignment extends AssignmentChanges {
  name: string;
  startsAt: number;
  endsAt: number;
  problems: NonNullable<AssignmentChanges['problems']>;
  /** The user who adds it, and so may read its submissions. */
  makerId?: number;
}

export async function addAssignment(db: Queryable, given: NewAssignment): Promise<number> {
  const { Assignment, Language, transaction } = modelsOf(db);
  const languageIds = (await Language.findAll({ order: ['id'], transaction })).map(({ id }) => id).join(', ');
  const assignment = Assignment.build({
    open: 1,
    scoreBoard: 1,
    extraTime: 0,
    lateRule: '100',
    userId: given.makerId ?? null,
    languageIds,
  });
  await apply(db, assignment, given);
  return assignment.id;
}

/** Returns the number of submissions whose late penalty has changed. */
export async function editAssignment(
  db: Queryable,
  assignment: Assignment,
  changes: AssignmentChanges,
  timeZone: string,
): Promise<number> {
  const { ClassDeadline, transaction } = modelsOf(db);
  await apply(db, assignment, changes);
  const deadlines = await ClassDeadline.findAll({ where: { assignmentId: assignment.id }, transaction });
  if (deadlines.some(({ endsAt }) => !endsAfterStart(assignment.startTime, endsAt)))
    throw new UserError(
      'It would start after the deadline of a class; change that first with "wecode assignment deadline"',
    );
  if (changes.endsAt !== undefined || changes.lateRule) return regrade(db, assignment, timeZone);
  // A new name or a closing must not work out anew the penalties that an earlier release has stored.
  await markScoreboardDue(db, assignment.id);
  return 0;
}

/** Without `endsAt` it removes the extension. Returns the number of submissions whose late penalty has changed. */
export async function setExtension(
  db: Queryable,
  assignment: Assignment,
  userId: number,
  endsAt: number | undefined,
  timeZone: string,
): Promise<number> {
  const { Extension, transaction } = modelsOf(db);
  await Extension.destroy({ where: { assignmentId: assignment.id, userId }, transaction });
  const usual = (await lateTermsOf(db, assignment, timeZone))(userId).endsAt;
  if (endsAt !== undefined && endsAt <= usual) {
    const which =
      usual === assignment.finishTime ? "the assignment's own deadline" : "the deadline of the student's class";
    throw new UserError(`An extension must end after ${which}`);
  }
  if (endsAt !== undefined) await Extension.create({ assignmentId: assignment.id, userId, endsAt }, { transaction });
  return regrade(db, assignment, timeZone, [userId]);
}

/** The classes that have the assignment, and their members. Undefined if it has no class, and so is for everybody. */
export async function membersOf(
  db: Queryable,
  assignmentId: number,
): Promise<{ names: string[]; classesOf: Map<number, string[]> } | undefined> {
  const { AssignmentClass, Class, Enrolment, transaction } = modelsOf(db);
  const ids = (await AssignmentClass.findAll({ where: { assignmentId }, transaction })).map(({ lopId }) => lopId);
  if (ids.length === 0) return undefined;
  const names = new Map((await Class.findAll({ where: { id: ids }, transaction })).map(({ id, name }) => [id, name]));
  const enrolments = await Enrolment.findAll({ where: { lopId: ids }, order: ['lopId'], transaction });
  const byUser = groupBy(enrolments, ({ userId }) => userId);
  return {
    names: [...names.values()],
    classesOf: new Map(byUser.map(([userId, own]) => [userId, own.map(({ lopId }) => names.get(lopId) ?? '')])),
  };
}

/** A student sees an assignment that has begun, is not closed, and is given to them. */
export async function isVisibleTo(
  db: Queryable,
  { id, open, startTime }: Assignment,
  userId: number,
  now: number,
): Promise<boolean> {
  if (!open || now < startTime) return false;
  const { AssignmentClass, Enrolment, transaction } = modelsOf(db);
  const lopId = (await AssignmentClass.findAll({ where: { assignmentId: id }, transaction })).map((link) => link.lopId);
  return lopId.length === 0 || (await Enrolment.count({ where: { lopId, userId }, transaction })) > 0;
}

/** Added to a message about a change of deadlines. */
export const describeRegraded = (count: number): string =>
  count > 0 ? `. The late penalty of ${countOf(count, 'submission')} has changed` : '';

/** Added to a message about a student, since a mistyped name would otherwise become a row of the grades. */
export const OUTSIDE_ITS_CLASSES = '. They are in none of its classes, though; check the name, or enrol them';
