import type { Queryable } from '../db/database.ts';
import { insertAll } from '../db/sets.ts';
import { sql } from '../db/sql.ts';

/** What a result was computed from. problems/outdated.ts compares it with what holds today. */
export interface Basis {
  problemId: number;
  languageId: number;
  version: string;
  /** Empty if no compiler of ours had a part in the result. */
  toolchain: string;
}

/** Of a row `b` of wq_bases or wq_staged_bases. */
export const BASIS_COLUMNS = sql`b.problem_id AS problemId, b.language_id AS languageId, b.version, b.toolchain`;
/** Ties a row `b` of wq_bases to the present result of `submissions s`. */
export const BASIS_MATCHES_RESULT = sql`b.submission_id = s.id AND b.score = s.pre_score`;

export function addStagedBases(db: Queryable, all: { rejudgeId: number; basis: Basis }[]): Promise<void> {
  const rows = all.map(({ rejudgeId, basis }) => [
    rejudgeId,
    basis.problemId,
    basis.languageId,
    basis.version,
    basis.toolchain,
  ]);
  return insertAll(
    db,
    sql`${db.dialect.insertIfNew} INTO wq_staged_bases (rejudge_id, problem_id, language_id, version, toolchain)`,
    [...new Map(rows.map((row) => [row.join(), row])).values()],
  );
}
