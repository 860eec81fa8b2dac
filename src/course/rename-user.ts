import { basename, join } from 'node:path';
import { validate } from '../auth/validation.ts';
import { type Queryable, takeLock } from '../db/database.ts';
import { markGradesDue } from '../db/outbox.ts';
import { sql } from '../db/sql.ts';
import { requireDataFolder, userFolderOf } from '../grades/data-folder.ts';
import { lockGroups } from '../grades/group.ts';
import { forbidReuse } from '../grades/records.ts';
import { ensureFolder, keepAs } from '../grades/result-files.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { unlockItem } from '../submissions/leases.ts';
import { ITEM_TABLES } from '../submissions/types.ts';
import { Conflict, UserError } from '../support/errors.ts';
import { rmSync, stat, syncFile } from '../support/files/guarded.ts';
import { fold, truncate } from '../support/text.ts';
import { modelsOf, type UserFields } from './models.ts';
import { findUser, isUsername, placeholderEmailOf } from './people.ts';
import { filesIn, leaveFiles, reclaimFiles } from './removal/leftover-files.ts';
import { submissionsWhere } from './removal/subject.ts';

// Folders are named by username. Each file gets its new path before the commit, and loses its old one after it. So
// whenever the daemon dies, the name that the database has leads to all the files.

const LONGEST_USERNAME_BYTES = 150;

/** An address that was made from the username follows it. */
function emailAfter({ username, email }: UserFields, name: string): string {
  if (email === placeholderEmailOf(username)) return placeholderEmailOf(name);
  const isAddress = !validate({ name: 'email' }, { name }).name;
  return isAddress && fold(email) === fold(username) ? name : email;
}

async function requireFree(db: Queryable, user: UserFields, name: string): Promise<void> {
  if (!isUsername(name) || Buffer.byteLength(name) > LONGEST_USERNAME_BYTES)
    throw new UserError(
      `"${truncate(name, 40)}" cannot be a username; use up to ${LONGEST_USERNAME_BYTES} letters, digits and _ . @ -`,
    );
  if (name === user.username) throw new UserError(`${name} has that username already`);
  const { User, transaction } = modelsOf(db);
  const wanted = [fold(name), fold(emailAfter(user, name))];
  const holder = (await User.findAll({ transaction })).find(
    ({ id, username, email }) => id !== user.id && (fold(username) === fold(name) || wanted.includes(fold(email))),
  );
  if (holder)
    throw new Conflict(`${name} is taken by the user ${holder.username}; choose another name, or remove that user`);
}

/** A judging knows the old folder. So each one that has begun loses its right to store a result, and begins again. */
async function restartJudging(db: Queryable, userId: number): Promise<void> {
  for (const table of ITEM_TABLES) {
    const items = await db.all<{ id: number; submissionId: number; pid: number | null }>(
      sql`SELECT q.id, q.submission_id AS submissionId, q.processid AS pid
      FROM ${table} q JOIN submissions s ON s.id = q.submission_id WHERE s.user_id = ${userId}`,
    );
    for (const { id, pid } of items) if (pid !== null) await unlockItem(db, id);
    // A judging from records has no lease, but ends if those may not be reused.
    await forbidReuse(
      db,
      items.map(({ submissionId }) => submissionId),
    );
  }
}

async function linkFolder(db: Queryable, root: string, from: string, to: string): Promise<void> {
  const files = filesIn(from);
  if (files.length === 0) return;
  await ensureFolder(to);
  // On some file systems, two names that differ in case are one folder.
  if ((await stat(from)).ino === (await stat(to)).ino) return;
  const targetOf = (path: string): string => join(to, basename(path));
  for (const path of files) {
    rmSync(targetOf(path), { force: true });
    keepAs(path, targetOf(path));
  }
  await syncFile(to);
  await reclaimFiles(db, root, files.map(targetOf));
  await leaveFiles(db, root, files);
}

/** Listeners know a student by name, so they hear of each grade again. */
async function announceGrades(db: Queryable, userId: number): Promise<void> {
  const cells = await db.all<{ assignmentId: number; problemId: number }>(
    sql`SELECT assignment_id AS assignmentId, problem_id AS problemId FROM submissions WHERE user_id = ${userId} AND is_final = 1
    UNION SELECT assignment_id, problem_id FROM wq_hand_grades WHERE user_id = ${userId}`,
  );
  for (const { assignmentId, problemId } of cells) await markGradesDue(db, assignmentId, { userId, problemId });
  for (const id of new Set(cells.map(({ assignmentId }) => assignmentId))) await markScoreboardDue(db, id);
}

/** Call it under the course's lock, and clear the leftover files afterwards. Returns how many submissions the user has. */
export async function renameUser(db: Queryable, root: string, username: string, name: string): Promise<number> {
  const user = await findUser(db, username);
  const oldName = user.username;
  await requireFree(db, user, name);
  const submissions = await submissionsWhere(db, sql`s.user_id = ${user.id}`);
  if (submissions.length > 0) requireDataFolder(root);
  // Until the commit, nothing is claimed, and no result of theirs is stored.
  await takeLock(db, 'claim');
  const ids = submissions.map(({ id }) => id);
  await lockGroups(db, ids, { hasWebApp: false });
  await restartJudging(db, user.id);
  const folders = new Map(
    submissions.map(({ assignmentId, problemId }) => [
      userFolderOf(root, assignmentId, problemId, oldName),
      userFolderOf(root, assignmentId, problemId, name),
    ]),
  );
  for (const [from, to] of folders) if (from && to) await linkFolder(db, root, from, to);
  await user.update({ username: name, email: emailAfter(user, name) }, { transaction: db.within });
  await db.run(sql`UPDATE wq_outbox SET username = ${name} WHERE username = ${oldName}`);
  await announceGrades(db, user.id);
  return submissions.length;
}
