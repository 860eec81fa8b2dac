import { dirname, join } from 'node:path';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import { setProblemPaused } from '../problems/paused-problems.ts';
import { Conflict, UserError } from '../support/errors.ts';
import { existsSync, mkdirSync, renameSync } from '../support/files/guarded.ts';
import { fileStamp } from './file-stamp.ts';
import { modelsOf } from './models.ts';
import type { ProblemFile } from './problem-files.ts';
import { placeProblemFolder, writeProblemFiles } from './problem-files.ts';

/** What is left out stays as it is. */
export interface ProblemChanges {
  name?: string;
  /** The folder of an upload, which becomes the problem's. */
  upload?: string;
  /** Extensions. */
  languages?: string[];
  timeLimitMs?: number;
  memoryLimitKb?: number;
  diffCommand?: string;
  diffArguments?: string;
}

export interface NewProblem extends ProblemChanges {
  name: string;
  files: ProblemFile[];
  timeLimitMs: number;
  memoryLimitKb: number;
  /** The user who adds it, and so may change it. */
  makerId?: number;
}

/** A new problem that names no languages gets all the site's. */
async function setLimits(
  db: Queryable,
  problemId: number,
  { languages, timeLimitMs, memoryLimitKb }: ProblemChanges,
): Promise<void> {
  const { Language, ProblemLimit, transaction } = modelsOf(db);
  const known = await Language.findAll({ order: ['id'], transaction });
  const old = await ProblemLimit.findAll({ where: { problemId }, transaction });
  const unknown = languages?.find((wanted) => !known.some(({ extension }) => extension === wanted));
  if (unknown !== undefined)
    throw new UserError(
      `There is no language "${unknown}"; they are ${known.map(({ extension }) => extension).join(', ')}`,
    );
  const rows = known.flatMap(({ id: languageId, extension }) => {
    const own = old.find((limit) => limit.languageId === languageId);
    const isOffered = languages ? languages.includes(extension) : own !== undefined || old.length === 0;
    if (!isOffered) return [];
    const like = own ?? old[0];
    return {
      problemId,
      languageId,
      timeLimit: timeLimitMs ?? like?.timeLimit,
      memoryLimit: memoryLimitKb ?? like?.memoryLimit,
    };
  });
  await ProblemLimit.destroy({ where: { problemId }, transaction });
  await ProblemLimit.bulkCreate(rows, { transaction });
}

export async function addProblem(db: Queryable, assignmentsRoot: string, problem: NewProblem): Promise<number> {
  const { Problem, transaction } = modelsOf(db);
  const { name, diffCommand: diffCmd = 'diff', diffArguments: diffArg = '-bB' } = problem;
  const { id } = await Problem.create(
    { name, allowPractice: 1, diffCmd, diffArg, userId: problem.makerId },
    { transaction },
  );
  await setLimits(db, id, problem);
  const folder = problemFolderOf(assignmentsRoot, id);
  placeProblemFolder(folder, problem.upload);
  writeProblemFiles(folder, problem.files);
  return id;
}

/** Moves a problem's folder to `wq_old_problems`, and returns its new path. */
function keepOldFiles(assignmentsRoot: string, id: number): string | undefined {
  const folder = problemFolderOf(assignmentsRoot, id);
  const kept = join(assignmentsRoot, 'wq_old_problems', `${id}.${fileStamp()}`);
  if (!existsSync(folder)) return undefined;
  mkdirSync(dirname(kept), { recursive: true });
  renameSync(folder, kept);
  return kept;
}

/** Returns where the old files are kept, if they were replaced. */
export async function updateProblem(
  db: Queryable,
  assignmentsRoot: string,
  id: number,
  changes: ProblemChanges,
): Promise<string | undefined> {
  const { AssignmentProblem, Problem, transaction } = modelsOf(db);
  const { name, diffCommand: diffCmd, diffArguments: diffArg, upload } = changes;
  await Problem.update({ id, name, diffCmd, diffArg }, { where: { id }, transaction });
  if (name) await AssignmentProblem.update({ problemName: name }, { where: { problemId: id }, transaction });
  await setLimits(db, id, changes);
  if (!upload) return undefined;
  // The two renames follow each other at once. A run that began on the old files notices, and is repeated.
  const kept = keepOldFiles(assignmentsRoot, id);
  placeProblemFolder(problemFolderOf(assignmentsRoot, id), upload);
  return kept;
}

/** Undefined if nothing uses it. */
export async function whyNotRemovable(db: Queryable, id: number): Promise<string | undefined> {
  const { AssignmentProblem, transaction } = modelsOf(db);
  const use = await AssignmentProblem.findOne({ where: { problemId: id }, transaction });
  if (use) return `Assignment ${use.assignmentId} has problem ${id}; take it out with "wecode assignment edit" first`;
  if (await db.first(sql`SELECT 1 FROM submissions WHERE problem_id = ${id} LIMIT 1`))
    return `Problem ${id} has submissions, so it cannot be removed: they need it to be read or rejudged`;
  return undefined;
}

/** Returns where the problem's files are kept, if it had any. */
export async function removeProblem(db: Queryable, assignmentsRoot: string, id: number): Promise<string | undefined> {
  const { Problem, ProblemLimit, transaction } = modelsOf(db);
  const obstacle = await whyNotRemovable(db, id);
  if (obstacle) throw new Conflict(obstacle);
  // They have not counted since the problem left their assignment.
  await db.run(sql`DELETE FROM wq_hand_grades WHERE problem_id = ${id}`);
  await ProblemLimit.destroy({ where: { problemId: id }, transaction });
  await Problem.destroy({ where: { id }, transaction });
  await setProblemPaused(db, id, false);
  return keepOldFiles(assignmentsRoot, id);
}
