import { defineConfig } from 'vitest/config';

const needsDolos = process.env.DOLOS ? [] : ['test/bench/similar-ranking.bench.ts'];
for (const file of needsDolos)
  console.log(`Leaving out ${file}, since DOLOS is not set; that file says what it needs.`);

export default defineConfig({
  test: {
    include: ['test/bench/*.bench.ts'],
    exclude: needsDolos,
    env: { IS_BENCHMARK: '1' },
    globalSetup: ['test/helpers/global-setup.ts'],
    testTimeout: 1_800_000,
    expect: { requireAssertions: true },
    fileParallelism: false,
    disableConsoleIntercept: true,
    reporters: 'dot',
  },
});
