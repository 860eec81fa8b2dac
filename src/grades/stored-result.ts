import { readFile } from 'node:fs/promises';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Queryable } from '../db/database.ts';
import { ERRNO, errnoOf } from '../db/errors.ts';
import { sql } from '../db/sql.ts';
import { logOf } from '../judge/result/judge-log.ts';
import { judgementOf } from '../judge/result/judgement.ts';
import { resultHtmlOf } from '../judge/result/result-file.ts';
import { summaryOf, verdictOf } from '../judge/result/summary.ts';
import type { Report } from '../judge/types.ts';
import { codeOf } from '../support/errors.ts';
import { truncate } from '../support/text.ts';
import { BASIS_COLUMNS, BASIS_MATCHES_RESULT, type Basis, setBasis } from './basis.ts';
import { userFolderOf } from './data-folder.ts';
import type { RecordsRow } from './records.ts';
import { setRecords } from './records.ts';
import type { ResultFiles } from './result-files.ts';
import { resultPaths } from './result-files.ts';

/** All that the site holds of one submission's result, but for which submission is final. */
export interface StoredResult extends ResultFiles {
  status: string;
  score: number;
  /** Undefined leaves the column as it is. */
  judgement?: string;
  /** Wecode's `updated_at`. Undefined means the time of storing. */
  updatedTime?: string | null;
  records?: RecordsRow;
  basis?: Basis;
}

/** Of a larger result file or log, only this much is kept for an undo. */
const MOST_KEPT_BYTES = 4 * 2 ** 20;

export function resultOf(report: Report, basis?: Basis): StoredResult {
  const judgement = judgementOf(report);
  return {
    status: report.status,
    score: report.score,
    basis,
    judgement: judgement && JSON.stringify(judgement),
    html: Buffer.from(resultHtmlOf(report)),
    log: Buffer.from(logOf(report)),
    records: {
      id: report.records?.id ?? null,
      verdict: truncate(verdictOf(report), 100),
      summary: JSON.stringify(summaryOf(report)),
    },
  };
}

/** For a column: JSON with the files in Latin-1, deflated, in base64. */
export function packResult({ html, log, ...rest }: StoredResult): string {
  const [htmlText, logText] = [html, log].map((file) => file?.toString('latin1', 0, MOST_KEPT_BYTES));
  return deflateRawSync(JSON.stringify({ ...rest, html: htmlText, log: logText })).toString('base64');
}

export function unpackResult(packed: string): StoredResult {
  const json = inflateRawSync(Buffer.from(packed, 'base64')).toString();
  const { html, log, ...rest } = JSON.parse(json) as Omit<StoredResult, 'html' | 'log'> & {
    html?: string;
    log?: string;
  };
  const bytesOf = (text: string | undefined): Buffer | undefined =>
    text === undefined ? undefined : Buffer.from(text, 'latin1');
  return { ...rest, html: bytesOf(html), log: bytesOf(log) };
}

/** Each judging writes its own log, so this is false after any later one. */
export function isSameResult(a: StoredResult, b: StoredResult): boolean {
  const isSameFile = (name: keyof ResultFiles): boolean =>
    a[name]?.toString('latin1', 0, MOST_KEPT_BYTES) === b[name]?.toString('latin1', 0, MOST_KEPT_BYTES);
  return a.score === b.score && isSameFile('html') && isSameFile('log');
}

export interface PresentResult {
  result: StoredResult;
  /** Undefined if its user is gone. */
  folder: string | undefined;
  isQueued: boolean;
  hasFilesDue: boolean;
}

interface Row extends Omit<Basis, 'version'> {
  version: string | null;
  assignment_id: number;
  problem_id: number;
  status: string;
  pre_score: number;
  judgement?: string;
  updated_at: string | null;
  username: string | null;
  recordsId: string | null;
  verdict: string | null;
  summary: string;
  due: string | null;
  isQueued: number | null;
}

async function readFiles(folder: string | undefined, id: number): Promise<ResultFiles> {
  if (folder === undefined) return {};
  const read = (path: string): Promise<Buffer | undefined> =>
    readFile(path).catch((error: unknown) => (codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error)));
  const paths = resultPaths(folder, id);
  const [html, log] = await Promise.all([read(paths.result), read(paths.log)]);
  return { html, log };
}

/** Undefined if the submission is gone. */
export async function readResult(
  db: Queryable,
  assignmentsRoot: string,
  id: number,
): Promise<PresentResult | undefined> {
  // Every column, since an old site has no `judgement`.
  const row = await db.first<Row>(
    sql`SELECT s.*, u.username, r.records_id AS recordsId, r.verdict, r.summary, d.result AS due, ${BASIS_COLUMNS},
      (SELECT 1 FROM queue_items q WHERE q.submission_id = s.id LIMIT 1) AS isQueued
    FROM submissions s LEFT JOIN users u ON u.id = s.user_id LEFT JOIN wq_files_due d ON d.submission_id = s.id
    LEFT JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
    LEFT JOIN wq_bases b ON ${BASIS_MATCHES_RESULT} WHERE s.id = ${id}`,
  );
  if (!row) return undefined;
  const { status, pre_score: score, judgement, updated_at: updatedTime, recordsId, verdict, summary, due } = row;
  const folder = userFolderOf(assignmentsRoot, row.assignment_id, row.problem_id, row.username ?? '');
  const { html, log } = due === null ? await readFiles(folder, id) : unpackResult(due);
  const records = verdict === null ? undefined : { id: recordsId, verdict, summary };
  const { problemId, languageId, version, toolchain } = row;
  const basis = version === null ? undefined : { problemId, languageId, version, toolchain };
  return {
    result: { status, score, judgement, updatedTime, records, basis, html, log },
    folder,
    isQueued: row.isQueued !== null,
    hasFilesDue: due !== null,
  };
}

/** Stores all but the files. */
export async function writeResult(db: Queryable, id: number, result: StoredResult): Promise<void> {
  const { status, score, updatedTime } = result;
  const update = (judgement: string | undefined): Promise<number> =>
    db.run(
      sql`UPDATE submissions SET status = ${status}, pre_score = ${score}, ${judgement === undefined ? sql`` : sql`judgement = ${judgement},`}
        updated_at = ${updatedTime === undefined ? db.dialect.utcNow : updatedTime} WHERE id = ${id}`,
    );
  // An old site has no such column, and may get it at any time.
  await update(result.judgement).catch((error: unknown) =>
    errnoOf(error) === ERRNO.unknownColumn ? update(undefined) : Promise.reject(error),
  );
  await setRecords(db, id, score, result.records);
  await setBasis(db, id, score, result.basis);
}
