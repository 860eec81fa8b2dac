import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Value } from '../db/sql.ts';
import { logOf } from '../judge/result/judge-log.ts';
import { judgementOf } from '../judge/result/judgement.ts';
import { resultHtmlOf } from '../judge/result/result-file.ts';
import { summaryOf, verdictOf } from '../judge/result/summary.ts';
import type { Report } from '../judge/types.ts';
import { truncate } from '../support/text.ts';
import type { Basis } from './basis.ts';
import type { RecordsRow } from './records.ts';
import type { ResultFiles } from './result-files.ts';

/** All that the site holds of one submission's result, but for which submission is final. */
export interface StoredResult extends ResultFiles {
  status: string;
  score: number;
  /** Undefined leaves the column as it is. */
  judgement?: string;
  /** Wecode's `updated_at`. A new result has none yet. */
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

/** As in wq_rejudge_results. */
export const RESULT_COLUMNS = [
  ...(['status', 'score', 'judgement', 'updated_time', 'records_id', 'verdict', 'summary'] as const),
  ...(['problem_id', 'language_id', 'version', 'toolchain'] as const),
];
export type ResultColumn = (typeof RESULT_COLUMNS)[number];

export function columnsOf({
  status,
  score,
  judgement,
  updatedTime,
  records,
  basis,
}: StoredResult): Record<ResultColumn, Value> {
  return {
    status,
    score,
    judgement: judgement ?? null,
    updated_time: updatedTime ?? null,
    records_id: records?.id ?? null,
    verdict: records?.verdict ?? null,
    summary: records?.summary ?? null,
    problem_id: basis?.problemId ?? null,
    language_id: basis?.languageId ?? null,
    version: basis?.version ?? null,
    toolchain: basis?.toolchain ?? null,
  };
}

const keptTextOf = (file: Buffer | undefined): string | undefined => file?.toString('latin1', 0, MOST_KEPT_BYTES);

/** For a column: JSON with the files in Latin-1, deflated, in base64. */
export function packFiles({ html, log }: ResultFiles): string {
  return deflateRawSync(JSON.stringify({ html: keptTextOf(html), log: keptTextOf(log) })).toString('base64');
}

/** Release 0.2.0 packed the rest of a result with its files, and that is returned too. */
export function unpackFiles(packed: string): ResultFiles {
  const json = inflateRawSync(Buffer.from(packed, 'base64')).toString();
  const { html, log, ...rest } = JSON.parse(json) as { html?: string; log?: string };
  const bytesOf = (text: string | undefined): Buffer | undefined =>
    text === undefined ? undefined : Buffer.from(text, 'latin1');
  return { ...rest, html: bytesOf(html), log: bytesOf(log) };
}

export const hasSameFiles = (a: ResultFiles, b: ResultFiles): boolean =>
  keptTextOf(a.html) === keptTextOf(b.html) && keptTextOf(a.log) === keptTextOf(b.log);
