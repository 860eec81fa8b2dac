import { join } from 'node:path';
import { afterAll, inject } from 'vitest';
import { prepareStateFolder } from '../../src/config/state-folder.ts';
import type { LanguageConfig } from '../../src/judge/languages/languages.ts';
import { logOf } from '../../src/judge/result/judge-log.ts';
import { compilerMessagesOf, testsOf } from '../../src/judge/result/report.ts';
import { resultHtmlOf } from '../../src/judge/result/result-file.ts';
import { prepareBuiltinTester } from '../../src/judge/testers/builtin-setup.ts';
import { BuiltinTester } from '../../src/judge/testers/builtin-tester.ts';
import type { JudgeContext, JudgeRequest, Report } from '../../src/judge/types.ts';
import { folderWith } from './files.ts';

export const ONE_TEST = { 'in/input1.txt': '1 2\n', 'out/output1.txt': '3\n' };
export const SUM_C = '#include <stdio.h>\nint main() { int a, b; scanf("%d %d", &a, &b); printf("%d\\n", a + b); }\n';
export const SUM_PY = 'print(sum(map(int, input().split())))\n';
export const context = (signal = new AbortController().signal): JudgeContext => ({ signal, onProgress: () => {} });
export const verdicts = ({ outcome }: Report) =>
  outcome.kind === 'tested' ? outcome.tests.map((test) => test.verdict) : undefined;

/** A report, with all that is derived from it. */
export const withTexts = (report: Report) => ({
  ...report,
  tests: testsOf(report),
  compilerMessages: compilerMessagesOf(report),
  resultHtml: resultHtmlOf(report),
  log: logOf(report),
});

export const problemFiles = (files: Record<string, string>) =>
  Object.entries(files).map(([name, text]) => ({ name, content: Buffer.from(text) }));

export function requestFor(
  extension: string,
  source: string | Buffer,
  problem: Record<string, string | Buffer> = ONE_TEST,
): JudgeRequest {
  return {
    problemFolder: folderWith(problem),
    sourcePath: join(folderWith({ [`answer.${extension}`]: source }), `answer.${extension}`),
    extension,
    timeLimitMs: 2000,
    memoryLimitKb: 100_000,
    outputLimitBytes: 1024 * 1024,
    diffCommand: 'diff',
    diffArguments: '-bB',
  };
}

export const judgeState = () => join(inject('scratch'), 'judge-state');

export function builtinSetup(languages: Record<string, LanguageConfig> = {}, toolchainFolders: string[] = []) {
  const state = judgeState();
  prepareStateFolder(state);
  return prepareBuiltinTester({ state, languages, toolchainFolders }, state);
}

/** One tester for a whole test file, as a worker keeps one for many submissions. */
export async function sharedTester() {
  const tester = new BuiltinTester(await builtinSetup());
  afterAll(() => tester.close());
  const judge = (
    extension: string,
    source: string | Buffer,
    problem?: Record<string, string | Buffer>,
    changes: Partial<JudgeRequest> = {},
  ) => tester.judge({ ...requestFor(extension, source, problem), ...changes }, context()).then(withTexts);
  return { tester, judge };
}
