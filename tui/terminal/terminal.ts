import { writeSync } from 'node:fs';

// The other screen, no cursor, no wrapping at the edge, and pastes in brackets.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h';
const LEAVE = '\x1b[?2026l\x1b[r\x1b[0m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l';

/** Takes the whole terminal, and gives it back as it was however the process ends. Returns the function that quits. */
export function takeOverTerminal(): () => void {
  const { stdin, stdout } = process;
  let isOurs = true;
  const restore = (): void => {
    if (!isOurs) return;
    isOurs = false;
    try {
      writeSync(stdout.fd, LEAVE);
      stdin.setRawMode(false);
    } catch {
      // The terminal is gone.
    }
  };
  process.on('exit', restore);
  process.on('uncaughtException', (error) => {
    restore();
    console.error('wecode-tui has crashed; judging is not affected.', error);
    process.exit(1);
  });
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGQUIT']) process.on(signal, () => process.exit(0));
  // Node aborts if it exits normally on a terminal that has hung up, since it cannot reset it.
  const hangUp = (): void => {
    restore();
    process.kill(process.pid, 'SIGKILL');
  };
  process.on('SIGHUP', hangUp);
  stdin.on('end', hangUp).on('error', hangUp);
  stdout.on('error', hangUp);
  stdin.setRawMode(true);
  stdout.write(ENTER);
  return () => process.exit(0);
}
