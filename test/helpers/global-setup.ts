import { chmodSync, mkdtempSync, readFileSync, rmSync, statfsSync } from 'node:fs';
import { freemem, tmpdir } from 'node:os';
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

/** Nothing kills the shared server, and a file for each table makes a new site slow. Benchmarks need a usual one. */
const NOT_DURABLE = [
  '--innodb-file-per-table=0',
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-doublewrite=OFF',
  '--innodb-stats-persistent=0',
  '--loose-debug-no-sync',
];

const IN_MEMORY = '/dev/shm';
const NEEDED_BYTES = 8 * 2 ** 30;

/** Syncing to a disk takes a tenth of the run. */
function hasRoomInMemory() {
  const mount = readFileSync('/proc/mounts', 'utf8')
    .split('\n')
    .findLast((line) => line.includes(` ${IN_MEMORY} `));
  if (!mount || mount.includes('noexec')) return false;
  const { bavail, bsize } = statfsSync(IN_MEMORY);
  return Math.min(bavail * bsize, freemem()) > NEEDED_BYTES;
}

export default async function setup(project: TestProject) {
  if (project.config.env?.MAY_USE_MEMORY && hasRoomInMemory()) process.env.TMPDIR = IN_MEMORY;
  const mariadb = await MariadbServer.create(...(project.config.env?.IS_BENCHMARK ? [] : NOT_DURABLE));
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
