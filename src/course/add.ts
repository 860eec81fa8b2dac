import type { Sql, Values } from '../db/database.ts';
import { toWecodeTime } from '../db/time.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import { UserError } from '../support/errors.ts';
import { type ProblemFile, placeProblemFolder, writeProblemFiles } from './problem-files.ts';

// What Wecode's web app does on its admin pages, for a site that runs without it.

export async function insertStamped(sql: Sql, table: string, row: Values): Promise<number> {
  const now = toWecodeTime(await sql.now());
  return sql.insert(table, { created_at: now, updated_at: now, ...row });
}

export interface NewProblem {
  name: string;
  files: ProblemFile[];
  /** The folder of an upload, which becomes the problem's. */
  upload?: string;
  /** Extensions; all the site's languages if left out. */
  languages?: string[];
  timeLimitMs: number;
  memoryLimitKb: number;
  diffCommand?: string;
  diffArguments?: string;
}

export async function addProblem(sql: Sql, assignmentsRoot: string, problem: NewProblem): Promise<number> {
  const { name, files, languages, timeLimitMs, memoryLimitKb, diffCommand = 'diff', diffArguments = '-bB' } = problem;
  const id = await insertStamped(sql, 'problems', {
    name,
    allow_practice: 1,
    diff_cmd: diffCommand,
    diff_arg: diffArguments,
  });
  const known = await sql.all<{ id: number; extension: string }>('SELECT id, extension FROM languages');
  const unknown = languages?.find((wanted) => !known.some(({ extension }) => extension === wanted));
  if (unknown !== undefined)
    throw new UserError(
      `There is no language "${unknown}"; they are ${known.map(({ extension }) => extension).join(', ')}`,
    );
  for (const language of known) {
    if (languages && !languages.includes(language.extension)) continue;
    await insertStamped(sql, 'language_problem', {
      language_id: language.id,
      problem_id: id,
      time_limit: timeLimitMs,
      memory_limit: memoryLimitKb,
    });
  }
  const folder = problemFolderOf(assignmentsRoot, id);
  placeProblemFolder(folder, problem.upload);
  writeProblemFiles(folder, files);
  return id;
}

export interface NewAssignment {
  name: string;
  startsAt: number;
  endsAt: number;
  /** The user who adds it, and so may read its submissions. */
  makerId?: number;
  problems: { id: number; name: string; score: number }[];
}

export async function addAssignment(
  sql: Sql,
  { name, startsAt, endsAt, makerId, problems }: NewAssignment,
): Promise<number> {
  const languages = await sql.all<{ id: number }>('SELECT id FROM languages ORDER BY id');
  const id = await insertStamped(sql, 'assignments', {
    name,
    open: 1,
    score_board: 1,
    start_time: toWecodeTime(startsAt),
    finish_time: toWecodeTime(endsAt),
    extra_time: 0,
    late_rule: '100',
    user_id: makerId ?? null,
    language_ids: languages.map((language) => language.id).join(', '),
  });
  for (const [index, problem] of problems.entries()) {
    await insertStamped(sql, 'assignment_problem', {
      assignment_id: id,
      problem_id: problem.id,
      score: problem.score,
      ordering: index + 1,
      problem_name: problem.name,
    });
  }
  return id;
}
