import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { folderWith } from '../helpers/files.ts';

/** A real file system that can fill up. It is mounted in a namespace, so it needs no root and cannot be left behind. */
export async function smallDisk(megabytes = 64) {
  // realpath() leads to the folder under the mount, so that must have the same name in it.
  const point = folderWith({ 'assignments/.keep': '' });
  const script = `mount -t tmpfs -o size=${megabytes}m small "$0" && echo mounted && read _`;
  const holder = spawn('unshare', ['-Urm', 'sh', '-c', script, point], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'data', { signal: AbortSignal.timeout(30_000) });
  const path = `/proc/${holder.pid}/root${point}`;
  return {
    data: `${path}/assignments`,
    fill: () => expect(() => writeFileSync(`${path}/ballast`, Buffer.alloc((megabytes + 1) << 20))).toThrow('ENOSPC'),
    free: () => rmSync(`${path}/ballast`),
  };
}
