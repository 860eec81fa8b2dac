import { Recorder, type RecordsPlan } from '../records/recorder.ts';
import type { JudgeContext, JudgeRequest, Progress, Report, Step } from '../types.ts';
import { type BuiltinSetup, BuiltinTester } from './builtin-tester.ts';
import type { TesterContext } from './run-tests.ts';
import { judgeWithScript } from './script-tester.ts';
import type { Tester } from './tester-choice.ts';
import { type Share, Turn } from './turn.ts';

/** What the daemon sends a worker for each submission. */
export interface JudgeTask
  extends Pick<TesterContext, 'filesStamp' | 'isFresh' | 'stopsAtFailure' | 'allowsNoAnswer' | 'samples'> {
  submissionId: number;
  request: JudgeRequest;
  tester: Tester;
  records?: RecordsPlan;
  /** Without a share, the judging never gives up its slot to another item. */
  share?: Share;
}

/** A judging that gave up its slot. */
export interface Suspended {
  /** The id of what it has recorded, unless that could not be stored. */
  records: string | undefined;
  runs: number;
  step: Step | undefined;
  hasMetTimeLimit?: boolean;
}

export interface JudgeWorker {
  setup: { builtin: BuiltinSetup | undefined };
  task: JudgeTask;
  progress: Progress | 'share is over';
  result: Report | { suspended: Suspended };
}

interface TaskContext extends Omit<JudgeContext, 'onProgress'> {
  onProgress: (progress: JudgeWorker['progress']) => void;
  slotWanted: AbortSignal;
}

async function judgeInTurns(
  tester: BuiltinTester,
  { request, records, share, filesStamp, isFresh, stopsAtFailure, allowsNoAnswer, samples }: JudgeTask,
  context: TaskContext,
): Promise<JudgeWorker['result']> {
  const recorder = records && new Recorder(records);
  const turn =
    share && recorder?.store.hasRoom
      ? new Turn(share, context.slotWanted, () => context.onProgress('share is over'))
      : undefined;
  try {
    return await tester.judge(request, {
      ...context,
      recorder,
      turn,
      filesStamp,
      isFresh,
      stopsAtFailure,
      allowsNoAnswer,
      samples,
    });
  } catch (error) {
    if (!recorder || error !== context.slotWanted.reason) throw error;
    const progress = { runs: recorder.runCount, step: tester.step, hasMetTimeLimit: turn?.hasMetTimeLimit };
    return { suspended: { records: recorder.suspend(), ...progress } };
  }
}

export function judgeTaskHandler({
  builtin,
}: JudgeWorker['setup']): (task: JudgeTask, context: TaskContext) => Promise<JudgeWorker['result']> {
  const builtinTester = builtin && new BuiltinTester(builtin);
  return async (task, context) => {
    const { submissionId, request, tester } = task;
    if (tester.name === 'script')
      return judgeWithScript(request, { testerPath: tester.testerPath, submissionId }, context);
    if (!builtinTester) throw new Error('this worker has no sandbox');
    return judgeInTurns(builtinTester, task, context);
  };
}
