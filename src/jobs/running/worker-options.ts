import { existsSync, realpathSync } from 'node:fs';
import type { Settings } from '../../config/settings.ts';
import type { WorkerOptions } from '../../pool/worker.ts';
import type { JobWorker } from './worker-protocol.ts';

const SETPRIV = '/usr/bin/setpriv';

export function jobWorkerOptions(settings: Settings): WorkerOptions<JobWorker> {
  return {
    entry: new URL('../../../daemon/job-worker.js', import.meta.url),
    // Workers get the loaded settings and do not read the config file, which may have been broken since.
    setup: { folder: settings.jobs && realpathSync(settings.jobs), settings: { ...settings, routes: undefined } },
    hungAfterMs: 30_000,
    mayBlock: true,
    // A job in a busy loop cannot notice that its daemon has died, so the kernel ends it. Judging gets the CPU first.
    launcher: [...(existsSync(SETPRIV) ? [SETPRIV, '--pdeathsig', 'KILL'] : []), 'nice', '-n', '10'],
  };
}
