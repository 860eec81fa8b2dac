import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Sql, Values } from '../db/database.ts';
import { toWecodeTime } from '../db/time.ts';
import { problemFolderOf } from '../submissions/load-work.ts';
import { UserError } from '../support/errors.ts';

// What Wecode's web app does on its admin pages, for a site that runs without it.

export async function insertStamped(sql: Sql, table: string, row: Values): Promise<number> {
  const now = toWecodeTime(await sql.now());
  return sql.insert(table, { created_at: now, updated_at: now, ...row });
}

export interface ProblemFile {
  /** A path inside the problem's folder. */
  name: string;
  content: Buffer | string;
  /** Where this part of a large file begins; it must be where the last part ended. */
  offset?: number;
  executable?: boolean;
}

export function writeProblemFiles(assignmentsRoot: string, problemId: number, files: ProblemFile[]): void {
  for (const { name, content, offset, executable } of files) {
    const path = join(problemFolderOf(assignmentsRoot, problemId), name);
    if (offset && statSync(path, { throwIfNoEntry: false })?.size !== offset)
      throw new UserError(`${name} does not end at ${offset}; send it again from its start`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode: executable ? 0o777 : 0o666, flag: offset ? 'a' : 'w' });
  }
}

export interface NewProblem {
  name: string;
  files: ProblemFile[];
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
  writeProblemFiles(assignmentsRoot, id, files);
  return id;
}

export interface NewAssignment {
  name: string;
  startsAt: number;
  endsAt: number;
  problems: { id: number; name: string; score: number }[];
}

export async function addAssignment(sql: Sql, { name, startsAt, endsAt, problems }: NewAssignment): Promise<number> {
  const languages = await sql.all<{ id: number }>('SELECT id FROM languages ORDER BY id');
  const id = await insertStamped(sql, 'assignments', {
    name,
    open: 1,
    score_board: 1,
    start_time: toWecodeTime(startsAt),
    finish_time: toWecodeTime(endsAt),
    extra_time: 0,
    late_rule: '100',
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
