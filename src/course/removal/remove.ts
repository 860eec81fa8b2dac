import { basename, join } from 'node:path';
import { WECODE_USERS } from '../../auth/settings.ts';
import { endAllTokens } from '../../auth/tokens.ts';
import { inChunks, type Queryable, takeLock } from '../../db/database.ts';
import { identifier, list, sql } from '../../db/sql.ts';
import { assignmentFolderOf, requireDataFolder, userFolderOf } from '../../grades/data-folder.ts';
import { finalByRule } from '../../grades/final-rule.ts';
import { type Group, lockGroups, setFinals } from '../../grades/group.ts';
import { resultPaths } from '../../grades/result-files.ts';
import { markScoreboardDue } from '../../scoreboard/refresh.ts';
import { forgetCompared, forgetComparisonsWith } from '../../similarity/forget.ts';
import { forgetRejudge } from '../../submissions/end-rejudge.ts';
import { Conflict } from '../../support/errors.ts';
import { existsSync } from '../../support/files/guarded.ts';
import { countOf } from '../../support/text.ts';
import { fileStamp } from '../file-stamp.ts';
import { keepingAnAdmin } from '../people.ts';
import { filesIn, leaveFiles } from './leftover-files.ts';
import { DELETED_WITH, type Kind } from './references.ts';
import { type StoredSubmission, type Subject, submissionsWhere } from './subject.ts';

/** The id of the submission that is final once that one is gone. */
export function finalWithout(group: Group, id: number): number | undefined {
  const others = group.entries.filter((entry) => entry.id !== id);
  return finalByRule(others, group)?.id;
}

async function deleteRows(db: Queryable, kind: Kind, allIds: number[]): Promise<void> {
  for (const reference of DELETED_WITH[kind]) {
    const [table = '', column = ''] = reference.split('.');
    for (const ids of inChunks(allIds))
      await db.run(sql`DELETE FROM ${identifier(table)} WHERE ${identifier(column)} IN (${list(ids)})`);
  }
}

async function removeSubmissions(db: Queryable, { kind, id, owns }: Subject, all: StoredSubmission[]): Promise<void> {
  const ids = all.map((each) => each.id);
  // A result that is being stored holds these locks, so it ends first.
  const group = (await lockGroups(db, ids, { hasWebApp: false })).get(id);
  const rejudges = await db.all<{ id: number }>(
    sql`SELECT DISTINCT e.rejudge_id AS id FROM submissions s JOIN wq_rejudge_entries e ON e.submission_id = s.id WHERE ${owns}`,
  );
  if (kind === 'submission' && group) {
    const next = group.entries.some((entry) => entry.id === id && entry.isFinal) && finalWithout(group, id);
    if (next) await setFinals(db, [{ group, finalIds: [next] }]);
    await db.run(
      sql`DELETE FROM wq_rejudge_finals
      WHERE user_id = ${group.userId} AND assignment_id = ${group.assignmentId} AND problem_id = ${group.problemId}`,
    );
  }
  await deleteRows(db, 'submission', ids);
  for (const rejudge of rejudges)
    if (!(await db.first(sql`SELECT 1 FROM wq_rejudge_entries WHERE rejudge_id = ${rejudge.id} LIMIT 1`)))
      await forgetRejudge(db, rejudge.id);
  const assignmentIds = [...new Set(all.map(({ assignmentId }) => assignmentId))];
  await forgetCompared(db, assignmentIds, ids);
  for (const assignmentId of assignmentIds) await markScoreboardDue(db, assignmentId);
}

async function removeAssignment(db: Queryable, id: number): Promise<void> {
  await takeLock(db, 'scoreboard');
  await forgetComparisonsWith(db, id);
  await db.run(sql`UPDATE users SET selected_assignment_id = NULL WHERE selected_assignment_id = ${id}`);
  await deleteRows(db, 'assignment', [id]);
  await markScoreboardDue(db, id);
}

async function removeUser(db: Queryable, id: number): Promise<void> {
  const graded = await db.all<{ id: number }>(
    sql`SELECT DISTINCT assignment_id AS id FROM wq_hand_grades WHERE user_id = ${id}`,
  );
  for (const assignment of graded) await markScoreboardDue(db, assignment.id);
  await keepingAnAdmin(db, false, async () => {
    await db.run(sql`DELETE FROM wq_user_roles WHERE account_table = ${WECODE_USERS} AND user_id = ${String(id)}`);
    await deleteRows(db, 'user', [id]);
  });
  await endAllTokens(db, { table: WECODE_USERS, id: String(id) });
  await db.run(sql`UPDATE assignments SET user_id = NULL WHERE user_id = ${id}`);
  // Not NULL, for which makers.ts would find whoever has the username next.
  await db.run(sql`UPDATE problems SET user_id = 0 WHERE user_id = ${id}`);
}

function filesOf(root: string, { kind, id }: Subject, submissions: StoredSubmission[]): string[] {
  if (kind === 'assignment') return [assignmentFolderOf(root, id)].filter((folder) => existsSync(folder));
  const folders = submissions.flatMap(
    ({ assignmentId, problemId, username }) => userFolderOf(root, assignmentId, problemId, username ?? '') ?? [],
  );
  const files = [...new Set(folders)].flatMap(filesIn);
  if (kind === 'user') return files;
  // Also the drafts and the replaced results, whose names have a dot before and more after.
  const names = [submissions[0]?.fileName, ...Object.values(resultPaths('', id))];
  return files.filter((path) => names.some((name) => `.${basename(path)}.`.includes(`.${name}.`)));
}

/**
 * Call it under the course's lock, and clear the leftover files afterwards. It refuses if there are more submissions than
 * `mostSubmissions`. Returns the folder in which the files are kept, if there are any.
 */
export async function remove(
  db: Queryable,
  root: string,
  subject: Subject,
  mostSubmissions = Number.POSITIVE_INFINITY,
): Promise<string | undefined> {
  const { kind, id, title, owns } = subject;
  const submissions = await submissionsWhere(db, owns);
  if (submissions.length > mostSubmissions)
    throw new Conflict(
      `Nothing was removed, since ${title} now has ${countOf(submissions.length, 'submission')}; look again`,
    );
  if (submissions.length > 0) requireDataFolder(root);
  await removeSubmissions(db, subject, submissions);
  if (kind === 'assignment') await removeAssignment(db, id);
  if (kind === 'user') await removeUser(db, id);
  const files = filesOf(root, subject, submissions);
  const keptIn = join(root, 'wq_removed', `${kind}_${id}.${fileStamp()}`);
  await leaveFiles(db, root, files, keptIn);
  return files.length > 0 ? keptIn : undefined;
}
