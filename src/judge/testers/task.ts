import type { JudgeContext, JudgeRequest, Progress, Report } from '../types.ts';
import { type BuiltinSetup, BuiltinTester } from './builtin-tester.ts';
import { judgeWithScript } from './script-tester.ts';
import type { Tester } from './tester-choice.ts';

/** What the daemon sends a worker for each submission. */
export interface JudgeTask {
  submissionId: number;
  request: JudgeRequest;
  tester: Tester;
}

export interface JudgeWorker {
  setup: { builtin: BuiltinSetup | undefined };
  task: JudgeTask;
  progress: Progress;
  result: Report;
}

export function judgeTaskHandler({
  builtin,
}: JudgeWorker['setup']): (task: JudgeTask, context: JudgeContext) => Promise<Report> {
  const builtinTester = builtin && new BuiltinTester(builtin);
  return async ({ submissionId, request, tester }, context) => {
    if (tester.name === 'script')
      return judgeWithScript(request, { testerPath: tester.testerPath, submissionId }, context);
    if (!builtinTester) throw new Error('this worker has no sandbox');
    return builtinTester.judge(request, context);
  };
}
