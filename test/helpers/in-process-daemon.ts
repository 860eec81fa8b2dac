import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { parseArgs } from 'node:util';
import { onTestFinished } from 'vitest';
import { TIMINGS, type Timings } from '../../src/support/timings.ts';
import type { DaemonOptions } from './daemon.ts';
import { ROOT } from './files.ts';
import { cleanEnv } from './processes.ts';
import type { Site } from './site.ts';
import { shareBuilds, takeBuilds } from './toolbox.ts';
import { until } from './wait.ts';

export interface InProcessOptions extends DaemonOptions {
  timings?: Partial<Timings>;
}

/** Polling at the real rate takes a tenth of a core from other tests, while chores at theirs keep a test waiting. */
const TEST_TIMINGS: Timings = {
  ...TIMINGS,
  queuePollMs: 120,
  jobPollMs: 200,
  // A file that counts as slow brings new job workers once it has loaded, which would surprise a test on a slow host.
  jobFileSlowMs: 15_000,
  latePendingEveryMs: 1000,
  faultsEveryMs: 1000,
  problemHealthEveryMs: 1000,
  rejudgeFilesEveryMs: 1000,
};

const TEXT = { type: 'string' } as const;
const FLAGS = { wecode: TEXT, workers: TEXT, jobs: TEXT, config: TEXT };

// The daemon's workers inherit this process's environment.
for (const name of Object.keys(process.env)) if (!(name in cleanEnv)) delete process.env[name];
Object.assign(process.env, cleanEnv);

/** From the build, where the daemon finds its workers. With `import`, vitest would compile it again. */
const build = (): typeof import('../../daemon/in-process.ts') =>
  createRequire(import.meta.url)(join(ROOT, 'dist/daemon/in-process.js'));

/**
 * The built daemon inside the test's process, where its code is loaded already. Its workers are real processes. A test of
 * signals, crashes, exit codes or the real timings needs a `Daemon`.
 */
export class InProcessDaemon {
  log = '';
  port = 0;
  readonly #stop = new AbortController();
  readonly #hurry = new AbortController();
  readonly #ended: Promise<void>;
  #hasEnded = false;

  private constructor(site: Pick<Site, 'flags' | 'state'>, options: InProcessOptions) {
    this.#ended = this.#run(site, options).finally(() => {
      this.#hasEnded = true;
    });
    this.#ended.catch((error) => {
      this.log += error.stack;
    });
    onTestFinished(({ task }) => {
      if (task.result?.state === 'fail') console.error(this.log.slice(-4000));
      this.#hurry.abort();
      return this.stop();
    });
  }

  static async start(site: Pick<Site, 'flags' | 'state'>, options: InProcessOptions = {}) {
    const daemon = new InProcessDaemon(site, options);
    daemon.port = Number((await daemon.logs(/Ready on \S+:(\d+)/))[1]);
    return daemon;
  }

  logs(pattern: RegExp) {
    return until(`the daemon logs ${pattern}`, () => {
      const match = pattern.exec(this.log);
      if (!match && this.#hasEnded) throw new Error(`The daemon ended:\n${this.log}`);
      return match;
    });
  }

  /** Gracefully, as after SIGTERM. */
  stop() {
    this.#stop.abort();
    return this.#ended;
  }

  async #run(site: Pick<Site, 'flags' | 'state'>, options: InProcessOptions) {
    const { flags = [], env = {}, state = site.state, tester = 'script', port = 0 } = options;
    if (tester === 'builtin') takeBuilds(state);
    const { createLogger, loadSettings, runDaemon } = build();
    const { values } = parseArgs({ args: [...site.flags, ...flags], options: FLAGS });
    const settings = await loadSettings({ state, port, tester, ...values }, { ...cleanEnv, ...env });
    const output = new PassThrough().on('data', (line) => {
      this.log += line;
    });
    const log = createLogger(settings.logLevel, output);
    const timings = { ...TEST_TIMINGS, ...options.timings };
    await runDaemon({ settings, log, timings, stop: this.#stop.signal, hurry: this.#hurry.signal });
    shareBuilds(state);
  }
}
