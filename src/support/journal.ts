import { fstatSync } from 'node:fs';

/** Whether stderr leads to systemd's journal, where a line may begin with its priority. */
export function isJournal(): boolean {
  // After a plain stat of a pipe or a socket, Node's next import follows no symlinks, and loads linked packages twice.
  const { dev, ino } = fstatSync(process.stderr.fd, { bigint: true });
  // Children of a service inherit the variable, so it names the stream that it is about.
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}
