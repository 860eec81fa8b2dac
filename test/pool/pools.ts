import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { inject, onTestFinished } from 'vitest';
import { Pool } from '../../src/pool/pool.ts';
import { until } from '../helpers/wait.ts';

export const never = new AbortController().signal;
export const plainly = { signal: never, onProgress: () => {} };

const outfile = join(inject('scratch'), `test-worker-${process.pid}.mjs`);
buildSync({ entryPoints: ['test/pool/test-worker.js'], outfile, bundle: true, format: 'esm', platform: 'node' });

export function poolOf(size: number, { setup = '', hungAfterMs = 60_000, launcher = [] as string[] } = {}) {
  const pool = new Pool({ entry: pathToFileURL(outfile), setup, hungAfterMs, launcher });
  onTestFinished(() => pool.stop());
  pool.resize(size);
  return { pool, reserve: () => until('a worker is idle', () => pool.reserve()) };
}
