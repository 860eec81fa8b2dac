import type { Database } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { REJUDGING_STATUS } from '../grades/status.ts';

// The web app queues a rejudge first and writes PENDING afterwards. If our result came in between, it is hidden for ever.

const WINDOW_MS = 60_000;

interface Hidden {
  submissionId: number;
  shownStatus: string;
  changedTime: string | null;
  status: string;
  finishedAt: number;
}

/** Restores such statuses, where the PENDING was written in the last `sinceMs`. Returns the submissions' ids. */
export async function repairLatePending(db: Database, sinceMs: number): Promise<number[]> {
  const suspects = await db.all<Hidden>(
    sql`SELECT s.id AS submissionId, s.status AS shownStatus, s.updated_at AS changedTime, h.status, h.finished_at AS finishedAt
     FROM wq_history h JOIN submissions s ON s.id = h.submission_id
     WHERE h.finished_at > ${db.dialect.nowMs} - ${Math.round(WINDOW_MS + sinceMs)} AND h.type = 'rejudge' AND h.status IS NOT NULL
       AND s.status = ${REJUDGING_STATUS} AND s.pre_score = h.score
       AND NOT EXISTS (SELECT 1 FROM queue_items q WHERE q.submission_id = s.id)
     ORDER BY h.id DESC`,
  );
  const repaired: number[] = [];
  for (const { submissionId, shownStatus, changedTime, status, finishedAt } of suspects) {
    if (shownStatus !== REJUDGING_STATUS || (parseWecodeTime(changedTime) ?? 0) > finishedAt + WINDOW_MS) continue;
    const changed = await db.run(
      sql`UPDATE submissions SET status = ${status} WHERE id = ${submissionId} AND status = ${REJUDGING_STATUS}
       AND NOT EXISTS (SELECT 1 FROM queue_items WHERE submission_id = ${submissionId})`,
    );
    if (changed) repaired.push(submissionId);
  }
  return repaired;
}
