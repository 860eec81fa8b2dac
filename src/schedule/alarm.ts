import { createTask } from 'node-cron';

/**
 * Fires once, at the first whole second from `atMs` on. Returns the function that cancels it.
 * It names a date: after a step of the clock node-cron walks through every match that it missed, and ticking each second
 * would block the daemon for as long as that takes.
 */
export function setAlarm(atMs: number, ring: () => void): () => void {
  const at = new Date(Math.ceil(atMs / 1000) * 1000);
  // In UTC, which has no skipped hours.
  const fields = [at.getUTCSeconds(), at.getUTCMinutes(), at.getUTCHours(), at.getUTCDate(), at.getUTCMonth() + 1, '*'];
  const task = createTask(fields.join(' '), ring, { timezone: 'UTC', suppressMissedWarning: true });
  task.on('execution:missed', ring);
  void task.start();
  // That second has begun meanwhile, so node-cron would wait for next year's.
  if (Date.now() >= at.getTime()) ring();
  return () => void task.destroy();
}
