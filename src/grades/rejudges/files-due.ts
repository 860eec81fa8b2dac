import type { Database, Queryable } from '../../db/database.ts';
import type { SiteSettingsReader } from '../../db/site-settings.ts';
import { sql } from '../../db/sql.ts';
import { requireDataFolder } from '../data-folder.ts';
import { publishResultFiles } from '../result-files.ts';
import type { StoredResult } from '../stored-result.ts';
import { packResult, readResult } from '../stored-result.ts';

// Files cannot be part of a transaction. So an apply or an undo commits what they must hold, and they are written after it.

const AT_ONCE = 100;

export async function markFilesDue(db: Queryable, id: number, result: StoredResult): Promise<void> {
  await db.run(sql`REPLACE INTO wq_files_due (submission_id, result) VALUES (${id}, ${packResult(result)})`);
}

function writeFilesOf(db: Database, assignmentsRoot: string, id: number): Promise<void> {
  return db.transaction(async (tx) => {
    // A newer result takes this lock too, and removes the mark.
    await tx.first(sql`SELECT id FROM submissions WHERE id = ${id} ${tx.dialect.forUpdate}`);
    const present = await readResult(tx, assignmentsRoot, id);
    const unmark = (): Promise<number> => tx.run(sql`DELETE FROM wq_files_due WHERE submission_id = ${id}`);
    if (present?.hasFilesDue && present.folder) await publishResultFiles(present.folder, id, present.result, unmark);
    else await unmark();
  });
}

/** Any number of daemons may do this at once. A file that cannot be written does not keep the others back. */
export async function writeDueFiles(db: Database, site: SiteSettingsReader, signal?: AbortSignal): Promise<void> {
  const failures: unknown[] = [];
  for (let after = 0; !signal?.aborted; ) {
    const due = await db.all<{ id: number }>(
      sql`SELECT submission_id AS id FROM wq_files_due WHERE submission_id > ${after} ORDER BY 1 LIMIT ${AT_ONCE}`,
    );
    if (due.length === 0) break;
    const { assignmentsRoot } = await site.read(db);
    requireDataFolder(assignmentsRoot);
    for (const { id } of due) {
      await writeFilesOf(db, assignmentsRoot, id).catch((error: unknown) => failures.push(error));
      after = id;
    }
  }
  if (failures.length > 0) throw failures[0];
}
