import { expect, test } from 'vitest';
import { isOnNetwork } from '../../src/support/files/mounts.ts';

test("a folder in memory is local, though the way to it leads through the kernel's /dev", () => {
  expect([isOnNetwork('/dev/shm/a site'), isOnNetwork('/proc/self')]).toEqual([false, true]);
});
