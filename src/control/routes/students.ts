import {
  type Assignment,
  type Deadline,
  findAssignment,
  isVisibleTo,
  lateTermsOf,
  membersOf,
  OUTSIDE_ITS_CLASSES,
} from '../../course/assignments.ts';
import { gradesOfUser } from '../../course/grades.ts';
import { describeLateness, isAfter, readLateRule } from '../../course/late-rule.ts';
import { changeCourse, modelsOf } from '../../course/models.ts';
import { storeSubmission } from '../../course/submit.ts';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { includes } from '../../grades/scope.ts';
import { HttpError } from '../../router/reply.ts';
import { showMoment } from '../../schedule/dates.ts';
import { enqueue } from '../../submissions/enqueue.ts';
import { HOLD_MATCHES_ITEM } from '../../submissions/hold.ts';
import { isOfPausedProblem } from '../../submissions/ready.ts';
import { formatAge } from '../../support/durations.ts';
import { countOf } from '../../support/text.ts';
import type { Checked, Output } from '../api/index.ts';
import type * as api from '../api/students.ts';
import type { Policy } from '../policy.ts';
import { describeOwnProblem, findOwnProblem, whyNotOffered } from '../queries/own-problem.ts';
import { describeOwnSubmission } from '../queries/own-result.ts';
import { pageOf } from '../queries/page.ts';
import { listSubmissions } from '../queries/submissions.ts';
import type { Services } from '../services.ts';
import { sampleTrier } from '../try-samples.ts';
import type { Call, Handlers } from './handlers.ts';

const HOUR_MS = 3600_000;

/** Throws unless a student may submit now. */
async function requireMaySubmit(
  db: Queryable,
  assignment: Assignment,
  userId: number,
  mostAnHour: number,
  { lateEndsAt }: Deadline,
  now: number,
): Promise<void> {
  const assignmentId = assignment.id;
  if (!(await isVisibleTo(db, assignment, userId, now)))
    throw new HttpError(403, `Assignment ${assignmentId} is not open now, or is not for your class`);
  if (isAfter(now, lateEndsAt))
    throw new HttpError(403, `Assignment ${assignmentId} is not open now: its deadline has passed`);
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

/** A rejudge, a paused problem or a fault of ours must not keep the student from sending another. */
async function requireNoneQueued(
  db: Queryable,
  assignmentId: number,
  problemId: number,
  userId: number,
): Promise<void> {
  const isQueued = await db.first(
    sql`SELECT 1 FROM submissions s JOIN queue_items q ON q.submission_id = s.id
    WHERE s.user_id = ${userId} AND s.assignment_id = ${assignmentId} AND s.problem_id = ${problemId}
      AND q.type = 'judge' AND NOT ${isOfPausedProblem('q')} AND NOT EXISTS (SELECT 1 FROM wq_holds h WHERE ${HOLD_MATCHES_ITEM})`,
  );
  if (isQueued) throw new HttpError(409, 'Your last submission to this problem is still in the queue');
}

/** Only staff can submit after late work has ended, and they must not overlook what it is worth. */
function describeLateWork({ endsAt, lateEndsAt, percentKeptAt }: Deadline, at: number, timeZone: string): string {
  if (!isAfter(at, endsAt)) return '';
  const percent = percentKeptAt(at);
  const keeps = `keeps ${percent === 100 ? 'all' : `${percent}%`} of its points`;
  if (!isAfter(at, lateEndsAt)) return `. It is late, and ${keeps}`;
  const ended = lateEndsAt === endsAt ? 'the deadline was' : 'late work ended at';
  const when = `${showMoment(lateEndsAt, timeZone)} (${timeZone})`;
  return `. It is late, and ${keeps}, though ${ended} ${when}. To give other points, use "wecode grade set"`;
}

async function submit(
  services: Services,
  input: Checked<'POST /submissions'>,
  { me, scope }: Call,
): Promise<Output<'POST /submissions'>> {
  const { db, site, queue, settings } = services;
  const { assignment: assignmentId, problem: problemId } = input;
  // At a deadline the whole class waits for one lock, and that must make nobody late.
  const now = await db.now();
  // Not in the transaction, since it may wait for a compiler's self-test.
  const languageFault = await whyNotOffered(services, problemId, input.language);
  const isStaff = includes(scope.assignments, assignmentId);
  const { assignmentsRoot, timeZone, isPaused } = await site.read(db);
  const { id, coefficient, late, isOutside } = await changeCourse(db, async (tx) => {
    const { AssignmentProblem, User, transaction } = modelsOf(tx);
    const user = await User.findOne({ where: { username: input.user ?? me.account.username }, transaction });
    if (!user)
      throw new HttpError(400, `There is no user "${input.user ?? me.account.username}"; name the user to submit for`);
    if (!(await AssignmentProblem.count({ where: { assignmentId, problemId }, transaction })))
      throw new HttpError(404, `Assignment ${assignmentId} has no problem ${problemId}`);
    const assignment = await findAssignment(tx, assignmentId);
    const deadline = (await lateTermsOf(tx, assignment, timeZone))(user.id);
    if (!isStaff) await requireMaySubmit(tx, assignment, user.id, settings.submissionsAnHour, deadline, now);
    // The deadline may pass before a pause ends.
    if (!isStaff && !isPaused) await requireNoneQueued(tx, assignmentId, problemId, user.id);
    if (languageFault) throw new HttpError(400, languageFault);
    const kept = deadline.percentKeptAt(now);
    const stored = await storeSubmission(tx, assignmentsRoot, {
      user,
      assignmentId,
      problemId,
      extension: input.language,
      source: input.source,
      coefficient: String(kept),
      at: now,
    });
    await enqueue(tx, [stored], 'judge');
    const members = input.user === undefined ? undefined : await membersOf(tx, assignmentId);
    return {
      id: stored,
      coefficient: kept,
      late: describeLateWork(deadline, now, timeZone),
      isOutside: members?.classesOf.has(user.id) === false,
    };
  });
  queue.work();
  return {
    message: `Submission ${id} is queued${late}${isOutside ? OUTSIDE_ITS_CLASSES : ''}`,
    id,
    coefficient,
    isLate: late !== '',
  };
}

async function myAssignments(
  db: Queryable,
  userId: number,
  timeZone: string,
  only?: number,
): Promise<api.MyAssignment[]> {
  const { Assignment, transaction } = modelsOf(db);
  const now = await db.now();
  const views: api.MyAssignment[] = [];
  for (const assignment of await Assignment.findAll({
    where: { open: 1, ...(only && { id: only }) },
    order: ['id'],
    transaction,
  })) {
    if (!(await isVisibleTo(db, assignment, userId, now))) continue;
    const { id, name, lateRule, extraTime } = assignment;
    const { endsAt, lateEndsAt, percentKeptAt } = (await lateTermsOf(db, assignment, timeZone))(userId);
    const takesWork = !isAfter(now, lateEndsAt);
    views.push({
      key: String(id),
      id,
      name,
      endsAt,
      late: describeLateness(readLateRule(lateRule), extraTime),
      takesWork,
      lateEndsAt: extraTime > 0 ? lateEndsAt : null,
      percentKeptNow: takesWork ? percentKeptAt(now) : null,
      problems: await gradesOfUser(db, id, userId),
    });
  }
  return views.sort((a, b) => b.endsAt - a.endsAt);
}

function idOf({ account: { id } }: Policy): number {
  if (id === undefined)
    throw new HttpError(400, 'You are here as the daemon\'s own user, who has no account; run "wecode login"');
  return id;
}

export function studentHandlers(services: Services): Handlers<typeof api> {
  const { db, site } = services;
  const timeZone = async (): Promise<string> => (await site.read(db)).timeZone;
  const trySamples = sampleTrier(services);
  return {
    'POST /submissions': (input, call) => submit(services, input, call),

    async 'GET /my/assignments'({ assignment, ...window }, { me }) {
      const zone = await timeZone();
      return { timeZone: zone, ...pageOf(await myAssignments(db, idOf(me), zone, assignment), window) };
    },

    async 'GET /my/submissions'(query, { me }) {
      return { timeZone: await timeZone(), ...(await listSubmissions(db, query, sql`s.user_id = ${idOf(me)}`)) };
    },

    'GET /my/submissions/{submission}': ({ submission }, { me }) => describeOwnSubmission(services, submission, me),

    'GET /my/assignments/{assignment}/problems/{problem}': (named, { me }) =>
      describeOwnProblem(services, idOf(me), named),

    async 'POST /my/assignments/{assignment}/problems/{problem}/try'({ language, source, ...named }, { me }) {
      await findOwnProblem(db, idOf(me), named);
      const languageFault = await whyNotOffered(services, named.problem, language);
      if (languageFault) throw new HttpError(400, languageFault);
      return trySamples(idOf(me), { problemId: named.problem, extension: language, source });
    },
  };
}
