import type { Queryable } from '../db/database.ts';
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

/** Call it in the transaction that stores the result. A result that has no basis ends the older one too. */
export async function setBasis(db: Queryable, submissionId: number, score: number, basis?: Basis): Promise<void> {
  if (!basis) return db.defer(sql`DELETE FROM wq_bases WHERE submission_id = ${submissionId}`);
  const { problemId, languageId, version, toolchain } = basis;
  await db.defer(
    sql`REPLACE INTO wq_bases (submission_id, problem_id, language_id, version, toolchain, score, judged_at)
    VALUES (${submissionId}, ${problemId}, ${languageId}, ${version}, ${toolchain}, ${score}, ${db.dialect.nowMs})`,
  );
}

export async function addStagedBasis(db: Queryable, entryId: number, basis: Basis): Promise<void> {
  const { problemId, languageId, version, toolchain } = basis;
  await db.defer(
    sql`${db.dialect.insertIfNew} INTO wq_staged_bases (rejudge_id, problem_id, language_id, version, toolchain)
    SELECT rejudge_id, ${problemId}, ${languageId}, ${version}, ${toolchain} FROM wq_rejudge_entries WHERE id = ${entryId}`,
  );
}
