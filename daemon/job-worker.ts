import { type JobWorker, jobTaskHandler } from '../src/jobs/job-worker.ts';
import { serve } from '../src/pool/serve.ts';

serve<JobWorker>(jobTaskHandler);
