import { isDeepStrictEqual } from 'node:util';
import type { Queryable } from '../db/database.ts';
import { readDeadlines } from '../db/deadlines.ts';
import { manyRows } from '../db/sets.ts';
import { list, sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { groupBy } from '../support/group-by.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import { readStudentChecksums } from './checksum.ts';
import { type HandGrade, readHandGrades } from './hand-grades.ts';
import {
  type Attempt,
  type BoardProblem,
  type BoardUser,
  type Line,
  type Standings,
  type Student,
  standingsOf,
  studentOf,
  type Terms,
} from './standings.ts';

// Whatever this file reads of a student must also be in their checksum, and the rest in the board's. See checksum.ts.

/** One large result would block the event loop. */
const STUDENTS_A_PAGE = 100;

export async function loadTerms(
  db: Queryable,
  assignmentId: number,
  submitPenaltySeconds: number,
): Promise<Terms | undefined> {
  const assignment = await db.first<{ starts: string; ends: string }>(
    sql`SELECT start_time AS starts, finish_time AS ends FROM assignments WHERE id = ${assignmentId}`,
  );
  if (!assignment) return undefined;
  const problems = await db.all<BoardProblem>(
    sql`SELECT a.problem_id AS id, a.problem_name AS name, a.score FROM assignment_problem a
     JOIN problems p ON p.id = a.problem_id WHERE a.assignment_id = ${assignmentId} ORDER BY a.id`,
  );
  const endsAt = parseWecodeTime(assignment.ends) ?? Number.POSITIVE_INFINITY;
  return {
    assignmentId,
    startsAt: parseWecodeTime(assignment.starts) ?? 0,
    endsAt,
    deadlines: Object.fromEntries(await readDeadlines(db, assignmentId, endsAt)),
    submitPenaltySeconds,
    problems: problems.map(({ id, name, score }) => ({ id, name, score })),
  };
}

/** By user id. Of a user's several classes, the one linked last wins. */
async function loadClassNames(db: Queryable, assignmentId: number): Promise<Map<number, string | undefined>> {
  const classes = await db.all<{ id: number; name: string }>(
    sql`SELECT c.id, c.name FROM assignment_lop a JOIN lops c ON c.id = a.lop_id
     WHERE a.assignment_id = ${assignmentId} ORDER BY a.id`,
  );
  if (classes.length === 0) return new Map();
  const members = await manyRows<{ classId: number; userId: number }>(
    db,
    ['classId', 'userId'],
    sql`SELECT lop_id AS classId, user_id AS userId FROM lop_user WHERE lop_id IN (${list(classes.map(({ id }) => id))})`,
  );
  const byClass = new Map(groupBy(members, ({ classId }) => classId));
  return new Map(
    classes.flatMap(({ id, name }) => byClass.get(id)?.map(({ userId }) => [userId, name] as const) ?? []),
  );
}

type Names = Omit<BoardUser, 'className'>;

async function loadNames(db: Queryable, userIds: number[]): Promise<Map<number, Names>> {
  const users = await db.all<Names>(
    sql`SELECT id, username, COALESCE(display_name, '') AS displayName FROM users WHERE id IN (${list(userIds)})`,
  );
  return new Map(users.map((user) => [user.id, user]));
}

/** By user id, oldest first. */
async function loadAttempts(db: Queryable, assignmentId: number, userIds: number[]): Promise<Map<number, Attempt[]>> {
  // `+ 0` keeps the server on the user's index.
  const rows = await manyRows<Attempt & { userId: number }>(
    db,
    ['id', 'userId', 'problemId', 'score', 'isFinal', 'coefficient', 'created'],
    sql`SELECT id, user_id AS userId, problem_id AS problemId, pre_score AS score, is_final AS isFinal, coefficient,
       CASE WHEN is_final = 1 THEN created_at END AS created
     FROM submissions WHERE user_id IN (${list(userIds)}) AND assignment_id + 0 = ${assignmentId}`,
  );
  rows.sort((a, b) => a.id - b.id);
  return new Map(groupBy(rows, ({ userId }) => userId));
}

/** By user id. */
async function loadHandGrades(
  db: Queryable,
  assignmentId: number,
  userIds: number[],
): Promise<Map<number, HandGrade[]>> {
  const grades = await readHandGrades(db, sql`assignment_id = ${assignmentId} AND user_id IN (${list(userIds)})`);
  return new Map(groupBy(grades, ({ userId }) => userId));
}

/** One student's line, without their class. */
export async function loadLine(db: Queryable, terms: Terms, userId: number): Promise<Line | undefined> {
  const own = (await loadNames(db, [userId])).get(userId);
  const attempts = (await loadAttempts(db, terms.assignmentId, [userId])).get(userId) ?? [];
  const handGrades = (await loadHandGrades(db, terms.assignmentId, [userId])).get(userId) ?? [];
  return studentOf(terms, own && { ...own, className: undefined }, attempts, handGrades).line;
}

/**
 * Undefined if there is no such assignment. Given any `earlier` standings, it reads only the students whose rows differ
 * from those, whoever changed them. Call it in a snapshot.
 */
export async function loadStandings(
  db: Queryable,
  assignmentId: number,
  submitPenaltySeconds: number,
  earlier?: Standings,
): Promise<Standings | undefined> {
  const terms = await loadTerms(db, assignmentId, submitPenaltySeconds);
  if (!terms) return undefined;
  const known = isDeepStrictEqual(earlier?.terms, terms) ? earlier?.students : undefined;
  const checksums = await readStudentChecksums(db, assignmentId);
  const classNames = await loadClassNames(db, assignmentId);
  const isChanged = (id: number): boolean => {
    const student = known?.get(id);
    return student?.checksum !== checksums.get(id) || student?.className !== classNames.get(id);
  };

  const changedIds = [...checksums.keys()].filter(isChanged);
  const changed = new Map<number, Student>();
  const yieldIfDue = timeSlicer();
  for (let from = 0; from < changedIds.length; from += STUDENTS_A_PAGE) {
    const ids = changedIds.slice(from, from + STUDENTS_A_PAGE);
    const names = await loadNames(db, ids);
    const attempts = await loadAttempts(db, assignmentId, ids);
    const handGrades = await loadHandGrades(db, assignmentId, ids);
    for (const id of ids) {
      const className = classNames.get(id);
      const own = names.get(id);
      const results = studentOf(terms, own && { ...own, className }, attempts.get(id) ?? [], handGrades.get(id) ?? []);
      changed.set(id, { ...results, checksum: checksums.get(id) as string, className });
    }
    await yieldIfDue();
  }
  const students = [...checksums.keys()].map((id) => [id, (changed.get(id) ?? known?.get(id)) as Student] as const);
  return standingsOf(terms, new Map(students));
}
