import { writeSync } from 'node:fs';
import { MOUSE } from './mouse.ts';

// The alternate screen, no cursor, no wrapping at the edge, and bracketed paste.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h';
const LEAVE = `${MOUSE.off}\x1b[?2026l\x1b[r\x1b[0m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l`;

/** Takes the whole terminal, and gives it back as it was however the process ends. */
export class Terminal {
  isOurs = false;

  constructor(public hasMouse: boolean) {
    const { stdin, stdout } = process;
    process.on('exit', () => this.#restore());
    process.on('uncaughtException', (error) => {
      this.#restore();
      console.error('wecode-tui has crashed; judging is not affected.', error);
      process.exit(1);
    });
    process.on('SIGTERM', () => process.exit(0));
    // While an editor has the terminal, these are meant for it.
    for (const signal of ['SIGINT', 'SIGQUIT']) process.on(signal, () => this.isOurs && process.exit(0));
    // Node aborts if it exits normally on a terminal that has hung up, since it cannot reset it.
    const hangUp = (): void => {
      this.#restore();
      process.kill(process.pid, 'SIGKILL');
    };
    process.on('SIGHUP', hangUp);
    stdin.on('end', hangUp).on('error', hangUp);
    stdout.on('error', hangUp);
    this.#take();
  }

  toggleMouse(): void {
    this.hasMouse = !this.hasMouse;
    process.stdout.write(this.hasMouse ? MOUSE.on : MOUSE.off);
  }

  /** With OSC 52, which reaches the operator's own machine through SSH. */
  copy(text: string): void {
    process.stdout.write(`\x1b]52;c;${Buffer.from(text).toString('base64')}\x07`);
  }

  /** Lets another program have the terminal for a while. */
  async lend<Result>(work: () => Promise<Result>): Promise<Result> {
    process.stdin.pause();
    this.#restore();
    try {
      return await work();
    } finally {
      this.#take();
      process.stdin.resume();
    }
  }

  #take(): void {
    this.isOurs = true;
    process.stdin.setRawMode(true);
    process.stdout.write(ENTER + (this.hasMouse ? MOUSE.on : ''));
  }

  #restore(): void {
    if (!this.isOurs) return;
    this.isOurs = false;
    try {
      writeSync(process.stdout.fd, LEAVE);
      process.stdin.setRawMode(false);
    } catch {
      // The terminal is gone.
    }
  }
}
