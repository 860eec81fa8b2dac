import { printable } from '../../support/text.ts';
import type { JudgeRequest } from '../types.ts';

/** As `date -u` prints it. */
function dateLine(date: Date): string {
  const [weekday, day, month, year, time] = date.toUTCString().replace(',', '').split(' ');
  return `${weekday} ${month} ${day} ${time} UTC ${year}`;
}

/** The text of `log-<id>`. Wecode reads the date from its fifth line and the duration from its last. */
export class JudgeLog {
  readonly #began = performance.now();
  readonly #lines: string[] = [];
  #told = 0;

  /** Students can read the log, so it holds no path of the server and nothing that their program printed. */
  constructor(request?: JudgeRequest) {
    const limits =
      request &&
      `${request.timeLimitMs} ms, ${request.memoryLimitKb} KiB of memory, ${request.outputLimitBytes} bytes of output`;
    this.write('Starting tester...');
    this.write(request ? `Language ${request.extension}; limits ${limits}` : 'Nothing to run');
    this.write(`diff argu ${request?.diffArguments ?? ''}`);
    this.write(`PID: ${process.pid}`);
    this.write(dateLine(new Date()));
  }

  write(line: string): void {
    this.#lines.push(printable(line));
  }

  /** The lines written since the last call. */
  takeNews(): string[] {
    const news = this.#lines.slice(this.#told);
    this.#told = this.#lines.length;
    return news;
  }

  finish(): string {
    return `\n${this.#lines.join('\n')}\n\nTotal Execution Time: ${Math.round(performance.now() - this.#began)} ms\n`;
  }
}
