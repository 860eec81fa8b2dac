import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { type Scope, submissionsIn } from '../../grades/scope.ts';
import { type StoredResult, unpackFiles } from '../../grades/stored-result.ts';
import { readResultHtml } from '../../judge/result/read-result.ts';
import { readRenumbering } from '../../problems/versions/renumbering.ts';
import { NotFound } from '../../support/errors.ts';
import type { About } from '../api/common.ts';
import type { RejudgedResults } from '../api/rejudges.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS } from './page.ts';

interface Row extends About, Pick<RejudgedResults, 'state' | 'reason'> {
  beforeStatus: string;
  beforeScore: number;
  beforeFiles: string | null;
  afterStatus: string | null;
  afterScore: number | null;
  afterFiles: string | null;
}

function resultOf(
  { status, score }: Pick<StoredResult, 'status' | 'score'>,
  files: string | null,
): RejudgedResults['before'] {
  const html = files === null ? undefined : unpackFiles(files).html;
  return { status, score, ...readResultHtml(html?.toString() ?? '') };
}

/** One submission's results from before and after a rejudge. */
export async function describeRejudged(
  db: Queryable,
  { rejudge, submission }: { rejudge: number; submission: number },
  scope: Scope,
): Promise<RejudgedResults> {
  const kept = sql`SELECT r.files FROM wq_rejudge_results r WHERE r.rejudge_id = ${rejudge} AND r.submission_id = ${submission}`;
  // Release 0.2.0 kept the files in the entry.
  const row = await db.first<Row>(
    sql`SELECT s.id AS submission, ${ABOUT_COLUMNS}, e.state, e.reason,
      e.before_status AS beforeStatus, e.before_score AS beforeScore, e.after_status AS afterStatus, e.after_score AS afterScore,
      COALESCE((${kept} AND r.is_after = 0), e.before_result) AS beforeFiles,
      COALESCE((${kept} AND r.is_after = 1), e.after_result) AS afterFiles
    FROM wq_rejudge_entries e JOIN submissions s ON s.id = e.submission_id ${ABOUT_JOINS}
    WHERE e.rejudge_id = ${rejudge} AND e.submission_id = ${submission} AND ${submissionsIn(scope)}`,
  );
  if (!row)
    throw new NotFound(
      `Rejudge ${rejudge} has no submission ${submission}; "wecode rejudge show ${rejudge}" lists them`,
    );
  const { beforeStatus, beforeScore, beforeFiles, afterStatus, afterScore, afterFiles, ...about } = row;
  const versions = await db.all<{ version: string | null }>(
    sql`SELECT version FROM wq_rejudge_results WHERE rejudge_id = ${rejudge} AND is_after IN (0, 1) AND submission_id = ${submission} ORDER BY is_after`,
  );
  const renumbering = await readRenumbering(db, versions[0]?.version, versions[1]?.version);
  const before = resultOf({ status: beforeStatus, score: beforeScore }, beforeFiles);
  return {
    ...about,
    before: {
      ...before,
      tests: before.tests.map((test) => ({ ...test, name: renumbering.get(test.name) ?? test.name })),
    },
    after: afterStatus === null ? null : resultOf({ status: afterStatus, score: afterScore ?? 0 }, afterFiles),
  };
}
