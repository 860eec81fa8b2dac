import { type JudgeWorker, judgeTaskHandler } from '../src/judge/testers/task.ts';
import { serve } from '../src/pool/serve.ts';
import { confirmingFailures } from './confirm-failures.ts';

serve<JudgeWorker>((setup) => confirmingFailures(judgeTaskHandler(setup), setup.builtin));
