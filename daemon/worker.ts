import { type JudgeWorker, judgeTaskHandler } from '../src/judge/testers/task.ts';
import { serve } from '../src/pool/serve.ts';

serve<JudgeWorker>(judgeTaskHandler);
