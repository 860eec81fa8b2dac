import { z } from 'zod';
import type { Assignment } from '../../course/assignments.ts';
import { addAssignment, editAssignment, findAssignment, membersOf, setExtension } from '../../course/assignments.ts';
import { gradesOf } from '../../course/grades.ts';
import { describeLateness, parseLateRule, parsePeriod, readLateRule } from '../../course/late-rule.ts';
import { changeCourse, modelsOf } from '../../course/models.ts';
import { findUser } from '../../course/people.ts';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { parseMoment, showMoment } from '../../schedule/dates.ts';
import { countOf } from '../../support/text.ts';
import { callingReader, MANAGE_SITE, operatorOf, VIEW, withoutWebApp } from '../access.ts';
import { mayRead } from '../class-scope.ts';
import { idParam, inputOf, time, title, wholeNumber } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import type { AssignmentDetail, GradesView } from '../protocol/course.ts';
import type { Services } from '../services.ts';

/** Milliseconds since 1970, or as people type it. */
const moment = z.union([time, z.string().max(100)]);
const FIELDS = {
  name: title,
  startsAt: moment,
  endsAt: moment,
  problems: z
    .array(z.strictObject({ id: wholeNumber(), score: wholeNumber(0, 1_000_000).optional() }))
    .min(1)
    .max(200),
  classes: z.array(title).max(200),
  late: z.string().max(40).transform(parsePeriod),
  penalty: z.string().max(40).transform(parseLateRule),
  isOpen: z.boolean(),
};
const CHANGES = z.object(FIELDS).partial().shape;
const WEEK_MS = 7 * 86_400_000;

async function viewAssignment(db: Queryable, assignment: Assignment, timeZone: string): Promise<AssignmentDetail> {
  const { AssignmentProblem, Extension, User, transaction } = modelsOf(db);
  const { id, name, startTime, finishTime, open, lateRule, extraTime } = assignment;
  const problems = await AssignmentProblem.findAll({ where: { assignmentId: id }, order: ['ordering'], transaction });
  const extensions = await Extension.findAll({ where: { assignmentId: id }, transaction });
  const users = await User.findAll({ where: { id: extensions.map(({ userId }) => userId) }, transaction });
  return {
    id,
    name,
    timeZone,
    startsAt: startTime,
    endsAt: finishTime,
    isOpen: open === 1,
    late: describeLateness(readLateRule(lateRule), extraTime),
    classes: (await membersOf(db, id))?.names ?? [],
    problems: problems.map(({ problemId, problemName, score }) => ({ id: problemId, name: problemName, score })),
    extensions: extensions
      .filter(({ endsAt }) => endsAt > finishTime)
      .map(({ userId, endsAt }) => ({
        username: users.find((user) => user.id === userId)?.username ?? '',
        endsAt,
      })),
  };
}

async function describeDropped(db: Queryable, id: number): Promise<string> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT DISTINCT problem_id AS id FROM submissions WHERE assignment_id = ${id}
     AND problem_id NOT IN (SELECT problem_id FROM assignment_problem WHERE assignment_id = ${id}) ORDER BY 1`,
  );
  return rows
    .map((row) => `. The work on problem ${row.id} no longer counts; name it in --problems to undo that`)
    .join('');
}

export function addAssignmentRoutes(router: Router, { db, site, settings }: Services): void {
  /** The assignment in the path. Refuses a caller who is not on the staff of its class. */
  const assignmentOf = async (tx: Queryable, request: Request): Promise<Assignment> => {
    const assignment = await findAssignment(tx, idParam(request, 'assignment'));
    if (await mayRead(tx, callingReader(request), { assignmentId: assignment.id })) return assignment;
    throw new HttpError(403, "This assignment is another class's; ask an admin for that class");
  };
  const clock = async (): Promise<{
    read: (given: string | number | undefined, needsTime?: boolean) => number | undefined;
    show: (ms: number) => string;
    now: number;
  }> => {
    const [{ timeZone }, now] = [await site.read(db), await db.now()];
    return {
      now,
      read: (given, needsTime) =>
        typeof given === 'string' ? parseMoment(given, timeZone, now, { needsTime }) : given,
      show: (ms) => `${showMoment(ms, timeZone)} (${timeZone})`,
    };
  };
  const regraded = (count: number): string =>
    count > 0 ? `. The late penalty of ${countOf(count, 'submission')} has changed` : '';

  router.group('/assignments/{assignment}', VIEW, () => {
    router.get('/grades', (request) =>
      db.snapshot(async (tx): Promise<GradesView> => {
        const { id, name } = await assignmentOf(tx, request);
        const { problems, rows } = await gradesOf(tx, id);
        return {
          assignment: id,
          name,
          problems,
          total: rows.length,
          offset: 0,
          items: rows.map((row) => ({ key: row.username, ...row })),
        };
      }),
    );
    router.get('/', { middleware: withoutWebApp(settings, 'Assignments') }, async (request) =>
      viewAssignment(db, await assignmentOf(db, request), (await site.read(db)).timeZone),
    );
  });

  router.group(
    '/assignments',
    { middleware: [...MANAGE_SITE.middleware, withoutWebApp(settings, 'Assignments')] },
    () => {
      router.post('/', async (request) => {
        const { late, penalty, ...input } = inputOf(request, {
          ...CHANGES,
          name: FIELDS.name,
          problems: FIELDS.problems,
        });
        const { read, show, now } = await clock();
        const startsAt = read(input.startsAt) ?? now;
        const endsAt = read(input.endsAt) ?? startsAt + WEEK_MS;
        if (penalty?.percent && !late)
          throw new HttpError(400, 'A penalty needs --late, which says how long late work is taken');
        const id = await changeCourse(db, (tx) =>
          addAssignment(tx, {
            ...input,
            startsAt,
            endsAt,
            lateSeconds: late,
            lateRule: penalty,
            makerId: operatorOf(request).id,
          }),
        );
        const whom = input.classes?.join(', ') || 'everybody';
        return new Reply(201, {
          message: `Added assignment ${id}, ${input.name}`,
          note: `It ends at ${show(endsAt)}, and is for ${whom}`,
          id,
        });
      });
      router.patch('/{assignment}', async (request): Promise<Done> => {
        const { late, penalty, ...input } = inputOf(request, CHANGES);
        const { read, show } = await clock();
        const changes = {
          ...input,
          startsAt: read(input.startsAt),
          endsAt: read(input.endsAt, true),
          lateSeconds: late,
          lateRule: penalty,
        };
        if (Object.values(changes).every((value) => value === undefined))
          throw new HttpError(400, 'Name something to change');
        return changeCourse(db, async (tx) => {
          const assignment = await assignmentOf(tx, request);
          const count = await editAssignment(tx, assignment, changes);
          const { id, open, finishTime, lateRule, extraTime } = assignment;
          const state = open
            ? `ends at ${show(finishTime)}; ${describeLateness(readLateRule(lateRule), extraTime)}`
            : 'is closed: students cannot see it or submit to it';
          const dropped = input.problems ? await describeDropped(tx, id) : '';
          return { message: `Changed assignment ${id}. It ${state}${regraded(count)}${dropped}`, count };
        });
      });
      router.match('PUT|DELETE', '/{assignment}/extensions/{username}', async (request): Promise<Done> => {
        const { read, show } = await clock();
        const endsAt = request.method === 'PUT' ? read(inputOf(request, { endsAt: moment }).endsAt, true) : undefined;
        return changeCourse(db, async (tx) => {
          const [assignment, user] = [
            await assignmentOf(tx, request),
            await findUser(tx, request.params.username ?? ''),
          ];
          const count = await setExtension(tx, assignment, user.id, endsAt);
          const closed = assignment.open ? '' : '. The assignment is closed, though; open it for them to submit';
          const isOutside = (await membersOf(tx, assignment.id))?.classOf.has(user.id) === false;
          const outside = isOutside ? '. They are in none of its classes, though; check the name, or enrol them' : '';
          return {
            message: `For ${user.username}, assignment ${assignment.id} ends at ${show(endsAt ?? assignment.finishTime)}${regraded(count)}${closed}${outside}`,
            count,
          };
        });
      });
    },
  );
}
