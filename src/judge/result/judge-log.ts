import { printable } from '../../support/text.ts';
import { type Additions, FULL_SCORE, type JudgeEvent, type JudgeRequest, type Report, type Trace } from '../types.ts';
import { describeFeedback, describeGroup } from './group-wording.ts';
import { INVALID_LANGUAGE } from './result-file.ts';

// The text of `log-<id>`. Students can read it, so it holds no path of the server and nothing that their program printed.

const RETRIES = {
  template: 'Judging again, inside the template.',
  crlf: 'The input has carriage returns; trying again without them.',
  bom: 'Trying again with the byte order mark that the input was saved with.',
};

/** As `date -u` prints it. */
function dateLine(date: Date): string {
  const [weekday, day, month, year, time] = date.toUTCString().replace(',', '').split(' ');
  return `${weekday} ${month} ${day} ${time} UTC ${year}`;
}

function lineOf(event: JudgeEvent): string {
  switch (event.type) {
    case 'note':
      return event.text;
    case 'retry':
      return RETRIES[event.cause];
    case 'toolchain':
      return `Toolchain: ${event.name}`;
    case 'compiled':
      return `Compiled in ${event.ms} ms. ${event.tests} tests.`;
    case 'test': {
      const ending = event.ending ? `; the program ${event.ending}` : '';
      const again = event.firstCpuMs
        ? `; a first run took ${Math.round(event.firstCpuMs)} ms, so it ran again alone`
        : '';
      const reused = event.isReused ? '; run reused' : '';
      const usage = `${Math.round(event.cpuMs)} ms, ${event.memoryKb} KiB${ending}${again}${reused}`;
      return `Test ${event.number}: ${event.verdict} (${usage}) ${describeFeedback(event)}`.trimEnd();
    }
  }
}

/** Wecode reads the date from the fifth line. */
function linesOf({ request, pid, startedAt, events }: Omit<Trace, 'elapsedMs'>): string[] {
  const limits =
    request &&
    `${request.timeLimitMs} ms, ${request.memoryLimitKb} KiB of memory, ${request.outputLimitBytes} bytes of output`;
  return [
    'Starting tester...',
    request ? `Language ${request.extension}; limits ${limits}` : 'Nothing to run',
    `diff argu ${request?.diffArguments ?? ''}`,
    `PID: ${pid}`,
    dateLine(new Date(startedAt)),
    ...events.map(lineOf),
  ].map(printable);
}

function reuseLines(events: JudgeEvent[]): string[] {
  const runs = events.filter((event) => event.type === 'test');
  const { length } = runs.filter(({ isReused }) => isReused);
  return length > 0
    ? [`Reused ${length} of ${runs.length} test runs from the last judging, and checked them again.`]
    : [];
}

function closingLines({ outcome, status, score, broken }: Report): string[] {
  if (outcome.kind === 'refused') return [status, ...outcome.messages];
  if (outcome.kind === 'broken') return [`${status}: ${broken}`];
  if (outcome.kind !== 'tested') return [];
  const groups = (outcome.groups ?? []).map((group) => `Group ${group.name} ${describeGroup(group)}`);
  return [...groups, `Score: ${score} of ${FULL_SCORE}`];
}

/** Wecode reads the duration from the last line. */
export function logOf(report: Report): string {
  const { outcome, trace } = report;
  if (outcome.kind === 'script') return outcome.log;
  if (outcome.kind === 'not-enabled' || !trace) return INVALID_LANGUAGE;
  const lines = [...linesOf(trace), ...reuseLines(trace.events), ...closingLines(report).map(printable)];
  return `\n${lines.join('\n')}\n\nTotal Execution Time: ${trace.elapsedMs} ms\n`;
}

/** Gathers what happens while one submission is judged. */
export class JudgeLog {
  readonly #began = performance.now();
  readonly #trace: Omit<Trace, 'elapsedMs'>;
  #linesTaken = 0;
  #eventsTaken = 0;

  constructor(request?: JudgeRequest) {
    this.#trace = { request, pid: process.pid, startedAt: Date.now(), events: [] };
  }

  add(event: JudgeEvent): void {
    this.#trace.events.push(event);
  }

  note(text: string): void {
    this.add({ type: 'note', text });
  }

  /** What has been added since the last call. */
  takeAdditions(): Additions {
    const log = linesOf(this.#trace).slice(this.#linesTaken);
    const events = this.#trace.events.slice(this.#eventsTaken);
    this.#linesTaken += log.length;
    this.#eventsTaken += events.length;
    const tests = events.filter((event) => event.type === 'test');
    return { log, verdicts: tests.map(({ number, verdict }) => [number, verdict]) };
  }

  finish(): Trace {
    return { ...this.#trace, elapsedMs: Math.round(performance.now() - this.#began) };
  }
}
