import { defineConfig } from 'vitest/config';
import usual from './vitest.config.ts';

// These keep their files on disk: the service has a /dev of its own, and would not find them in /dev/shm.
export default defineConfig({
  test: { ...usual.test, include: ['test/**/*.{test,slow}.ts'], env: { STARTS_QUICKLY: '1' } },
});
