import { hasChecker, ICPC_VALIDATOR, JUDGER, openProblem } from '../problem/problem.ts';
import { ContentStore, type Stored } from '../records/content-store.ts';
import { Recorder } from '../records/recorder.ts';
import { BrokenProblem, type JudgeRequest, type Report } from '../types.ts';
import { type BuiltinSetup, BuiltinTester } from './builtin-tester.ts';
import { Memo } from './memo.ts';

const MOST_CACHED_BYTES = 16 * 2 ** 20;

/** Right programs all print the same, so each output is read once, and each text is stored once. */
class CachingStore extends ContentStore {
  readonly #cached = new Map<string, Buffer>();
  #cachedBytes = 0;
  readonly #names = new WeakMap<Buffer, Stored>();

  override put(whole: Buffer): Stored {
    const stored = this.#names.get(whole) ?? super.put(whole);
    this.#names.set(whole, stored);
    return stored;
  }

  override get(id: string): Buffer | undefined {
    const known = this.#cached.get(id);
    if (known) return known;
    const content = super.get(id);
    this.#cachedBytes += content?.length ?? 0;
    if (content && this.#cachedBytes <= MOST_CACHED_BYTES) this.#cached.set(id, content);
    return content;
  }
}

/**
 * Judges many submissions from their records alone, with the tester that would otherwise run them. It reads each of a
 * problem's files once, so the caller must check afterwards that they have not changed.
 */
export class Recheck {
  readonly #memo = new Memo();
  readonly #tester: BuiltinTester;
  readonly #store: ContentStore;

  constructor(setup: BuiltinSetup, recordsFolder: string) {
    this.#tester = new BuiltinTester(setup, this.#memo);
    this.#store = new CachingStore(recordsFolder);
  }

  /** Undefined if a compiler, a checker or the program itself would have to run. */
  async judge(request: JudgeRequest, recordsId: string | undefined): Promise<Report | undefined> {
    // A sandbox starts nothing under a signal that has aborted.
    const signal = AbortSignal.abort();
    try {
      const problem = this.#memo.of(request.problemFolder, () => openProblem(request.problemFolder));
      if (hasChecker(problem) || problem.find(JUDGER) || problem.find(ICPC_VALIDATOR)) return undefined;
      const recorder = new Recorder({ folder: this.#store.folder, earlier: recordsId }, this.#store);
      return await this.#tester.judgeOpened(request, problem, { signal, onProgress: () => {}, recorder });
    } catch (error) {
      if (error === signal.reason || error instanceof BrokenProblem) return undefined;
      throw error;
    }
  }
}
