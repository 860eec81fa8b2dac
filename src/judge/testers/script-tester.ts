import { chownSync, mkdtempSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDiskFull } from '../../support/disk.ts';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from '../../support/files/guarded.ts';
import { isRoot } from '../../support/os-user.ts';
import { LARGEST_SOURCE_BYTES, wholeSecondsAbove } from '../limits.ts';
import { whileUnchanged } from '../problem/judged-files.ts';
import { type Problem, readBounded, requireReadable } from '../problem/problem.ts';
import { JudgeLog } from '../result/judge-log.ts';
import { brokenReport } from '../result/report.ts';
import { BrokenProblem, type JudgeContext, type JudgeRequest, type Report, STATUS } from '../types.ts';
import { runScript, SCRIPT } from './run-script.ts';
import { refuseSharedScripts, scriptUserOf } from './script-user.ts';
import { parseTesterOutput, testerArguments } from './tester-contract.ts';

interface ScriptRun {
  /** The folder of Wecode's tester.sh. */
  testerPath: string;
  submissionId: number;
  timeoutMs?: number;
}

const LARGEST_FILE_BYTES = 64 * 1024 * 1024;
const DISK_CHECK_MS = 100;

/** Under our systemd unit sudo fails, and tester.sh would turn that into a student's Compilation Error. */
function needsForbiddenSudo(testerPath: string): boolean {
  if (!/^NoNewPrivs:\s*1/m.test(readFileSync('/proc/self/status', 'latin1')) || isRoot()) return false;
  const scripts = readdirSync(testerPath).filter((name) => name.endsWith('.sh'));
  return scripts.some((name) => /^[^#\n]*\bsudo\s/m.test(readFileSync(join(testerPath, name), 'latin1')));
}

/** Why Wecode's script cannot be used, with the cure, or undefined. */
export function scriptFault(testerPath: string | undefined): string | undefined {
  if (testerPath === undefined || !existsSync(join(testerPath, SCRIPT)))
    return `there is no ${SCRIPT} in ${testerPath ?? 'tester_path'}; correct that setting, or use --tester builtin`;
  if (needsForbiddenSudo(testerPath))
    return `the scripts in ${testerPath} use sudo, which this service may not run; put its user in the docker group, and remove sudo from the scripts`;
  return undefined;
}

/** Room for the compiler, and for each test its wall-clock limit, its checker and the start of a container. */
function usualTimeoutMs(request: JudgeRequest, tests: number): number {
  return 1000 * (120 + tests * (7 * wholeSecondsAbove(request.timeLimitMs) + 5));
}

/** The script ignores a failed write: on a full disk it leaves empty files, or blames the student's program. */
async function whileDisksHaveRoom<Result>(folders: string[], work: () => Promise<Result>): Promise<Result> {
  let full: string | undefined;
  const look = (): void => {
    full ??= folders.find(isDiskFull);
  };
  look();
  const watcher = setInterval(look, DISK_CHECK_MS);
  const result = await work().finally(() => clearInterval(watcher));
  look();
  if (full) throw new Error(`the disk of ${full} was full while ${SCRIPT} ran; make room`);
  return result;
}

/** The script writes to drafts, since only a run that still holds its item may replace the real files. */
function makeDraftFolder(userFolder: string, submissionId: number): string {
  const prefix = `.judging-${submissionId}-`;
  for (const name of readdirSync(userFolder)) {
    if (name.startsWith(prefix)) rmSync(join(userFolder, name), { recursive: true, force: true });
  }
  return mkdtempSync(join(userFolder, prefix));
}

async function judgeInDrafts(
  request: JudgeRequest,
  { tests }: Problem,
  run: ScriptRun,
  signal: AbortSignal,
): Promise<Report> {
  requireReadable(request.sourcePath, LARGEST_SOURCE_BYTES);
  const userFolder = dirname(request.sourcePath);
  const user = scriptUserOf(run.testerPath, userFolder);
  if (!user) refuseSharedScripts(run.testerPath);
  const drafts = makeDraftFolder(userFolder, run.submissionId);
  try {
    const resultFile = join(drafts, `result-${run.submissionId}.html`);
    const logFile = join(drafts, `log-${run.submissionId}`);
    for (const path of [resultFile, logFile]) writeFileSync(path, '');
    // We chown the folder last, so that the user cannot swap a file for a link before root has chowned it.
    if (user) for (const path of [resultFile, logFile, drafts]) chownSync(path, user.uid, user.gid);
    const args = [
      ...testerArguments(request, { problemFolder: request.problemFolder, userFolder, resultFile, logFile }),
      '1',
    ];
    const timeoutMs = run.timeoutMs ?? usualTimeoutMs(request, tests.length);
    const stdout = await whileDisksHaveRoom([userFolder, run.testerPath], () =>
      runScript(run.testerPath, user, args, timeoutMs, signal),
    );
    if (!existsSync(drafts)) throw new Error('another worker has taken over this submission');
    const { status, score } = parseTesterOutput(stdout, SCRIPT);
    if (status === STATUS.judgeError)
      throw new Error(`${SCRIPT} cannot make its work folder; let this user write to ${run.testerPath}`);
    const read = (path: string): string => readBounded(path, LARGEST_FILE_BYTES).toString();
    const broken = status === STATUS.invalidChecker ? 'tester.cpp does not compile' : undefined;
    return { status, score, outcome: { kind: 'script', html: read(resultFile), log: read(logFile) }, broken };
  } finally {
    rmSync(drafts, { recursive: true, force: true });
  }
}

/** Judges with Wecode's own tester.sh. Throws only for a fault of ours. */
export async function judgeWithScript(request: JudgeRequest, run: ScriptRun, context: JudgeContext): Promise<Report> {
  const log = new JudgeLog(request);
  context.onProgress({ step: 'running' });
  const judge = (problem: Problem): Promise<Report> => judgeInDrafts(request, problem, run, context.signal);
  return whileUnchanged(request.problemFolder, { isSandboxed: false }, judge).catch((error: unknown) => {
    if (error instanceof BrokenProblem) return brokenReport(error, log);
    throw error;
  });
}
