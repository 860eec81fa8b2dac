import { type Database, inChunks } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { forbidReuse } from '../records.ts';
import type { RejudgeOptions } from './entries.ts';
import { addEntries, addRejudge } from './entries.ts';

export const MOST_STAGED = 100_000;

/** Begins a rejudge that changes nothing until it is applied. The submissions must have had a result. Returns its id. */
export function stageRejudge(db: Database, submissionIds: number[], about: RejudgeOptions): Promise<number> {
  return db.transaction(async (tx) => {
    const id = await addRejudge(tx, 'staged', about, await tx.now());
    for (const ids of inChunks(submissionIds)) {
      await addEntries(tx, id, ids);
      if (about.fresh) await forbidReuse(tx, ids);
    }
    await tx.run(
      sql`INSERT INTO wq_staged_items (id, submission_id, type, created_at)
      SELECT -id, submission_id, 'staged', ${tx.dialect.utcNow} FROM wq_rejudge_entries WHERE rejudge_id = ${id}`,
    );
    return id;
  });
}
