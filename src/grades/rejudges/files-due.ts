import type { Database } from '../../db/database.ts';
import type { SiteSettingsReader } from '../../db/site-settings.ts';
import { list, sql } from '../../db/sql.ts';
import { pause, restAfter } from '../../support/loop.ts';
import { requireDataFolder, userFolderOf } from '../data-folder.ts';
import { publishResultFiles } from '../result-files.ts';
import { unpackFiles } from '../stored-result.ts';
import { WRITERS_TURN_MS } from './kept-results.ts';

// Files cannot be part of a transaction. So an apply or an undo commits what they must hold, and they are written after it.

const AT_ONCE = 50;

interface Due {
  id: number;
  packed: string;
  assignmentId: number;
  problemId: number;
  username: string;
}

function writeTogether(db: Database, assignmentsRoot: string, ids: number[]): Promise<void> {
  return db.transaction(async (tx) => {
    // A newer result takes this lock too, and removes the mark.
    await tx.all(sql`SELECT id FROM submissions WHERE id IN (${list(ids)}) ORDER BY id ${tx.dialect.forUpdate}`);
    const due = await tx.all<Due>(
      sql`SELECT s.id, d.result AS packed, s.assignment_id AS assignmentId, s.problem_id AS problemId, u.username
      FROM wq_files_due d JOIN submissions s ON s.id = d.submission_id JOIN users u ON u.id = s.user_id
      WHERE d.submission_id IN (${list(ids)})`,
    );
    const publications = due.flatMap(({ id, packed, assignmentId, problemId, username }) => {
      const folder = userFolderOf(assignmentsRoot, assignmentId, problemId, username);
      return folder ? { folder, submissionId: id, files: unpackFiles(packed) } : [];
    });
    await publishResultFiles(publications, () =>
      tx.run(sql`DELETE FROM wq_files_due WHERE submission_id IN (${list(ids)})`),
    );
  });
}

/** Writes those files of these submissions that are due. One that fails does not keep the others back, and is returned. */
export async function writeFilesOf(db: Database, assignmentsRoot: string, submissionIds: number[]): Promise<unknown[]> {
  requireDataFolder(assignmentsRoot);
  const failures: unknown[] = [];
  for (let from = 0; from < submissionIds.length; from += AT_ONCE) {
    const ids = submissionIds.slice(from, from + AT_ONCE);
    await writeTogether(db, assignmentsRoot, ids).catch(async () => {
      for (const id of ids)
        await writeTogether(db, assignmentsRoot, [id]).catch((error: unknown) => failures.push(error));
    });
    await pause(WRITERS_TURN_MS);
  }
  return failures;
}

/** Any number of daemons may do this at once. */
export async function writeDueFiles(
  db: Database,
  site: SiteSettingsReader,
  { signal, isJudging }: { signal?: AbortSignal; isJudging?: () => boolean } = {},
): Promise<void> {
  const failures: unknown[] = [];
  for (let after = 0; !signal?.aborted; ) {
    const due = await db.all<{ id: number }>(
      sql`SELECT submission_id AS id FROM wq_files_due WHERE submission_id > ${after} ORDER BY 1 LIMIT ${AT_ONCE}`,
    );
    if (due.length === 0) break;
    const ids = due.map(({ id }) => id);
    const began = performance.now();
    failures.push(...(await writeFilesOf(db, (await site.read(db)).assignmentsRoot, ids)));
    after = Math.max(...ids);
    if (isJudging?.()) await restAfter(began, signal);
  }
  if (failures.length > 0) throw failures[0];
}
