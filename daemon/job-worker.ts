import { jobTaskHandler } from '../src/jobs/running/job-worker.ts';
import type { JobWorker } from '../src/jobs/running/worker-protocol.ts';
import { serve } from '../src/pool/serve.ts';

serve<JobWorker>(jobTaskHandler);
