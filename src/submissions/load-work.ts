import { join } from 'node:path';
import type { Queryable } from '../db/database.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { list, sql } from '../db/sql.ts';
import type { Basis } from '../grades/basis.ts';
import { userFolderOf } from '../grades/data-folder.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import { JudgeLog } from '../judge/result/judge-log.ts';
import { brokenReport } from '../judge/result/report.ts';
import { BrokenProblem, type JudgeRequest, type Report, STATUS } from '../judge/types.ts';
import { toolchainOf } from '../problems/toolchains.ts';
import type { ProblemSettings } from '../problems/versions/version.ts';

/** What a submission needs: a run of a tester, or a report that is known without one. */
export type Work = { userFolder: string | undefined; problemId: number; languageId: number } & (
  | { request: JudgeRequest }
  | { report: Report }
);

interface Row {
  assignmentId: number;
  problemId: number;
  languageId: number;
  fileName: string;
  username: string | null;
  extension: string | null;
  diffCommand: string | null;
  diffArguments: string;
  timeLimitMs: number | null;
  memoryLimitKb: number;
}

function workOf(row: Row, site: SiteSettings): Work {
  const {
    assignmentId,
    problemId,
    languageId,
    fileName,
    username,
    extension,
    diffCommand,
    diffArguments,
    timeLimitMs,
    memoryLimitKb,
  } = row;
  const userFolder =
    username === null ? undefined : userFolderOf(site.assignmentsRoot, assignmentId, problemId, username);
  const about = { userFolder, problemId, languageId };
  const broken = (why: string): Work => ({ ...about, report: brokenReport(new BrokenProblem(why), new JudgeLog()) });
  if (username === null) return broken('its user has been deleted');
  if (!userFolder) return broken(`the username "${username}" cannot name a folder; rename the user`);
  if (diffCommand === null) return broken('its problem has been deleted');
  if (extension === null || timeLimitMs === null) {
    return { ...about, report: { status: STATUS.scored, score: 0, outcome: { kind: 'not-enabled' } } };
  }
  const sourceName = `${fileName}.${extension}`;
  if (/[/\0]/.test(sourceName)) return broken(`"${sourceName}" is not a file name`);
  const request: JudgeRequest = {
    problemFolder: problemFolderOf(site.assignmentsRoot, problemId),
    sourcePath: join(userFolder, sourceName),
    outputLimitBytes: site.outputLimitKb * 1024,
    testerPath: site.testerPath,
    extension,
    timeLimitMs,
    memoryLimitKb,
    diffCommand,
    diffArguments,
  };
  return { ...about, request };
}

/** Whether the work was read from the same rows as the settings of a version. */
export function agreesWith(work: Work, { limits, diffCommand, diffArguments }: ProblemSettings): boolean {
  const own = limits.find(({ languageId }) => languageId === work.languageId);
  if ('report' in work) return work.report.outcome.kind !== 'not-enabled' || !own;
  const { request } = work;
  const isSameComparison = request.diffCommand === diffCommand && request.diffArguments === diffArguments;
  return isSameComparison && request.timeLimitMs === own?.timeLimitMs && request.memoryLimitKb === own.memoryLimitKb;
}

export function basisOf({ problemId, languageId, ...work }: Work, version: string, report: Report): Basis {
  const request = 'request' in work ? work.request : undefined;
  const toolchain =
    request && report.toolchain && toolchainOf(request.extension, report.toolchain, request.outputLimitBytes / 1024);
  return { problemId, languageId, version, toolchain: toolchain ?? '' };
}

/** A submission that is gone is left out. Wecode has no foreign keys, so any other row may be gone too. */
export async function loadWorks(
  db: Queryable,
  submissionIds: number[],
  site: SiteSettings,
): Promise<Map<number, Work>> {
  // Of two rows of limits for one language, the older comes last and wins.
  const rows = await db.all<Row & { id: number }>(
    sql`SELECT s.id, s.assignment_id AS assignmentId, s.problem_id AS problemId, s.language_id AS languageId, s.file_name AS fileName, u.username, l.extension,
       p.diff_cmd AS diffCommand, p.diff_arg AS diffArguments, lp.time_limit AS timeLimitMs, lp.memory_limit AS memoryLimitKb
     FROM submissions s
     LEFT JOIN users u ON u.id = s.user_id
     LEFT JOIN problems p ON p.id = s.problem_id
     LEFT JOIN languages l ON l.id = s.language_id
     LEFT JOIN language_problem lp ON lp.problem_id = s.problem_id AND lp.language_id = s.language_id
     WHERE s.id IN (${list(submissionIds)}) ORDER BY lp.id DESC`,
  );
  return new Map(rows.map((row) => [row.id, workOf(row, site)]));
}

export async function loadWork(db: Queryable, submissionId: number, site: SiteSettings): Promise<Work | undefined> {
  return (await loadWorks(db, [submissionId], site)).get(submissionId);
}
