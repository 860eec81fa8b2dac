import { format } from 'node:util';
import { truncate } from '../../support/text.ts';
import type { JobMember } from './member.ts';
import type { JobProgressValue, JobReport } from './report.ts';
import { REPORT_LIMITS } from './report.ts';

/** What `currentJob()` gives. */
export interface CurrentJob {
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Aborts shortly before the timeout, and when the job or its daemon is told to stop. */
  readonly signal: AbortSignal;
  /** `percent` is from 0 to 100. */
  progress(percent: number, note?: string): void;
  /** Takes what `console.log` takes. */
  log(...parts: unknown[]): void;
  /** For a batch's closing job, the jobs of its list. In a chain, the job before. */
  members(): Promise<JobMember[]>;
}

interface RunParts extends Pick<CurrentJob, 'members'> {
  tell: (update: JobReport) => void;
}

const LONGEST_WARNING_MS = 2000;
const NOTE_EVERY_MS = 100;

/** One run of one job, as its own code sees it. */
export class RunningJob implements CurrentJob {
  /** It was told to stop, so a throw is not its fault. */
  wasStopped = false;
  readonly #began = performance.now();
  /** Made when first asked for, since most jobs never do. */
  #aborter: AbortController | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;
  #lines = 0;
  #reported = { percent: -1, at: 0 };
  #unreported: JobProgressValue | undefined;

  constructor(
    readonly id: string,
    readonly attempt: number,
    private readonly timeoutMs: number,
    private readonly parts: RunParts,
  ) {}

  get signal(): AbortSignal {
    if (this.#aborter) return this.#aborter.signal;
    const aborter = new AbortController();
    this.#aborter = aborter;
    const warningMs = Math.min(this.timeoutMs / 10, LONGEST_WARNING_MS);
    const elapsedMs = performance.now() - this.#began;
    const abortInMs = this.timeoutMs - warningMs - elapsedMs;
    const timeOut = (): void =>
      aborter.abort(new DOMException(`It is about to pass its timeout of ${this.timeoutMs / 1000} s`, 'TimeoutError'));
    if (this.wasStopped) this.stop();
    else if (abortInMs <= 0) timeOut();
    else if (!this.#hasEnded) this.#timer = setTimeout(timeOut, abortInMs);
    return aborter.signal;
  }

  // Fields, so that `const { log } = currentJob()` works.
  readonly progress = (given: number, note?: string): void => {
    if (typeof given !== 'number' || Number.isNaN(given))
      throw new TypeError(`progress() takes a percentage from 0 to 100, not ${given}`);
    const percent = Math.floor(Math.max(0, Math.min(given, 100)));
    this.#unreported = { percent, ...(note !== undefined && { note: truncate(String(note), 200) }) };
    if (percent !== this.#reported.percent || performance.now() - this.#reported.at > NOTE_EVERY_MS)
      this.#reportProgress();
  };

  readonly members = (): Promise<JobMember[]> => this.parts.members();

  readonly log = (...parts: unknown[]): void => {
    const { linesATry, lineLength } = REPORT_LIMITS;
    if (this.#hasEnded || ++this.#lines > linesATry) return;
    const isLast = this.#lines === linesATry;
    const line = isLast
      ? `(${linesATry} lines; the rest of this try's are dropped)`
      : truncate(format(...parts), lineLength);
    this.parts.tell({ log: [line] });
  };

  stop(): void {
    // If the signal has already aborted for a timeout, the job's failure still counts.
    this.wasStopped ||= !this.#aborter?.signal.aborted;
    this.#aborter?.abort(new DOMException('It was told to stop', 'AbortError'));
  }

  /** Whether an error from the job was caused by `stop`. It was not if the job never read its signal. */
  get hasObeyed(): boolean {
    return this.wasStopped && this.#aborter !== undefined;
  }

  end(): void {
    this.#reportProgress();
    this.#hasEnded = true;
    clearTimeout(this.#timer);
  }

  #reportProgress(): void {
    if (!this.#unreported || this.#hasEnded) return;
    this.parts.tell({ progress: this.#unreported });
    this.#reported = { percent: this.#unreported.percent, at: performance.now() };
    this.#unreported = undefined;
  }
}
