import type { Queryable } from '../db/database.ts';
import { WallClock } from '../schedule/wall-clock.ts';
import { UserError } from '../support/errors.ts';
import { type Assignment, type AssignmentChanges, addAssignment, membersOf } from './assignments.ts';
import { readLateRule } from './late-rule.ts';
import { modelsOf } from './models.ts';

type Copy = Omit<AssignmentChanges, 'problems'> & { makerId?: number };

/** With one date given, the other moves by as many calendar days, and keeps its time of day. */
function datesOf(
  { startTime, finishTime }: Assignment,
  { startsAt, endsAt }: Copy,
  timeZone: string,
): [number, number] {
  const clock = new WallClock(timeZone);
  const dayOf = (ms: number): number => new Date(clock.shownAt(ms)).setUTCHours(0, 0, 0, 0);
  const moved = (ms: number, from: number, to: number): number => clock.shownAt(ms) + dayOf(to) - dayOf(from);
  if (startsAt !== undefined) return [startsAt, endsAt ?? clock.lastMomentOf(moved(finishTime, startTime, startsAt))];
  if (endsAt !== undefined) return [clock.firstMomentOf(moved(startTime, finishTime, endsAt)), endsAt];
  throw new UserError('The copy needs new dates; give --start, --end or both');
}

/** Copies the problems, their points and the late rule, and nothing that is about students. Returns the copy's id. */
export async function copyAssignment(
  db: Queryable,
  original: Assignment,
  copy: Copy,
  timeZone: string,
): Promise<number> {
  const { AssignmentProblem, transaction } = modelsOf(db);
  const [startsAt, endsAt] = datesOf(original, copy, timeZone);
  // The old classes would get it twice, and with none everybody would.
  if (!copy.classes && (await membersOf(db, original.id)))
    throw new UserError('Say who gets the copy, with --classes and their names or "all"');
  const lateSeconds = copy.lateSeconds ?? original.extraTime;
  if (copy.lateRule?.percent && !lateSeconds)
    throw new UserError('A penalty needs --late, which says how long late work is taken');
  const links = await AssignmentProblem.findAll({
    where: { assignmentId: original.id },
    order: ['ordering'],
    transaction,
  });
  return addAssignment(db, {
    ...copy,
    name: copy.name ?? original.name,
    startsAt,
    endsAt,
    lateSeconds,
    lateRule: copy.lateRule ?? readLateRule(original.lateRule),
    problems: links.map(({ problemId, score }) => ({ id: problemId, score })),
  });
}
