import { basename, join } from 'node:path';
import { sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { userFolderOf } from '../../grades/data-folder.ts';
import { resultPaths } from '../../grades/result-files.ts';
import { includes } from '../../grades/scope.ts';
import { readResultHtml } from '../../judge/result/read-result.ts';
import { HttpError } from '../../router/reply.ts';
import { readHead } from '../../support/disk.ts';
import { toCleanBytes } from '../../support/text.ts';
import type { About } from '../api/common.ts';
import type { ResultView, SubmissionDetail } from '../api/submissions.ts';
import { PERMISSION } from '../constants.ts';
import { type Access, withheldBecause } from '../policy.ts';
import type { Services } from '../services.ts';
import { withCurrency } from './outdated.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS } from './page.ts';
import { readPoints } from './points.ts';
import { viewItems, viewSetAside } from './queue.ts';

const MOST_SHOWN_BYTES = 256 * 1024;

interface Row extends About {
  status: string;
  score: number;
  isFinal: number;
  created: string | null;
  userId: number;
  assignmentId: number;
  problemId: number;
  fileName: string;
}

/** The start of a file as text, or null if it cannot be read. */
export async function headOf(path: string | undefined): Promise<string | null> {
  const head = await readHead(path, MOST_SHOWN_BYTES);
  if (!head) return null;
  return toCleanBytes(head.start).toString() + (head.bytes > MOST_SHOWN_BYTES ? '\n… (cut at 256 KiB)' : '');
}

export async function loadResult(
  { db, site }: Services,
  id: number,
  { me, scope }: Access,
): Promise<{ result: ResultView; sourcePath?: string; logPath?: string }> {
  const row = await db.first<Row>(
    sql`SELECT s.id AS submission, ${ABOUT_COLUMNS}, s.status, s.pre_score AS score, s.is_final AS isFinal, s.created_at AS created,
       s.user_id AS userId, s.file_name AS fileName
     FROM submissions s ${ABOUT_JOINS} WHERE s.id = ${id}`,
  );
  const isReadable =
    row !== undefined && (row.userId === me.account.id || includes(scope.assignments, row.assignmentId));
  // Whoever sees the queue knows that the submission exists.
  if (!row || (!isReadable && !me.has(PERMISSION.view))) throw new HttpError(404, `There is no submission ${id}`);
  const { created, userId: _, fileName, isFinal, ...shown } = row;
  const { assignmentsRoot } = await site.read(db);
  const folder = isReadable
    ? userFolderOf(assignmentsRoot, row.assignmentId, row.problemId, row.username ?? '')
    : undefined;
  const paths = folder === undefined ? undefined : resultPaths(folder, id);
  return {
    result: {
      ...shown,
      isFinal: isFinal === 1,
      withheld: null,
      points: (isReadable && (await readPoints(db, [id])).get(id)) || null,
      ...(!isReadable && { status: 'Withheld', score: null, isFinal: false, withheld: withheldBecause(id) }),
      submittedAt: parseWecodeTime(created) ?? null,
      ...readResultHtml((await headOf(paths?.result)) ?? ''),
    },
    sourcePath: folder && join(folder, basename(`${fileName}.${row.language}`)),
    logPath: paths?.log,
  };
}

export async function describeResult(services: Services, id: number, access: Access): Promise<ResultView> {
  return (await loadResult(services, id, access)).result;
}

export async function describeSubmission(services: Services, id: number, access: Access): Promise<SubmissionDetail> {
  const { result, sourcePath, logPath } = await loadResult(services, id, access);
  const where = sql`q.submission_id = ${id}`;
  const [item = null] = [...(await viewItems(services, where)), ...(await viewSetAside(services, where))];
  const run = services.queue.runs.find(({ claim }) => claim.item.submissionId === id);
  const [own] = result.withheld ? [] : await withCurrency(services, [{ submission: id }]);
  return {
    ...result,
    currency: own?.currency ?? 'unknown',
    changes: own?.changes ?? [],
    item,
    source: await headOf(sourcePath),
    log: run && !result.withheld ? run.log.join('\n') : ((await headOf(logPath)) ?? '').trim(),
  };
}
