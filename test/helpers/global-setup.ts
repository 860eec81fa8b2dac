import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { MariadbServer } from './mariadb-server.ts';
import { cleanEnv } from './processes.ts';
import { startRedis } from './redis-server.ts';
import { startWarming } from './warm-state.ts';

declare module 'vitest' {
  interface ProvidedContext {
    mariadbPort: number;
    redisUrl: string;
    scratch: string;
  }
}

export default async function setup(project: TestProject) {
  // The workers of a daemon inside a test's process inherit this environment.
  for (const name of Object.keys(process.env)) if (!(name in cleanEnv)) delete process.env[name];
  const mariadb = await MariadbServer.create();
  const scratch = mkdtempSync(join(tmpdir(), 'wq-test-'));
  chmodSync(scratch, 0o755);
  project.provide('mariadbPort', mariadb.port);
  const redis = await startRedis(scratch);
  project.provide('redisUrl', redis.url);
  project.provide('scratch', scratch);
  // Benchmarks want the machine to themselves.
  const stopWarming = project.config.maxWorkers > 1 ? startWarming(scratch) : undefined;
  return async () => {
    await Promise.all([mariadb.remove(), redis.kill(), stopWarming?.()]);
    rmSync(scratch, { recursive: true, force: true });
  };
}
