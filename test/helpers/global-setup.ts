import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { MariadbServer } from './mariadb-server.ts';
import { startRedis } from './redis-server.ts';

declare module 'vitest' {
  interface ProvidedContext {
    mariadbPort: number;
    redisUrl: string;
    scratch: string;
  }
}

export default async function setup(project: TestProject) {
  const mariadb = await MariadbServer.create();
  const scratch = mkdtempSync(join(tmpdir(), 'wq-test-'));
  chmodSync(scratch, 0o755);
  project.provide('mariadbPort', mariadb.port);
  const redis = await startRedis(scratch);
  project.provide('redisUrl', redis.url);
  project.provide('scratch', scratch);
  return async () => {
    await Promise.all([mariadb.remove(), redis.kill()]);
    rmSync(scratch, { recursive: true, force: true });
  };
}
