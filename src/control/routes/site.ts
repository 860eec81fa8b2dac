import { z } from 'zod';
import { idList } from '../../db/database.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { LARGEST_TEST_BYTES } from '../../judge/limits.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { addAssignment, addProblem, writeProblemFiles } from '../../site/add.ts';
import { storeSubmission } from '../../site/submit.ts';
import { enqueue } from '../../submissions/enqueue.ts';
import { countOf } from '../../support/text.ts';
import { LOGGED_IN, MANAGE_SITE, operatorOf, VIEW } from '../access.ts';
import { idParam, inputOf, time, WINDOW, wholeNumber } from '../input.ts';
import { LARGEST_SUBMITTED_BYTES, PERMISSION } from '../protocol.ts';
import type { Services } from '../services.ts';
import { listProblems } from '../views/scoreboards.ts';

// For a site that has no web app.

const name = z.string().trim().min(1).max(150);

const bytes = z.base64().transform((text) => Buffer.from(text, 'base64'));
const relativePath = z
  .string()
  .max(255)
  .refine(
    (path) => !path.includes('\0') && path.split('/').every((part) => !/^\.{0,2}$/.test(part)),
    'must be a path inside the problem',
  );

async function submit({ db, site, queue }: Services, request: Request): Promise<Reply> {
  const source = bytes.refine(({ length }) => length <= LARGEST_SUBMITTED_BYTES, 'must be at most 256 KiB');
  const input = inputOf(request, {
    assignment: wholeNumber(),
    problem: wholeNumber(),
    language: z.string().max(8),
    source,
    user: name.optional(),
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
  const { db, site, settings } = services;
  // Only the web app knows an assignment's late rule and classes.
  const alone = (): void => {
    if (settings.wecode) throw new HttpError(409, 'This site has a Wecode web app; do that there');
  };
  const requireAll = async <Row extends { id: number }>(ids: number[]): Promise<Row[]> => {
    const found = await db.all<Row>(`SELECT id, name FROM problems WHERE id IN (${idList(ids)})`);
    const missing = ids.find((id) => !found.some((problem) => problem.id === id));
    if (missing !== undefined) throw new HttpError(404, `There is no problem ${missing}`);
    return found;
  };

  router.get('/problems', VIEW, (request) => listProblems(db, inputOf(request, WINDOW)));
  router.post('/submissions', { middleware: [LOGGED_IN.middleware, alone] }, (request) => submit(services, request));
  router.group('', { middleware: [...MANAGE_SITE.middleware, alone] }, () => {
    router.post('/problems', async (request) => {
      const problem = inputOf(request, {
        name,
        timeLimitMs: wholeNumber(1, 3600_000).default(1000),
        memoryLimitKb: wholeNumber(1, 2 ** 28).default(256_000),
        languages: z.array(z.string()).min(1).max(100).optional(),
        diffCommand: z.string().max(20).optional(),
        diffArguments: z.string().max(20).optional(),
      });
      const { assignmentsRoot } = await site.read(db);
      const id = await db.transaction((sql) => addProblem(sql, assignmentsRoot, { ...problem, files: [] }));
      return new Reply(201, { message: `Added problem ${id}, ${problem.name}`, id });
    });
    router.put('/problems/{problem}/files', async (request) => {
      const part = z.strictObject({
        name: relativePath,
        content: bytes,
        offset: wholeNumber(0, LARGEST_TEST_BYTES).optional(),
        executable: z.boolean().optional(),
      });
      const [id, { files }] = [idParam(request, 'problem'), inputOf(request, { files: z.array(part).max(1000) })];
      await requireAll([id]);
      writeProblemFiles((await site.read(db)).assignmentsRoot, id, files);
      return { message: `Wrote ${countOf(files.length, 'file')} of problem ${id}` };
    });
    router.post('/assignments', async (request) => {
      const entry = z.strictObject({ id: wholeNumber(), score: wholeNumber(0, 1_000_000).default(100) });
      const input = inputOf(request, { name, startsAt: time, endsAt: time, problems: z.array(entry).min(1).max(200) });
      if (input.endsAt <= input.startsAt) throw new HttpError(400, 'The assignment must end after it starts');
      const ids = input.problems.map(({ id }) => id);
      if (new Set(ids).size < ids.length) throw new HttpError(400, 'A problem is named twice');
      const names = new Map(
        (await requireAll<{ id: number; name: string }>(ids)).map((problem) => [problem.id, problem.name]),
      );
      const problems = input.problems.map((problem) => ({ ...problem, name: names.get(problem.id) ?? '' }));
      const id = await db.transaction((sql) => addAssignment(sql, { ...input, problems }));
      return new Reply(201, { message: `Added assignment ${id}, ${input.name}`, id });
    });
  });
}
