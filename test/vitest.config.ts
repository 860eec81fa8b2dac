import { defineConfig } from 'vitest/config';
import { LongFirst } from './helpers/sequencer.ts';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    env: { STARTS_QUICKLY: '1', MAY_USE_MEMORY: '1' },
    globalSetup: ['test/helpers/global-setup.ts'],
    // Deadlines that catch a hang. No test passes or fails by being quick.
    testTimeout: 240_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 150 } },
    // Tests wait a lot, so it takes this many to keep two cores busy.
    maxWorkers: 6,
    // No code of a test runs often enough to repay the optimizer, and other threads only take CPU from other tests.
    execArgv: ['--no-opt', '--single-threaded-gc', '--min-semi-space-size=32'],
    setupFiles: ['test/helpers/short-stacks.ts'],
    sequence: { sequencer: LongFirst },
    // Loading the code anew for each file would take a tenth of the run.
    isolate: false,
  },
});
