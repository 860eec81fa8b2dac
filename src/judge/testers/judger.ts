import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { toCleanBytes, truncate } from '../../support/text.ts';
import { describeEnding, judgerLimits, LARGEST_JUDGER_FOLDER_BYTES } from '../limits.ts';
import { JUDGER, type Problem, readBounded, readExecutable } from '../problem/problem.ts';
import type { JudgeLog } from '../result/judge-log.ts';
import { singleVerdictHtml } from '../result/result-file.ts';
import type { SandboxFile } from '../sandbox/protocol.ts';
import type { Sandbox } from '../sandbox/sandbox.ts';
import { BrokenProblem, type JudgeRequest, type Report, STATUS } from '../types.ts';
import { parseTesterOutput, sourceStem, testerArguments } from './tester-contract.ts';

const [RESULT_FILE, LOG_FILE] = ['.judger-result', '.judger-log'];
const FORMAT_ERROR = "Submission format error, ask problem's creator for more details";
const LARGEST_RESULT_BYTES = 1024 * 1024;
const MOST_FILES = 12_000;
const MOST_LOG_LINES = 500;
/** How a shell says that it could not find, or could not start, a command. */
const SHELL_FAILURES = [126, 127];

function readFolder(folder: string): SandboxFile[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const entries = names.map((name) => ({ name, stats: statSync(join(folder, name), { throwIfNoEntry: false }) }));
  const bytes = entries.reduce((sum, { stats }) => sum + (stats?.size ?? 0), 0);
  if (bytes > LARGEST_JUDGER_FOLDER_BYTES || names.length > MOST_FILES) {
    throw new BrokenProblem(
      `a problem with a judger may hold ${LARGEST_JUDGER_FOLDER_BYTES / 2 ** 20} MiB in ${MOST_FILES} files; remove some`,
    );
  }
  return entries.flatMap(({ name, stats }): SandboxFile[] => {
    if (stats?.isDirectory()) return [{ name: `${name}/`, content: Buffer.alloc(0) }];
    if (!stats?.isFile()) return [];
    if (name.toLowerCase() === JUDGER) return [{ ...readExecutable(join(folder, name)), name: JUDGER }];
    return [{ name, content: readBounded(join(folder, name)), executable: (stats.mode & 0o100) !== 0 }];
  });
}

export interface JudgerRun {
  request: JudgeRequest;
  problem: Problem;
  source: Buffer;
  sandbox: Sandbox;
  log: JudgeLog;
  signal: AbortSignal;
}

/** A problem's own judger replaces compiling, running and comparing. It sees that problem and that source alone. */
export async function runJudger({ request, problem, source, sandbox, log, signal }: JudgerRun): Promise<Report> {
  const problemFiles = readFolder(problem.folder);
  const program = [
    ...problemFiles.map((file) => ({ ...file, name: `problem/${file.name}` })),
    { name: `user/${basename(request.sourcePath)}`, content: source },
  ];
  const files = [
    ...problemFiles,
    { name: `${sourceStem(request)}.user`, content: source },
    ...[RESULT_FILE, LOG_FILE].map((name) => ({ name, content: Buffer.alloc(0) })),
  ];
  const paths = {
    problemFolder: '/program/problem',
    userFolder: '/program/user',
    resultFile: RESULT_FILE,
    logFile: LOG_FILE,
  };
  const limits = judgerLimits(request);
  const command = [`./${JUDGER}`, ...testerArguments(request, paths)];
  const result = await sandbox.run({ command, limits, program, files, collect: '.judger-' }, signal);

  const written = (wanted: string): Buffer =>
    result.files.find(({ name }) => name === wanted)?.content ?? Buffer.alloc(0);
  const said = Buffer.concat([written(LOG_FILE), result.stderr]).toString('utf8', 0, LARGEST_RESULT_BYTES);
  for (const line of said.split('\n').filter(Boolean).slice(0, MOST_LOG_LINES)) log.write(truncate(line, 1000));

  const ranToItsEnd =
    result.ending === 'exited' ? !SHELL_FAILURES.includes(result.code) : result.ending === 'signalled';
  if (!ranToItsEnd)
    throw new BrokenProblem(`${JUDGER} ${describeEnding(result, limits)}; mend it, or install what it needs`);
  if (result.code !== 0) {
    log.write(`The judger ${describeEnding(result, limits)}.`);
    return {
      status: STATUS.scored,
      score: 0,
      resultHtml: singleVerdictHtml('The only test', FORMAT_ERROR),
      log: log.finish(),
    };
  }
  if (written(RESULT_FILE).length > LARGEST_RESULT_BYTES)
    throw new BrokenProblem(`${JUDGER} wrote a result of over 1 MiB; make it write less`);
  const resultHtml = toCleanBytes(written(RESULT_FILE)).toString();
  return { ...parseTesterOutput(result.stdout.toString(), JUDGER), resultHtml, log: log.finish() };
}
