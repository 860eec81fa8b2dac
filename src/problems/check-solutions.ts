import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ACCEPTED } from '../judge/result/summary.ts';
import type { BuiltinTester } from '../judge/testers/builtin-tester.ts';
import { scratchFolder } from '../judge/testers/scratch.ts';
import type { JudgeRequest } from '../judge/types.ts';
import { messageOf } from '../support/errors.ts';
import { type Finding, fault, ok, warning } from '../support/finding.ts';
import type { Limits } from './judge-source.ts';
import { judgeSolution, type SolutionResult } from './solutions/judge-solution.ts';
import { describeTime, describeVerdict, suggestLimitMs } from './solutions/wording.ts';

export interface SolutionSource {
  name: string;
  extension: string;
  source: Buffer;
}

/** A problem of the site, with its solutions. */
export interface Solved {
  id: number;
  outputLimitBytes: number;
  solutions: SolutionSource[];
}

type Setting = Pick<JudgeRequest, 'problemFolder' | 'diffCommand' | 'diffArguments' | 'testerPath'>;

let sourcesFolder: string | undefined;

function findingOf(problemId: number, { name, extension }: SolutionSource, result: SolutionResult): Finding {
  const subject = `solution ${name}`;
  const { verdict, summary, neededMs, timeLimitMs = Number.POSITIVE_INFINITY } = result;
  const detail = [describeVerdict(result), describeTime(result)].filter(Boolean).join('. ');
  if (neededMs !== undefined && (verdict !== ACCEPTED || 2 * neededMs > timeLimitMs)) {
    const level = verdict === ACCEPTED ? warning : fault;
    const command = `wecode problem limit ${problemId} ${extension} --time ${suggestLimitMs(neededMs)}`;
    return level(subject, detail, `run "${command}"`);
  }
  if (verdict === ACCEPTED) return ok(subject, detail);
  const [first] = summary.failed;
  const cure = first === undefined ? 'mend that' : `compare them with "wecode problem mend ${problemId} ${first}"`;
  return fault(subject, detail, `either the solution or the problem is wrong; ${cure}`);
}

/** Judges each solution now, with this host's toolchains. `passed` are the tests that any of them passes. */
export async function checkSolutions(
  tester: BuiltinTester,
  setting: Setting,
  languages: (Limits & { extension: string })[],
  { id, outputLimitBytes, solutions }: Solved,
): Promise<{ findings: Finding[]; passed: number[] }> {
  const findings: Finding[] = [];
  const passed: number[] = [];
  const context = { signal: new AbortController().signal, onProgress: () => {} };
  for (const solution of solutions) {
    const { name, extension, source } = solution;
    sourcesFolder ??= scratchFolder();
    const sourcePath = join(sourcesFolder, `solution.${extension}`);
    writeFileSync(sourcePath, source, { mode: 0o600 });
    const request = { ...setting, sourcePath, extension, outputLimitBytes };
    const result = await judgeSolution(
      languages.find((each) => each.extension === extension),
      (limits, options) => tester.judge({ ...request, ...limits }, { ...context, ...options }),
    ).catch(messageOf);
    if (typeof result === 'string') {
      findings.push(fault(`solution ${name}`, `It could not be judged: ${result}`, 'run "wecode doctor"'));
      continue;
    }
    findings.push(findingOf(id, solution, result));
    passed.push(...result.summary.passed);
  }
  return { findings, passed };
}
