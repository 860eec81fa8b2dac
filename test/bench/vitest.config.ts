import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/bench/*.bench.ts'],
    env: { IS_BENCHMARK: '1' },
    globalSetup: ['test/helpers/global-setup.ts'],
    testTimeout: 1_800_000,
    expect: { requireAssertions: true },
    fileParallelism: false,
    disableConsoleIntercept: true,
    reporters: 'dot',
  },
});
