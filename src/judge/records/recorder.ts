import type { Comparison } from '../checking/answer-check.ts';
import { type Execution, failureOf, type ProgramRun } from '../languages/run-program.ts';
import { describeFeedback } from '../result/group-wording.ts';
import { testsOf } from '../result/report.ts';
import { resultHtmlOf } from '../result/result-file.ts';
import { wasKilled } from '../sandbox/sandbox.ts';
import { type Report, type TestResult, VERDICT } from '../types.ts';
import { ContentStore, digestOf } from './content-store.ts';
import { OutputKeys } from './output-keys.ts';
import { type RunRecord, readRecords, type TestRecord, writeRecords } from './records.ts';

/** Where a judging keeps its records, and which it may use. */
export interface RecordsPlan {
  folder: string;
  /** Those of the submission's present result. */
  earlier?: string;
  /** Those of this same judging, from before it stepped aside. */
  resumed?: string;
}

/** One test's run, to be recalled or recorded. */
export interface KeyedExecution extends Execution {
  key: string;
  test: number;
}

export interface KnownRun extends ProgramRun {
  /** What it was read from. */
  record?: RunRecord;
}

/** CPU time can double on a busy host. Memory varies much less. */
const NEAR = { time: 0.5, memory: 0.8 };
const MOST_KEPT_FILES = 100;

function isNearLimit(run: ProgramRun, { limits, language }: Execution): boolean {
  const failure = failureOf(run, language);
  return (
    failure === VERDICT.time ||
    failure === VERDICT.memory ||
    run.isSmallStackRerun === true ||
    run.firstCpuMs !== undefined ||
    wasKilled(run) ||
    run.cpuMs >= NEAR.time * limits.cpuMs ||
    run.wallMs >= NEAR.time * limits.wallMs ||
    run.memoryKb >= NEAR.memory * limits.statedKb
  );
}

/** Keeps the runs of one judging, and gives back earlier ones that need not be repeated. */
export class Recorder {
  readonly earlierPrograms: Set<string>;
  readonly #programs = new Set<string>();
  readonly #addedBefore: number;
  readonly #runs: RunRecord[] = [];
  readonly #tests = new Map<TestResult, TestRecord>();
  readonly #outputKeys = new OutputKeys();
  readonly #wrongOutputs = new Map<TestResult, string>();
  readonly #resumed: RunRecord[];
  readonly #known = new Map<string, RunRecord>();

  constructor(
    { folder, earlier, resumed }: RecordsPlan,
    readonly store = new ContentStore(folder),
  ) {
    const { runs = [], programs } = readRecords(store, earlier) ?? {};
    this.#addedBefore = store.addedBytes;
    this.earlierPrograms = new Set(programs);
    this.#resumed = readRecords(this.store, resumed)?.runs ?? [];
    const reusable = runs.filter((run) => !run.isNearLimit);
    for (const run of reusable) run.isReused = true;
    for (const run of [...reusable, ...this.#resumed]) {
      this.#known.set(run.key, run);
      this.#known.set(`${run.key} ${run.test}`, run);
    }
  }

  get isResumed(): boolean {
    return this.#resumed.length > 0;
  }

  get runCount(): number {
    return this.#runs.length;
  }

  /** Undefined unless all that checking could read is there. */
  recall({ key, test, keepsFiles }: KeyedExecution): KnownRun | undefined {
    // Its own run first: two tests may have one input. Another's serves where tests were renumbered.
    const record = this.#known.get(`${key} ${test}`) ?? this.#known.get(key);
    if (!record || (keepsFiles && !record.files)) return undefined;
    const stdout = this.store.getWhole(record.output);
    const stderr = this.store.getWhole(record.stderr);
    const files: KnownRun['files'] = [];
    for (const file of (keepsFiles && record.files) || []) {
      const content = this.store.getWhole(file.content);
      if (!content) return undefined;
      files.push({ ...file, content });
    }
    const { ending, code, cpuMs, wallMs, memoryKb, firstCpuMs } = record;
    return stdout && stderr && { ending, code, cpuMs, wallMs, memoryKb, firstCpuMs, stdout, stderr, files, record };
  }

  add(
    execution: KeyedExecution,
    run: KnownRun,
    result: TestResult,
    { expected, ...said }: Pick<TestRecord, 'ending' | 'checkerSaid' | 'groups'> & { expected: Buffer },
  ): void {
    const { store } = this;
    const { ending, code, cpuMs, wallMs, memoryKb, firstCpuMs, files, record } = run;
    const keepsFiles = execution.keepsFiles && files.length <= MOST_KEPT_FILES;
    this.#tests.set(result, {
      number: result.number,
      verdict: result.verdict,
      run: this.#runs.length,
      ...said,
      feedback: describeFeedback(result) || undefined,
      input: store.put(execution.stdin),
      expected: store.put(expected),
    });
    const key = result.verdict === VERDICT.wrong && this.#outputKeys.next(run.stdout, expected);
    if (key) this.#wrongOutputs.set(result, key);
    this.#programs.add(execution.program.id);
    this.#runs.push({
      key: execution.key,
      test: execution.test,
      ending,
      code,
      cpuMs,
      wallMs,
      memoryKb,
      firstCpuMs,
      output: store.put(run.stdout),
      stderr: store.put(run.stderr),
      files: keepsFiles ? files.map((file) => ({ ...file, content: store.put(file.content) })) : undefined,
      isNearLimit: record?.isNearLimit ?? isNearLimit(run, execution),
      isReused: record?.isReused ?? false,
    });
  }

  /** Stores the runs so far, to resume from. Returns their id. */
  suspend(): string | undefined {
    const met = new Set(this.#runs.map(({ key, test }) => `${key} ${test}`));
    const ahead = this.#resumed.filter(({ key, test }) => !met.has(`${key} ${test}`));
    return writeRecords(this.store, { version: 1, runs: [...this.#runs, ...ahead] });
  }

  /** Stores what explains the report. */
  finish(report: Report, comparison: Comparison | undefined): Report['records'] {
    const tests = testsOf(report).flatMap((result) => this.#tests.get(result) ?? []);
    if (tests.length === 0) return undefined;
    const resultDigest = digestOf(Buffer.from(resultHtmlOf(report)));
    const id = writeRecords(this.store, {
      version: 1,
      runs: this.#runs,
      programs: [...this.#programs],
      tests,
      comparison,
      resultDigest,
    });
    if (id === undefined) return undefined;
    // A test may have been tried twice, and only one of its results counts.
    const keys = testsOf(report).flatMap((result) => {
      const key = this.#wrongOutputs.get(result);
      return key ? [[result.number, key] as const] : [];
    });
    const outputs = keys.length > 0 ? Object.fromEntries(keys) : undefined;
    return { id, addedBytes: this.store.addedBytes - this.#addedBefore, outputs };
  }
}
