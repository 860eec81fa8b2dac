import { z } from 'zod';
import type { Assignment } from '../../course/assignments.ts';
import { coefficientAt, deadlinesOf, findAssignment, isVisibleTo } from '../../course/assignments.ts';
import { gradesOf } from '../../course/grades.ts';
import { describeLateness, readLateRule } from '../../course/late-rule.ts';
import { changeCourse, modelsOf } from '../../course/models.ts';
import { publicFilesOf } from '../../course/statement.ts';
import { storeSubmission } from '../../course/submit.ts';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { RouteOptions, Router } from '../../router/router.ts';
import { enqueue } from '../../submissions/enqueue.ts';
import { formatAge } from '../../support/durations.ts';
import { countOf } from '../../support/text.ts';
import { LOGGED_IN, operatorOf, withoutWebApp } from '../access.ts';
import { base64, idParam, inputOf, title, WINDOW, wholeNumber } from '../input.ts';
import { LARGEST_SUBMITTED_BYTES, PERMISSION } from '../protocol/common.ts';
import type { MyAssignment, MyProblem } from '../protocol/course.ts';
import { pageOf } from '../queries/page.ts';
import { listSubmissions } from '../queries/submissions.ts';
import type { Services } from '../services.ts';

// What any account may do for itself, on a site that has no web app.

const HOUR_MS = 3600_000;

/** The same answer whether it is hidden or does not exist. */
const noSuchProblem = (assignment: number, problem: number): HttpError =>
  new HttpError(404, `You have no open assignment ${assignment} with a problem ${problem}`);

/** Throws unless a student may submit now. */
async function requireMaySubmit(
  db: Queryable,
  assignment: Assignment,
  problemId: number,
  userId: number,
  mostAnHour: number,
): Promise<void> {
  const [assignmentId, now] = [assignment.id, await db.now()];
  const lastMoment = (await deadlinesOf(db, assignment))(userId) + 1000 * assignment.extraTime + 999;
  if (!(await isVisibleTo(db, assignment, userId, now)) || now > lastMoment)
    throw new HttpError(403, `Assignment ${assignmentId} is not open now`);
  const isQueued = await db.first(
    sql`SELECT 1 FROM submissions s JOIN queue_items q ON q.submission_id = s.id WHERE s.user_id = ${userId} AND s.assignment_id = ${assignmentId} AND s.problem_id = ${problemId}`,
  );
  if (isQueued) throw new HttpError(409, 'Your last submission to this problem is still in the queue');
  const oldest = await db.first<{ created: string }>(
    sql`SELECT created_at AS created FROM submissions WHERE user_id = ${userId} ORDER BY id DESC LIMIT 1 OFFSET ${mostAnHour - 1}`,
  );
  const waitMs = (parseWecodeTime(oldest?.created ?? null) ?? 0) + HOUR_MS - now;
  if (waitMs > 0)
    throw new HttpError(
      429,
      `You may submit ${countOf(mostAnHour, 'time')} an hour; try again in ${formatAge(waitMs)}`,
    );
}

async function submit({ db, site, queue, settings }: Services, request: Request): Promise<Reply> {
  const source = base64.refine(({ length }) => length <= LARGEST_SUBMITTED_BYTES, 'must be at most 256 KiB');
  const input = inputOf(request, {
    assignment: wholeNumber(),
    problem: wholeNumber(),
    language: z.string().max(8),
    source,
    user: title.optional(),
  });
  const { assignment: assignmentId, problem: problemId } = input;
  const me = operatorOf(request);
  const isStaff = me.permissions.includes(PERMISSION.manageSite);
  if (input.user !== undefined && !isStaff) throw new HttpError(403, 'Your role may not submit for another user');
  const { assignmentsRoot } = await site.read(db);
  const { id, coefficient } = await changeCourse(db, async (tx) => {
    const { AssignmentProblem, User, transaction } = modelsOf(tx);
    const user = await User.findOne({ where: { username: input.user ?? me.username }, transaction });
    if (!user) throw new HttpError(400, `There is no user "${input.user ?? me.username}"; name the user to submit for`);
    if (!(await AssignmentProblem.count({ where: { assignmentId, problemId }, transaction })))
      throw new HttpError(404, `Assignment ${assignmentId} has no problem ${problemId}`);
    const assignment = await findAssignment(tx, assignmentId);
    if (!isStaff) await requireMaySubmit(tx, assignment, problemId, user.id, settings.submissionsAnHour);
    const now = await tx.now();
    const kept = coefficientAt(assignment, (await deadlinesOf(tx, assignment))(user.id), now);
    const stored = await storeSubmission(tx, assignmentsRoot, {
      user,
      assignmentId,
      problemId,
      extension: input.language,
      source: input.source,
      coefficient: kept,
      at: now,
    });
    await enqueue(tx, [stored], 'judge');
    return { id: stored, coefficient: Number(kept) };
  });
  queue.work();
  return new Reply(201, {
    message: `Submission ${id} is queued${coefficient < 100 ? `. It is late, and keeps ${coefficient}% of its points` : ''}`,
    id,
    coefficient,
  });
}

async function myAssignments(db: Queryable, userId: number): Promise<MyAssignment[]> {
  const [{ Assignment, transaction }, now] = [modelsOf(db), await db.now()];
  const views: MyAssignment[] = [];
  for (const assignment of await Assignment.findAll({
    where: { open: 1 },
    order: [['finishTime', 'DESC']],
    transaction,
  })) {
    if (!(await isVisibleTo(db, assignment, userId, now))) continue;
    const { id, name, lateRule, extraTime } = assignment;
    const [endsAt, { problems, rows }] = [(await deadlinesOf(db, assignment))(userId), await gradesOf(db, id, userId)];
    views.push({
      key: String(id),
      id,
      name,
      endsAt,
      late: describeLateness(readLateRule(lateRule), extraTime),
      takesWork: now <= endsAt + 1000 * extraTime,
      problems: problems.map((problem, at) => ({ ...problem, points: rows[0]?.points[at] ?? null })),
    });
  }
  return views;
}

export function addStudentRoutes(router: Router, services: Services): void {
  const { db, site, settings } = services;
  const ownSiteOnly = (page: string): RouteOptions => ({
    middleware: [LOGGED_IN.middleware, withoutWebApp(settings, page)],
  });
  const myId = (request: Request): number => {
    const { id } = operatorOf(request);
    if (id === undefined)
      throw new HttpError(400, 'You are here as the daemon\'s own user, who has no account; run "wecode login"');
    return id;
  };

  router.post('/submissions', ownSiteOnly('Submit'), (request) => submit(services, request));

  router.group('/my', ownSiteOnly('Assignments'), () => {
    router.get('/assignments', async (request) => ({
      timeZone: (await site.read(db)).timeZone,
      ...pageOf(await myAssignments(db, myId(request)), inputOf(request, WINDOW)),
    }));
    router.get('/submissions', async (request) => {
      const query = inputOf(request, {
        ...WINDOW,
        assignment: wholeNumber().optional(),
        problem: wholeNumber().optional(),
      });
      return {
        timeZone: (await site.read(db)).timeZone,
        ...(await listSubmissions(db, query, sql`s.user_id = ${myId(request)}`)),
      };
    });
    router.get('/assignments/{assignment}/problems/{problem}', async (request): Promise<MyProblem> => {
      const [assignmentId, problemId] = [idParam(request, 'assignment'), idParam(request, 'problem')];
      const { Assignment, AssignmentProblem, Language, ProblemLimit } = modelsOf(db);
      const [assignment, link] = [
        await Assignment.findByPk(assignmentId),
        await AssignmentProblem.findOne({ where: { assignmentId, problemId } }),
      ];
      if (!assignment || !link || !(await isVisibleTo(db, assignment, myId(request), await db.now())))
        throw noSuchProblem(assignmentId, problemId);
      const [languages, limits] = [
        await Language.findAll(),
        await ProblemLimit.findAll({ where: { problemId }, order: ['languageId'] }),
      ];
      return {
        id: problemId,
        name: link.problemName,
        score: link.score,
        limits: limits.map(({ languageId, timeLimit, memoryLimit }) => ({
          language: languages.find(({ id }) => id === languageId)?.extension ?? '',
          timeLimitMs: timeLimit,
          memoryLimitKb: memoryLimit,
        })),
        ...(await publicFilesOf(problemFolderOf((await site.read(db)).assignmentsRoot, problemId))),
      };
    });
  });
}
