import { statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { testsOf } from '../../judge/result/report.ts';
import { ACCEPTED, verdictOf, WRONG_ANSWER } from '../../judge/result/summary.ts';
import type { BuiltinTester } from '../../judge/testers/builtin-tester.ts';
import { VERDICT } from '../../judge/types.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import { type ConvertedPackage, isFolder, namesIn } from './icpc.ts';

/** One of a package's example submissions, judged on the converted problem. */
export interface TriedSubmission {
  /** Like `accepted/a.cpp`. */
  name: string;
  /** The verdict of its first failed test, or why it was not run. */
  verdict: string;
  /** Null if it was not run. */
  isAsExpected: boolean | null;
}

const EXTENSIONS: Record<string, string> = {
  c: 'c',
  cc: 'cpp',
  cpp: 'cpp',
  cxx: 'cpp',
  'c++': 'cpp',
  java: 'java',
  py: 'py3',
  py3: 'py3',
  js: 'js',
  pas: 'pas',
};
/** The verdicts expected in each folder of `submissions/`. Other folders allow any verdict but Accepted. */
const EXPECTED: Record<string, string[]> = {
  accepted: [ACCEPTED],
  wrong_answer: [WRONG_ANSWER],
  time_limit_exceeded: [VERDICT.time],
  run_time_error: [VERDICT.crash, VERDICT.memory, VERDICT.output],
};
/** The time limit for accepted examples while the package's own limit is unknown. */
const GENEROUS_MS = 30_000;

function examplesIn(folder: string): { kind: string; name: string; path: string }[] {
  const entriesOf = (path: string): string[] => (isFolder(path) ? namesIn(path) : []);
  return entriesOf(folder).flatMap((kind) =>
    entriesOf(join(folder, kind)).map((file) => {
      const inside = entriesOf(join(folder, kind, file));
      return {
        kind,
        name: `${kind}/${file}`,
        path: join(folder, kind, file, inside.length === 1 ? (inside[0] ?? '') : ''),
      };
    }),
  );
}

export interface Trial {
  tester: BuiltinTester;
  /** The package's `submissions/`. */
  examples: string;
  problemFolder: string;
  converted: ConvertedPackage;
  onTried: (tried: TriedSubmission) => void;
}

/**
 * Throws if the accepted examples show that the problem would be judged wrongly here. Returns the time limit: the
 * package's own, or else one derived from those examples.
 */
export async function trySubmissions({
  tester,
  examples,
  problemFolder,
  converted,
  onTried,
}: Trial): Promise<number | undefined> {
  let { timeLimitMs } = converted;
  let [slowestMs, passed] = [0, 0];
  const failures: TriedSubmission[] = [];
  const all = examplesIn(examples);
  for (const isRight of [true, false]) {
    for (const { kind, name, path } of all.filter((example) => (example.kind === 'accepted') === isRight)) {
      const extension = statSync(path).isFile() ? EXTENSIONS[extname(path).slice(1).toLowerCase()] : undefined;
      const request = {
        problemFolder,
        sourcePath: path,
        memoryLimitKb: converted.memoryLimitKb,
        outputLimitBytes: 2 ** 20,
        diffCommand: 'diff',
        diffArguments: '',
      };
      const context = { signal: new AbortController().signal, onProgress: () => {}, stopsAtFailure: true };
      const report =
        extension &&
        (await tester
          .judge({ ...request, extension, timeLimitMs: timeLimitMs ?? GENEROUS_MS }, context)
          .catch(messageOf));
      if (!report || typeof report === 'string') {
        onTried({
          name,
          verdict: `not run: ${report || 'its language, or a program of several files, is not supported'}`,
          isAsExpected: null,
        });
        continue;
      }
      if (report.broken) throw new UserError(`The problem cannot be judged: ${report.broken}`);
      const [verdict, tests] = [verdictOf(report), testsOf(report)];
      const isAsExpected = EXPECTED[kind]?.includes(verdict) ?? verdict !== ACCEPTED;
      const tried = {
        name,
        isAsExpected,
        verdict: verdict === ACCEPTED || tests.length === 0 ? verdict : `${verdict} on test ${tests.at(-1)?.number}`,
      };
      onTried(tried);
      if (isRight && isAsExpected)
        [passed, slowestMs] = [passed + 1, Math.max(slowestMs, ...tests.map(({ cpuMs }) => cpuMs))];
      else if (isRight) failures.push(tried);
    }
    // A right program may be too slow, or not compile, with this host's tools. It must never be wrong.
    const fatal = failures.find(({ verdict }) => passed === 0 || verdict.startsWith(WRONG_ANSWER));
    if (fatal)
      throw new UserError(
        `${fatal.name} gets ${fatal.verdict}, so the problem would be judged wrongly here. To take it anyway, add --no-check`,
      );
    if (passed > 0) timeLimitMs ??= converted.limitFor(slowestMs);
    if (timeLimitMs === undefined) return undefined;
  }
  return timeLimitMs;
}
