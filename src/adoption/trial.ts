import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { setPriority } from 'node:os';
import { basename, join } from 'node:path';
import { pino } from 'pino';
import { Alerts } from '../alerts/alerts.ts';
import { sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { requireDataFolder } from '../grades/data-folder.ts';
import { resultPaths } from '../grades/result-files.ts';
import { BuiltinTester } from '../judge/testers/builtin-tester.ts';
import { prepareScratchTester, scratchFolder } from '../judge/testers/scratch.ts';
import { judgeWithScript } from '../judge/testers/script-tester.ts';
import { needsSandbox, TesterChoice } from '../judge/testers/tester-choice.ts';
import type { JudgeContext, JudgeRequest, Report } from '../judge/types.ts';
import { loadWork } from '../submissions/load-work.ts';
import { messageOf } from '../support/errors.ts';
import type { InspectedSite } from './inspect-site.ts';

export interface Stored {
  submission: number;
  username: string | null;
  assignment: number;
  problem: number;
  language: string | null;
  status: string;
  score: number;
}

/** A submission judged again, beside what the site holds for it. */
export interface Trial {
  stored: Stored;
  judgedAt: number | undefined;
  storedResultHtml: string;
  storedLog: string;
  request: JudgeRequest | undefined;
  report: Report;
  elapsedMs: number;
}

export interface Untried {
  stored: Stored;
  reason: string;
}

export interface TrialOptions {
  workers: number;
  /** What is not judged by then is left out. */
  deadline?: AbortSignal;
  onTrial: (trial: Trial | Untried) => void;
}

/** Precompiling headers takes as long as they save on this many submissions. */
const WORTH_PRECOMPILING = 12;

const readIfThere = (path: string | undefined): string => (path && existsSync(path) ? readFileSync(path, 'utf8') : '');

/** tester.sh writes beside the source, so it gets a copy. */
async function judgeCopy(
  request: JudgeRequest,
  testerPath: string,
  scratch: string,
  submissionId: number,
  context: JudgeContext,
): Promise<Report> {
  const folder = mkdtempSync(join(scratch, 'source-'));
  const sourcePath = join(folder, basename(request.sourcePath));
  if (existsSync(request.sourcePath)) copyFileSync(request.sourcePath, sourcePath);
  return judgeWithScript({ ...request, sourcePath }, { testerPath, submissionId }, context).finally(() =>
    rmSync(folder, { recursive: true, force: true }),
  );
}

/** Judges submissions as the daemon would, and stores nothing. It runs at low priority, to spare live judging. */
export async function tryAgain(
  { db, settings, site }: InspectedSite,
  ids: number[],
  { workers, deadline, onTrial }: TrialOptions,
): Promise<void> {
  if (ids.length === 0) return;
  requireDataFolder(site.assignmentsRoot);
  setPriority(19);
  const log = pino({ level: 'silent' });
  const scratch = scratchFolder();
  const context: JudgeContext = { signal: deadline ?? new AbortController().signal, onProgress: () => {} };
  const builtin = needsSandbox(settings) ? await prepareScratchTester(settings, site.assignmentsRoot) : undefined;
  const testers = new TesterChoice({ settings, builtin, alerts: new Alerts(log), log, signal: context.signal });
  if (ids.length > WORTH_PRECOMPILING && !deadline) await testers.prepareCompilers(site.testerPath);

  async function tryOne(id: number, own: BuiltinTester | undefined): Promise<void> {
    const row = await db.first<Stored & { updated: string | null }>(
      sql`SELECT s.id AS submission, u.username, s.assignment_id AS assignment, s.problem_id AS problem, l.extension AS language,
         s.status, s.pre_score AS score, s.updated_at AS updated
       FROM submissions s LEFT JOIN users u ON u.id = s.user_id LEFT JOIN languages l ON l.id = s.language_id WHERE s.id = ${id}`,
    );
    const work = await loadWork(db, id, site);
    if (!row || !work) return;
    const { updated, ...stored } = row;
    const paths = work.userFolder === undefined ? undefined : resultPaths(work.userFolder, id);
    try {
      const past = {
        stored,
        judgedAt: parseWecodeTime(updated),
        storedResultHtml: readIfThere(paths?.result),
        storedLog: readIfThere(paths?.log),
      };
      if ('report' in work) return onTrial({ ...past, request: undefined, report: work.report, elapsedMs: 0 });
      const { request } = work;
      const tester = await testers.choose(request.extension, site.testerPath);
      const began = performance.now();
      const report =
        tester.name === 'script'
          ? await judgeCopy(request, tester.testerPath, scratch, id, context)
          : await (own as BuiltinTester).judge(request, context);
      onTrial({ ...past, request, report, elapsedMs: performance.now() - began });
    } catch (error) {
      if (!deadline?.aborted) onTrial({ stored, reason: messageOf(error) });
    }
  }

  const left = ids.values();
  const work = async (): Promise<void> => {
    const own = builtin && new BuiltinTester(builtin);
    try {
      for (const id of left) if (!deadline?.aborted) await tryOne(id, own);
    } finally {
      own?.close();
    }
  };
  await Promise.all(Array.from({ length: workers }, work));
}
