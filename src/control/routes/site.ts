import { z } from 'zod';
import { addAssignment } from '../../course/add.ts';
import { storeSubmission } from '../../course/submit.ts';
import { idList } from '../../db/database.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { enqueue } from '../../submissions/enqueue.ts';
import { LOGGED_IN, MANAGE_SITE, operatorOf, withoutWebApp } from '../access.ts';
import { base64, inputOf, time, title, wholeNumber } from '../input.ts';
import { LARGEST_SUBMITTED_BYTES, PERMISSION } from '../protocol.ts';
import type { Services } from '../services.ts';

// For a site that has no web app.

async function submit({ db, site, queue }: Services, request: Request): Promise<Reply> {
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
  const id = await db.transaction(async (sql) => {
    const user = await sql.first<{ id: number; username: string }>(
      'SELECT id, username FROM users WHERE username = $name',
      { name: input.user ?? me.username },
    );
    if (!user) throw new HttpError(400, `There is no user "${input.user ?? me.username}"; name the user to submit for`);
    const exam = await sql.first<{ open: number; starts: string; ends: string }>(
      `SELECT a.open, a.start_time AS starts, a.finish_time AS ends FROM assignments a JOIN assignment_problem p ON p.assignment_id = a.id
       WHERE a.id = $assignmentId AND p.problem_id = $problemId ${sql.dialect.forUpdate}`,
      { assignmentId, problemId },
    );
    if (!exam) throw new HttpError(404, `Assignment ${assignmentId} has no problem ${problemId}`);
    const now = await sql.now();
    const isOpen = exam.open && now >= (parseWecodeTime(exam.starts) ?? 0) && now <= (parseWecodeTime(exam.ends) ?? 0);
    if (!isOpen && !isStaff) throw new HttpError(403, `Assignment ${assignmentId} is not open now`);
    const isQueued = await sql.first(
      'SELECT 1 FROM submissions s JOIN queue_items q ON q.submission_id = s.id WHERE s.user_id = $userId AND s.assignment_id = $assignmentId AND s.problem_id = $problemId',
      { userId: user.id, assignmentId, problemId },
    );
    if (isQueued && !isStaff) throw new HttpError(409, 'Your last submission to this problem is still in the queue');
    const stored = await storeSubmission(sql, assignmentsRoot, {
      user,
      assignmentId,
      problemId,
      extension: input.language,
      source: input.source,
    });
    await enqueue(sql, [stored], 'judge');
    return stored;
  });
  queue.work();
  return new Reply(201, { message: `Submission ${id} is queued`, id });
}

export function addSiteRoutes(router: Router, services: Services): void {
  const { db } = services;
  const alone = withoutWebApp(services.settings);

  router.post('/submissions', { middleware: [LOGGED_IN.middleware, alone] }, (request) => submit(services, request));
  router.post('/assignments', { middleware: [...MANAGE_SITE.middleware, alone] }, async (request) => {
    const entry = z.strictObject({ id: wholeNumber(), score: wholeNumber(0, 1_000_000).default(100) });
    const input = inputOf(request, {
      name: title,
      startsAt: time,
      endsAt: time,
      problems: z.array(entry).min(1).max(200),
    });
    if (input.endsAt <= input.startsAt) throw new HttpError(400, 'The assignment must end after it starts');
    const ids = input.problems.map(({ id }) => id);
    if (new Set(ids).size < ids.length) throw new HttpError(400, 'A problem is named twice');
    const found = await db.all<{ id: number; name: string }>(
      `SELECT id, name FROM problems WHERE id IN (${idList(ids)})`,
    );
    const problems = input.problems.map((problem) => {
      const name = found.find(({ id }) => id === problem.id)?.name;
      if (name === undefined) throw new HttpError(404, `There is no problem ${problem.id}`);
      return { ...problem, name };
    });
    const id = await db.transaction((sql) =>
      addAssignment(sql, { ...input, problems, makerId: operatorOf(request).id }),
    );
    return new Reply(201, { message: `Added assignment ${id}, ${input.name}`, id });
  });
}
