import { formatAge } from '../support/durations.ts';

const BAR_WIDTH = 30;
const PLAIN_STEPS = 10;

/** A bar on stderr; without a terminal, a line at each tenth. */
export class ProgressBar {
  #done = 0;
  readonly #began = performance.now();

  constructor(
    private readonly total: number,
    firstNote = 'getting the compilers ready',
  ) {
    if (process.stderr.isTTY) this.#draw(firstNote);
  }

  step(note: string): void {
    this.reach(this.#done + 1, note);
  }

  reach(done: number, note: string): void {
    if (done <= this.#done) return;
    const tenth = (): number => Math.floor((PLAIN_STEPS * this.#done) / this.total);
    const before = tenth();
    this.#done = done;
    const leftMs = ((performance.now() - this.#began) / this.#done) * (this.total - this.#done);
    if (process.stderr.isTTY || tenth() > before) this.#draw(`${note}, about ${formatAge(leftMs)} left`);
  }

  end(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }

  #draw(note: string): void {
    const bar = '#'.repeat(Math.floor((BAR_WIDTH * this.#done) / this.total)).padEnd(BAR_WIDTH, '.');
    const line = `[${bar}] ${this.#done}/${this.total}, ${note}`;
    const { stderr } = process;
    const room = (stderr.columns || 80) - 1;
    stderr.write(stderr.isTTY ? `\r${line.slice(0, room)}\x1b[K` : `${line}\n`);
  }
}
