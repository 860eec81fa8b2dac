import type { Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { BASIS_COLUMNS, BASIS_MATCHES_RESULT, type Basis } from './basis.ts';
import { userFolderOf } from './data-folder.ts';
import { EARLIER_STATUS_COLUMNS, earlierStatusOf, type StatusRow } from './earlier-status.ts';
import { readResultFiles } from './result-files.ts';
import { type StoredResult, unpackFiles } from './stored-result.ts';

export interface PresentResult {
  result: StoredResult;
  /** The status that PENDING has overwritten, as far as it can be told. */
  earlierStatus: string | undefined;
  hasFilesDue: boolean;
}

interface Row extends Omit<Basis, 'version'>, StatusRow {
  version: string | null;
  assignment_id: number;
  problem_id: number;
  status: string;
  updated_at: string | null;
  username: string | null;
  recordsId: string | null;
  verdict: string | null;
  summary: string;
  due: string | null;
}

/** By submission, without those that are gone. `itemId` is that of the item whose result is about to be stored. */
export async function readResults(
  db: Queryable,
  assignmentsRoot: string,
  wanted: { submissionId: number; itemId?: number }[],
): Promise<Map<number, PresentResult>> {
  if (wanted.length === 0) return new Map();
  const itemIds = new Map(wanted.map(({ submissionId, itemId }) => [submissionId, itemId]));
  const rows = await db.all<Row>(
    sql`SELECT ${EARLIER_STATUS_COLUMNS}, u.username, r.records_id AS recordsId, r.verdict, r.summary, d.result AS due, ${BASIS_COLUMNS}
    FROM submissions s LEFT JOIN users u ON u.id = s.user_id LEFT JOIN wq_files_due d ON d.submission_id = s.id
    LEFT JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
    LEFT JOIN wq_bases b ON ${BASIS_MATCHES_RESULT} WHERE s.id IN (${list([...itemIds.keys()])})`,
  );
  const presentOf = (row: Row): PresentResult => {
    const { id, status, score, judgement, updated_at: updatedTime, recordsId, verdict, summary, due } = row;
    const folder = userFolderOf(assignmentsRoot, row.assignment_id, row.problem_id, row.username ?? '');
    const { html, log } = due === null ? readResultFiles(folder, id, itemIds.get(id)) : unpackFiles(due);
    const records = verdict === null ? undefined : { id: recordsId, verdict, summary };
    const { problemId, languageId, version, toolchain } = row;
    const basis = version === null ? undefined : { problemId, languageId, version, toolchain };
    return {
      result: { status, score, judgement, updatedTime, records, basis, html, log },
      earlierStatus: earlierStatusOf(row),
      hasFilesDue: due !== null,
    };
  };
  return new Map(rows.map((row) => [row.id, presentOf(row)]));
}
