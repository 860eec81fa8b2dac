import { basename } from 'node:path';
import { toCleanBytes, truncate } from '../../support/text.ts';
import { describeEnding, judgerLimits } from '../limits.ts';
import { readFolder } from '../problem/folder.ts';
import { JUDGER, type Problem } from '../problem/problem.ts';
import type { JudgeLog } from '../result/judge-log.ts';
import type { Sandbox } from '../sandbox/sandbox.ts';
import { BrokenProblem, type JudgeRequest, type Report, STATUS } from '../types.ts';
import { parseTesterOutput, sourceStem, testerArguments } from './tester-contract.ts';

const RESULT_FILE = '.judger-result';
const LOG_FILE = '.judger-log';

const LARGEST_RESULT_BYTES = 1024 * 1024;

const MOST_LOG_LINES = 500;
/** How a shell says that it could not find, or could not start, a command. */
const SHELL_FAILURES = [126, 127];

interface JudgerRun {
  request: JudgeRequest;
  problem: Problem;
  source: Buffer;
  sandbox: Sandbox;
  log: JudgeLog;
  signal: AbortSignal;
}

/** A problem's own judger replaces compiling, running and comparing. It sees that problem and that source alone. */
export async function runJudger({ request, problem, source, sandbox, log, signal }: JudgerRun): Promise<Report> {
  const problemFiles = readFolder(problem.folder, 'judger').files;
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
  for (const line of said.split('\n').filter(Boolean).slice(0, MOST_LOG_LINES)) log.note(truncate(line, 1000));

  const ranToItsEnd =
    result.ending === 'exited' ? !SHELL_FAILURES.includes(result.code) : result.ending === 'signalled';
  if (!ranToItsEnd)
    throw new BrokenProblem(`${JUDGER} ${describeEnding(result, limits)}; mend it, or install what it needs`);
  if (result.code !== 0) {
    log.note(`The judger ${describeEnding(result, limits)}.`);
    return {
      status: STATUS.scored,
      score: 0,
      outcome: { kind: 'judger-failed' },
      trace: log.finish(),
    };
  }
  if (written(RESULT_FILE).length > LARGEST_RESULT_BYTES)
    throw new BrokenProblem(`${JUDGER} wrote a result of over 1 MiB; make it write less`);
  const outcome = { kind: 'judger', html: toCleanBytes(written(RESULT_FILE)).toString() } as const;
  return { ...parseTesterOutput(result.stdout.toString(), JUDGER), outcome, trace: log.finish() };
}
