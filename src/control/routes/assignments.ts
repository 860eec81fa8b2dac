import {
  addAssignment,
  describeRegraded,
  editAssignment,
  findAssignment,
  lateTermsOf,
  membersOf,
  OUTSIDE_ITS_CLASSES,
  setExtension,
} from '../../course/assignments.ts';
import { classDeadlinesOf, setClassDeadline } from '../../course/class-deadlines.ts';
import { findClass } from '../../course/classes.ts';
import { copyAssignment } from '../../course/copy-assignment.ts';
import { gradeOf, gradesOf } from '../../course/grades.ts';
import { describeLateness, readLateRule } from '../../course/late-rule.ts';
import { changeCourse, modelsOf } from '../../course/models.ts';
import { findUser } from '../../course/people.ts';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import { isWholeDay, parseMoment, type Reading, showMoment } from '../../schedule/dates.ts';
import { sumOfPoints } from '../../scoreboard/points.ts';
import { countOf } from '../../support/text.ts';
import type * as api from '../api/assignments.ts';
import type { Done } from '../api/common.ts';
import { viewAssignment } from '../queries/assignments.ts';
import { outdatedGrades } from '../queries/outdated.ts';
import { pageOf } from '../queries/page.ts';
import { listAssignments, viewScoreboard } from '../queries/scoreboards.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const WEEK_MS = 7 * 86_400_000;
const DEADLINE: Reading = { isDeadline: true, needsTime: true };

/** Reads and shows times in the site's zone. */
interface SiteClock {
  now: number;
  timeZone: string;
  read: (given: string | number | undefined, reading?: Reading) => number | undefined;
  show: (ms: number) => string;
}

async function clockOf({ db, site }: Services): Promise<SiteClock> {
  const { timeZone } = await site.read(db);
  const now = await db.now();
  return {
    now,
    timeZone,
    read: (given, reading) => (typeof given === 'string' ? parseMoment(given, timeZone, now, reading) : given),
    show: (ms) => `${showMoment(ms, timeZone)} (${timeZone})`,
  };
}

/** Most people who name only a day mean its end. */
function describeWholeDay(id: number, endsAt: number, timeZone: string): string {
  const [day] = showMoment(endsAt, timeZone).split(' ');
  return `. A date with no time means the start of that day. For its end, run: wecode assignment edit ${id} --end "${day} 23:59"`;
}

async function describeDropped(db: Queryable, id: number): Promise<string> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT problem_id AS id FROM (SELECT problem_id FROM submissions WHERE assignment_id = ${id}
       UNION SELECT problem_id FROM wq_hand_grades WHERE assignment_id = ${id}) graded
     WHERE problem_id NOT IN (SELECT problem_id FROM assignment_problem WHERE assignment_id = ${id}) ORDER BY 1`,
  );
  return rows
    .map((row) => `. The work on problem ${row.id} no longer counts; name it in --problems to undo that`)
    .join('');
}

async function describeHandGradesAbove(db: Queryable, id: number): Promise<string> {
  const rows = await db.all<{ id: number; count: number }>(
    sql`SELECT h.problem_id AS id, COUNT(*) AS count FROM wq_hand_grades h
     JOIN assignment_problem l ON l.assignment_id = h.assignment_id AND l.problem_id = h.problem_id
     WHERE h.assignment_id = ${id} AND h.points > l.score GROUP BY h.problem_id ORDER BY 1`,
  );
  return rows
    .map(
      (row) =>
        `. Problem ${row.id} is now worth less than ${countOf(row.count, 'grade')} set by hand; see "wecode grade set"`,
    )
    .join('');
}

/** Without `given` it ends the extension. */
async function extend(services: Services, id: number, username: string, given?: string | number): Promise<Done> {
  const { read, show, timeZone } = await clockOf(services);
  const endsAt = read(given, DEADLINE);
  return changeCourse(services.db, async (tx) => {
    const assignment = await findAssignment(tx, id);
    const user = await findUser(tx, username);
    const count = await setExtension(tx, assignment, user.id, endsAt, timeZone);
    const closed = assignment.open ? '' : '. The assignment is closed, though; open it for them to submit';
    const isOutside = (await membersOf(tx, id))?.classesOf.has(user.id) === false;
    const outside = isOutside ? OUTSIDE_ITS_CLASSES : '';
    const deadline = (await lateTermsOf(tx, assignment, timeZone))(user.id);
    const ends = `For ${user.username}, assignment ${id} ends at ${show(deadline.endsAt)}`;
    return { message: `${ends}${describeRegraded(count)}${closed}${outside}`, count };
  });
}

/** Without `given` the class has the assignment's deadline again. */
async function setDeadline(services: Services, id: number, name: string, given?: string | number): Promise<Done> {
  const { read, show, timeZone } = await clockOf(services);
  const endsAt = read(given, DEADLINE);
  return changeCourse(services.db, async (tx) => {
    const { Enrolment, transaction } = modelsOf(tx);
    const assignment = await findAssignment(tx, id);
    const found = await findClass(tx, name);
    const count = await setClassDeadline(tx, assignment, found.id, endsAt, timeZone);
    const members = await membersOf(tx, id);
    const enrolments = await Enrolment.findAll({ where: { lopId: found.id }, transaction });
    const isOutside =
      members && !members.names.includes(found.name) && !enrolments.some(({ userId }) => members.classesOf.has(userId));
    const outside = isOutside ? '. Nobody in that class has the assignment, though; add the class with --classes' : '';
    const ends = `For the class ${found.name}, assignment ${id} ends at ${show(endsAt ?? assignment.finishTime)}`;
    return { message: `${ends}${describeRegraded(count)}${outside}`, count };
  });
}

export function assignmentHandlers(services: Services): Handlers<typeof api> {
  const { db, site, scoreboards } = services;
  return {
    async 'GET /scoreboards'(window, { scope }) {
      return { ...(await listAssignments(db, window, scope)), timeZone: (await site.read(db)).timeZone };
    },

    async 'GET /scoreboards/{assignment}'({ assignment, format, limit, ...query }) {
      // Read first, so that a rejudge in between cannot make old points look current. Only an export must be exact.
      const outdated = await outdatedGrades(services, assignment, { mayBeOld: limit !== 'all' });
      const standings = await scoreboards.read(assignment, db);
      if (!standings) throw new HttpError(404, `There is no assignment ${assignment}`);
      if (format !== 'html')
        return viewScoreboard(db, standings, outdated, {
          ...query,
          limit: limit === 'all' ? standings.lines.length : limit,
        });
      const html = await scoreboards.html(standings);
      return new Reply(200, html, { 'Content-Type': 'text/html; charset=utf-8' });
    },

    async 'GET /assignments/{assignment}/grades'({ assignment, ...query }) {
      // Counted first, so that a rejudge in between cannot make old points look current.
      const outdated = await outdatedGrades(services, assignment);
      return db.snapshot(async (tx) => {
        const { name } = await findAssignment(tx, assignment);
        const { problems, rows } = await gradesOf(tx, scoreboards, assignment);
        const page = pageOf(
          rows.map((row) => ({ key: row.username, ...row })),
          { ...query, limit: query.limit ?? rows.length },
          ({ key: _, byHand: __, points, ...row }) => ({
            ...row,
            ...Object.fromEntries(points.map((each, at) => [`points${at}`, each])),
          }),
        );
        const items = page.items.map((row) => ({
          ...row,
          outdated: problems.map(({ id }) => outdated.has(row.username, id)),
        }));
        return { assignment, name, problems, outdated: outdated.count, ...page, items };
      });
    },

    async 'GET /assignments/{assignment}/grades/{username}'({ assignment, username }) {
      const user = await findUser(db, username);
      const found = await services.gradeEvents.read(assignment, user.id);
      if (!found) throw new HttpError(404, `There is no assignment ${assignment}`);
      const problems = found.terms.problems.map((problem) => gradeOf(problem, found.line?.cells.get(problem.id)));
      const total = sumOfPoints(problems.map(({ points }) => points));
      return { assignment, username: user.username, problems, total };
    },

    async 'GET /assignments/{assignment}'({ assignment }) {
      return viewAssignment(db, await findAssignment(db, assignment), (await site.read(db)).timeZone);
    },

    async 'POST /assignments'({ late, penalty, ...input }, { me }) {
      const { read, show, now, timeZone } = await clockOf(services);
      const startsAt = read(input.startsAt) ?? now;
      const endsAt = read(input.endsAt, { isDeadline: true }) ?? startsAt + WEEK_MS;
      if (penalty?.percent && !late)
        throw new HttpError(400, 'A penalty needs --late, which says how long late work is taken');
      const terms = { ...input, startsAt, endsAt, lateSeconds: late, lateRule: penalty, makerId: me.account.id };
      const id = await changeCourse(db, (tx) => addAssignment(tx, terms));
      const whom = input.classes?.join(', ') || 'everybody';
      const hasNoTime = typeof input.endsAt === 'string' && isWholeDay(input.endsAt);
      return {
        message: `Added assignment ${id}, ${input.name}`,
        note: `It ends at ${show(endsAt)}, and is for ${whom}${hasNoTime ? describeWholeDay(id, endsAt, timeZone) : ''}`,
        id,
      };
    },

    async 'PATCH /assignments/{assignment}'({ assignment: id, late, penalty, ...input }) {
      const { read, show, timeZone } = await clockOf(services);
      const times = { startsAt: read(input.startsAt), endsAt: read(input.endsAt, DEADLINE) };
      const changes = { ...input, ...times, lateSeconds: late, lateRule: penalty };
      if (Object.values(changes).every((value) => value === undefined))
        throw new HttpError(400, 'Name something to change');
      return changeCourse(db, async (tx) => {
        const assignment = await findAssignment(tx, id);
        const count = await editAssignment(tx, assignment, changes, timeZone);
        const { open, finishTime, lateRule, extraTime } = assignment;
        const state = open
          ? `ends at ${show(finishTime)}; ${describeLateness(readLateRule(lateRule), extraTime)}`
          : 'is closed: students cannot see it or submit to it';
        const dropped = input.problems ? (await describeDropped(tx, id)) + (await describeHandGradesAbove(tx, id)) : '';
        const own = (input.endsAt === undefined ? [] : await classDeadlinesOf(tx, id))
          .map((each) => `. The class ${each.class} keeps its own deadline, ${show(each.endsAt)}`)
          .join('');
        const called = input.name === undefined ? '' : `, which is now called ${input.name}`;
        return {
          message: `Changed assignment ${id}${called}. It ${state}${own}${describeRegraded(count)}${dropped}`,
          count,
        };
      });
    },

    async 'POST /assignments/{assignment}/copy'({ assignment, late, penalty, ...input }, { me }) {
      const { read, show, timeZone } = await clockOf(services);
      const times = { startsAt: read(input.startsAt), endsAt: read(input.endsAt, DEADLINE) };
      const terms = { ...input, ...times, lateSeconds: late, lateRule: penalty, makerId: me.account.id };
      const { id, name, startTime, finishTime } = await changeCourse(db, async (tx) =>
        findAssignment(tx, await copyAssignment(tx, await findAssignment(tx, assignment), terms, timeZone)),
      );
      return {
        message: `Added assignment ${id}, ${name}, as a copy of assignment ${assignment}`,
        note: `It starts at ${show(startTime)}, ends at ${show(finishTime)}, and is for ${input.classes?.join(', ') || 'everybody'}`,
        id,
      };
    },

    'PUT /assignments/{assignment}/deadlines': (input) =>
      setDeadline(services, input.assignment, input.class, input.endsAt),
    'DELETE /assignments/{assignment}/deadlines': (input) => setDeadline(services, input.assignment, input.class),
    'PUT /assignments/{assignment}/extensions/{username}': ({ assignment, username, endsAt }) =>
      extend(services, assignment, username, endsAt),
    'DELETE /assignments/{assignment}/extensions/{username}': ({ assignment, username }) =>
      extend(services, assignment, username),
  };
}
