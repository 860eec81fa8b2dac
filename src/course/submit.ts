import { join } from 'node:path';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { toWecodeTime } from '../db/time.ts';
import { userFolderOf } from '../grades/data-folder.ts';
import { writeSiteFile } from '../grades/site-files.ts';
import { NEW_STATUS } from '../grades/status.ts';
import { UserError } from '../support/errors.ts';
import { insertStamped } from './insert-stamped.ts';

export interface NewSubmission {
  user: { id: number; username: string };
  assignmentId: number;
  problemId: number;
  extension: string;
  source: Buffer | string;
  /** The percentage of its points that it keeps, as of the time `at`. */
  coefficient?: string;
  at?: number;
}

/** Stores a submission as the web app does, but does not queue it. Must run in a transaction. */
export async function storeSubmission(
  db: Queryable,
  assignmentsRoot: string,
  submission: NewSubmission,
): Promise<number> {
  const { user, assignmentId, problemId, extension, source, coefficient = '100', at } = submission;
  const language = await db.first<{ id: number }>(
    sql`SELECT l.id FROM languages l JOIN language_problem lp ON lp.language_id = l.id
     WHERE l.extension = ${extension} AND lp.problem_id = ${problemId}`,
  );
  if (!language) throw new UserError(`Problem ${problemId} does not take the language "${extension}"`);
  const assignment = await db.first<{ count: number }>(
    sql`SELECT total_submits AS count FROM assignments WHERE id = ${assignmentId} ${db.dialect.forUpdate}`,
  );
  if (!assignment) throw new UserError(`There is no assignment ${assignmentId}`);
  const folder = userFolderOf(assignmentsRoot, assignmentId, problemId, user.username);
  if (!folder) throw new UserError(`The username "${user.username}" cannot name a folder; rename the user`);

  const fileName = `solution-upload-count${assignment.count}`;
  await writeSiteFile(join(folder, `${fileName}.${extension}`), source);
  await db.run(sql`UPDATE assignments SET total_submits = total_submits + 1 WHERE id = ${assignmentId}`);
  return insertStamped(db, 'submissions', {
    assignment_id: assignmentId,
    problem_id: problemId,
    user_id: user.id,
    language_id: language.id,
    is_final: 0,
    status: NEW_STATUS,
    pre_score: 0,
    coefficient,
    ...(at !== undefined && { created_at: toWecodeTime(at) }),
    file_name: fileName,
    judgement: '""',
  });
}
