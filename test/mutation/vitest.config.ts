import { defineConfig } from 'vitest/config';

// The tests that call the rules in their own process. A mutant never reaches a daemon, which runs from dist/.
export default defineConfig({
  test: {
    include: [
      'test/auth/{guards,names}.test.ts',
      'test/control/policy.test.ts',
      'test/grades/{final-rule,late-rule}.test.ts',
      'test/judge/checking/{compare,default-validator}.test.ts',
      'test/judge/problem/{groups,judged-files,template-text}.test.ts',
      'test/judge/records/recorder.test.ts',
      'test/judge/testers/turn.test.ts',
      'test/problems/{changes,outdated-rule,samples}.test.ts',
      'test/router/*.test.ts',
      'test/scoreboard/points.test.ts',
      'test/submissions/order.test.ts',
    ],
    env: { ONLY_SQLITE: '1' },
    globalSetup: ['test/mutation/global-setup.ts'],
    testTimeout: 60_000,
  },
});
