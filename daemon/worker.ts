import { type JudgeWorker, judgeTaskHandler } from '../src/judge/testers/task.ts';
import { serve } from '../src/pool/serve.ts';
import { confirmingFailures } from './confirm-failures.ts';
import { optimizeOnlyHotCode } from './optimizer.ts';

optimizeOnlyHotCode();
serve<JudgeWorker>((setup) => confirmingFailures(judgeTaskHandler(setup), setup.builtin));
