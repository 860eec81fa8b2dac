import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/chaos/*.chaos.ts'],
    globalSetup: ['test/helpers/global-setup.ts'],
    testTimeout: 3_600_000,
    expect: { requireAssertions: true },
    disableConsoleIntercept: true,
    reporters: 'verbose',
  },
});
