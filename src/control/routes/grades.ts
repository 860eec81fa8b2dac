import { findAssignment, membersOf, OUTSIDE_ITS_CLASSES } from '../../course/assignments.ts';
import { findClass } from '../../course/classes.ts';
import { assignmentsOfGradebook, gradebookOf } from '../../course/gradebook.ts';
import { type Grade, gradesOfUser } from '../../course/grades.ts';
import { removeHandGrade, setHandGrade } from '../../course/hand-grades.ts';
import { changeCourse } from '../../course/models.ts';
import { findUser, staffIds } from '../../course/people.ts';
import type { Queryable } from '../../db/database.ts';
import { HttpError } from '../../router/reply.ts';
import type * as api from '../api/grades.ts';
import { outdatedGrades } from '../queries/outdated.ts';
import { pageOf } from '../queries/page.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const NOT_BESIDE_WEB_APP =
  'This site has a Wecode web app, whose pages would show the student other points; correct the grade in what you export';

async function findGrade(
  db: Queryable,
  assignmentId: number,
  userId: number,
  problemId: number,
): Promise<Grade | undefined> {
  return (await gradesOfUser(db, assignmentId, userId)).find(({ id }) => id === problemId);
}

/** For the message, which the audit log keeps. So the log has the points before each change. */
function describeEarlier(grade: Grade | undefined): string {
  if (!grade || grade.points === null) return '';
  return `, in place of ${grade.points} ${grade.byHand ? 'set by hand' : `from submission ${grade.final?.submission}`}`;
}

async function describeDoubt(db: Queryable, assignmentId: number, userId: number): Promise<string> {
  if ((await staffIds(db)).includes(userId)) return '. They are staff, though, and have no row in the grades';
  return (await membersOf(db, assignmentId))?.classesOf.has(userId) === false ? OUTSIDE_ITS_CLASSES : '';
}

export function gradeHandlers(services: Services): Handlers<typeof api> {
  const { db, site, scoreboards } = services;
  return {
    async 'GET /gradebook'({ class: className, assignment, ...query }, { scope, mayBeOld }) {
      if (assignment !== undefined) await findAssignment(db, assignment);
      const ids = assignment === undefined ? scope.assignments : [assignment];
      const classId = className === undefined ? undefined : (await findClass(db, className)).id;
      // Counted first, so that a rejudge in between cannot make old points look current.
      const outdated = new Map<number, number>();
      for (const { id } of await assignmentsOfGradebook(db, ids, classId))
        outdated.set(id, (await outdatedGrades(services, id, { mayBeOld })).count);
      const { assignments, rows } = await db.snapshot((tx) => gradebookOf(tx, scoreboards, ids, classId));
      const page = pageOf(
        rows.map((row) => ({ key: row.username, ...row })),
        { ...query, limit: query.limit ?? rows.length },
        ({ key: _, points, ...row }) => ({
          ...row,
          ...Object.fromEntries(points.map((each, at) => [`points${at}`, each])),
        }),
      );
      return { assignments: assignments.map((each) => ({ ...each, outdated: outdated.get(each.id) ?? 0 })), ...page };
    },

    async 'PUT /assignments/{assignment}/grades/{username}'({ assignment, username, problem, points, comment = '' }) {
      if ((await site.read(db)).hasWebApp) throw new HttpError(409, NOT_BESIDE_WEB_APP);
      return changeCourse(db, async (tx) => {
        await findAssignment(tx, assignment);
        const user = await findUser(tx, username);
        const earlier = await findGrade(tx, assignment, user.id, problem);
        await setHandGrade(tx, { assignmentId: assignment, userId: user.id, problemId: problem, points, comment });
        const has = `${user.username} has ${points} of ${earlier?.score} points for problem ${problem}`;
        return { message: `${has}${describeEarlier(earlier)}${await describeDoubt(tx, assignment, user.id)}` };
      });
    },

    'DELETE /assignments/{assignment}/grades/{username}': ({ assignment, username, problem }) =>
      changeCourse(db, async (tx) => {
        await findAssignment(tx, assignment);
        const user = await findUser(tx, username);
        const earlier = await findGrade(tx, assignment, user.id, problem);
        if (!(await removeHandGrade(tx, { assignmentId: assignment, userId: user.id, problemId: problem })))
          throw new HttpError(
            404,
            `${user.username} has no grade set by hand for problem ${problem} of assignment ${assignment}`,
          );
        const has = earlier?.final ? `${earlier.final.points} of ${earlier.score} points` : 'no points';
        return { message: `${user.username} has ${has} for problem ${problem}${describeEarlier(earlier)}` };
      }),
  };
}
