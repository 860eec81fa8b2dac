import { fstatSync } from 'node:fs';

/** Whether stderr leads to systemd's journal, where a line may begin with its priority. */
export function isJournal(): boolean {
  // Children of a service inherit the variable, so it names the stream that it is about.
  const { dev, ino } = fstatSync(process.stderr.fd);
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}
