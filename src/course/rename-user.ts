import { basename, join } from 'node:path';
import { validate } from '../auth/validation.ts';
import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { markGradesDue } from '../db/outbox.ts';
import { sql } from '../db/sql.ts';
import { requireDataFolder, userFolderOf } from '../grades/data-folder.ts';
import { lockGroups } from '../grades/group.ts';
import { forbidReuse } from '../grades/records.ts';
import { ensureFolder, keepAs } from '../grades/site-files.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { unlockItem } from '../submissions/leases.ts';
import { ITEM_TABLES } from '../submissions/types.ts';
import { Conflict, UserError } from '../support/errors.ts';
import { existsSync, rmSync, stat, syncFile } from '../support/files/guarded.ts';
import { fold, truncate } from '../support/text.ts';
import { changeCourse, modelsOf, type Row, type UserFields } from './models.ts';
import { findUser, isUsername, placeholderEmailOf } from './people.ts';
import { filesIn, leaveFiles, reclaimFiles, withoutLeftovers } from './removal/leftover-files.ts';
import { type StoredSubmission, submissionsWhere } from './removal/subject.ts';

// Folders are named by username. Each file gets its new path before the commit, and loses its old one after it. So
// whenever the daemon dies, the name that the database has leads to all the files. The new paths are listed as
// leftovers until that commit, so a renaming that is cut short leaves no spare copies.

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

interface Move {
  to: string;
  files: string[];
}

/** The user's files, by the folder that they go to. */
async function movesOf(root: string, submissions: StoredSubmission[], oldName: string, name: string): Promise<Move[]> {
  const folders = new Map(
    submissions.map(({ assignmentId, problemId }) => [
      userFolderOf(root, assignmentId, problemId, oldName),
      userFolderOf(root, assignmentId, problemId, name),
    ]),
  );
  const moves: Move[] = [];
  for (const [from, to] of folders) {
    const files = from ? filesIn(from) : [];
    if (!from || !to || files.length === 0) continue;
    // On some file systems, two names that differ in case are one folder.
    if (!existsSync(to) || (await stat(from)).ino !== (await stat(to)).ino) moves.push({ to, files });
  }
  return moves;
}

const targetsOf = ({ to, files }: Move): string[] => files.map((path) => join(to, basename(path)));

async function linkFiles(db: Queryable, root: string, move: Move): Promise<void> {
  await ensureFolder(move.to);
  for (const path of move.files) {
    const target = join(move.to, basename(path));
    rmSync(target, { force: true });
    keepAs(path, target);
  }
  await syncFile(move.to);
  await reclaimFiles(db, root, targetsOf(move));
  await leaveFiles(db, root, move.files);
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

/** Refuses a name that the user cannot have. */
export async function planRenaming(
  db: Queryable,
  username: string,
  name: string,
): Promise<{ user: Row<UserFields>; submissions: StoredSubmission[] }> {
  const user = await findUser(db, username);
  await requireFree(db, user, name);
  return { user, submissions: await submissionsWhere(db, sql`s.user_id = ${user.id}`) };
}

/** Returns undefined if it had to list new paths as leftovers first. Commit that, and call it again. */
async function tryRenaming(db: Queryable, root: string, username: string, name: string): Promise<number | undefined> {
  const { user, submissions } = await planRenaming(db, username, name);
  const oldName = user.username;
  if (submissions.length > 0) requireDataFolder(root);
  // Until the commit, nothing is claimed, and no result of theirs is stored.
  await takeLock(db, 'claim');
  const ids = submissions.map(({ id }) => id);
  await lockGroups(db, ids, { hasWebApp: false });
  const moves = await movesOf(root, submissions, oldName, name);
  const unlisted = await withoutLeftovers(db, root, moves.flatMap(targetsOf));
  if (unlisted.length > 0) {
    await leaveFiles(db, root, unlisted);
    return undefined;
  }
  await restartJudging(db, user.id);
  for (const move of moves) await linkFiles(db, root, move);
  await user.update({ username: name, email: emailAfter(user, name) }, { transaction: db.within });
  await db.run(sql`UPDATE wq_outbox SET username = ${name} WHERE username = ${oldName}`);
  await announceGrades(db, user.id);
  return submissions.length;
}

/** Clear the leftover files afterwards. Returns how many submissions the user has. */
export async function renameUser(db: Database, root: string, username: string, name: string): Promise<number> {
  for (;;) {
    const count = await changeCourse(db, (tx) => tryRenaming(tx, root, username, name));
    if (count !== undefined) return count;
  }
}
