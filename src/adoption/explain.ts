import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { publicClassOf } from '../judge/languages/java.ts';
import { WECODE_STACK_KB } from '../judge/limits.ts';
import { openProblem, type Problem, readBounded, type Test } from '../judge/problem/problem.ts';
import { readResultHtml } from '../judge/result/read-result.ts';
import { compilerMessagesOf, testsOf } from '../judge/result/report.ts';
import { type JudgeRequest, STATUS, VERDICT } from '../judge/types.ts';
import { toPlainBytes } from '../support/text.ts';
import type { Trial } from './trial.ts';

/** The first test whose verdict changed, and the likeliest cause. */
export interface Explanation {
  test: string | null;
  reason: string;
}

interface Clues extends Trial {
  request: JudgeRequest;
  problem: Problem;
  source: string;
  /** The verdicts of that test, then and now. */
  was: string;
  is: string;
  test: Test | undefined;
}

/** Uploading a problem and judging against it may fall in the same second. */
const CLOCK_SLACK_MS = 2000;

const isRefusal = (status: string): boolean => status === STATUS.compilationError || status === STATUS.syntaxError;
const hasBomOrUtf16 = (path: string | undefined): boolean => {
  const bytes = path === undefined ? undefined : readBounded(path);
  return bytes !== undefined && toPlainBytes(bytes) !== bytes;
};

function changedSince({ problem, judgedAt }: Clues): string | undefined {
  const files = [
    ...['tester.cpp', 'template.cpp', 'template.py', 'judger.executable'].map(problem.find),
    ...problem.tests.flatMap((test) => [test.inputPath, test.answerPath]),
  ];
  const changed = files.find((path) => path && judgedAt && statSync(path).mtimeMs > judgedAt + CLOCK_SLACK_MS);
  return changed && `${basename(changed)} has changed since it was judged`;
}

function whyItCompilesNow({ stored, problem, source, request }: Clues): string | undefined {
  if (!isRefusal(stored.status)) return undefined;
  if (request.extension === 'java' && (publicClassOf(Buffer.from(source)) ?? 'solution') !== 'solution')
    return 'Wecode accepts a public Java class only if it is named solution';
  if (problem.find('template.cpp')) return 'Wecode misreads a template with CRLF, and a source with no final newline';
  if (request.extension === 'c' && source.includes('math.h')) return 'Wecode does not link the maths library';
  if (hasBomOrUtf16(request.sourcePath)) return 'The source is UTF-16 or has a byte order mark';
  return "This host's compiler accepts what Wecode's refused";
}

function whyItPassesNow(clues: Clues): string | undefined {
  const { problem, report, request, source, test, was, is } = clues;
  if (problem.tests.some(({ inputPath }, index) => basename(inputPath) !== `input${index + 1}.txt`))
    return 'Wecode runs only tests with lower-case names, numbered from 1 with no gaps';
  if (is !== VERDICT.accepted) return undefined;
  if (source.includes('SHJ_')) return "Wecode took the program's own stderr for its watcher's report";
  const retries = report.trace?.events.flatMap((event) => (event.type === 'retry' ? event.cause : [])) ?? [];
  if (retries.includes('template')) return 'Wecode never merges template.py';
  if (hasBomOrUtf16(test?.inputPath) || hasBomOrUtf16(test?.answerPath))
    return 'The test is UTF-16 or has a byte order mark';
  if (retries.includes('crlf')) return 'The input has CRLF line ends, and the program is right without them';
  if (was === VERDICT.time || was === 'Killed') return "It was near the time limit, or Wecode's host was busy";
  if (was === VERDICT.memory) return 'It was near the memory limit, or the limit has changed';
  if (was === VERDICT.wrong && problem.find('tester.cpp'))
    return 'Wecode keeps the first build of a checker after tester.cpp is edited';
  if (was === VERDICT.wrong && /^-\w*[bwZ]/.test(request.diffArguments) && !request.diffArguments.includes('B'))
    return 'Only the final newline differs, which Wecode turns into an empty line';
  if (!was.startsWith(VERDICT.crash)) return undefined;
  if (request.extension === 'java' && (!/class\s+solution\b/.test(source) || /^\s*package\s/m.test(source)))
    return 'Wecode starts only a Java class named solution, with no package';
  const usedKb = testsOf(report).find(({ number }) => number === test?.number)?.memoryKb ?? 0;
  return usedKb > WECODE_STACK_KB ? 'Wecode caps the stack at 8 MiB' : undefined;
}

function whyItFailsNow({ report, request, is }: Clues): string | undefined {
  if (is === VERDICT.time)
    return `It takes more than ${request.timeLimitMs} ms here: this host is slower, or the limit has changed`;
  if (is === VERDICT.memory)
    return `It uses more than ${request.memoryLimitKb} KiB here, a peak that Wecode's sampling can miss`;
  if (!isRefusal(report.status)) return undefined;
  const messages = compilerMessagesOf(report);
  return `This host's compiler refuses it: ${messages.find((line) => /error/i.test(line)) ?? messages[0]}`;
}

export function explain(trial: Trial): Explanation {
  const { request, report } = trial;
  if (report.broken)
    return { test: null, reason: `It cannot be judged, and a rejudge would keep its result: ${report.broken}` };
  if (!request) return { test: null, reason: 'Its language is no longer enabled for the problem' };

  const before = readResultHtml(trial.storedResultHtml).tests;
  const after =
    'html' in report.outcome
      ? readResultHtml(report.outcome.html).tests
      : testsOf(report).map(({ number, verdict }) => ({ name: String(number), verdict }));
  const verdictBefore = (name: string): string => before.find((test) => test.name === name)?.verdict ?? '';
  // If the score fell and the site stored no verdicts, we blame the first test that fails now.
  const fellWithoutVerdicts = before.length === 0 && report.score < trial.stored.score;
  const changed = after.find(
    ({ name, verdict }) =>
      (verdict === VERDICT.accepted) !== (fellWithoutVerdicts || verdictBefore(name) === VERDICT.accepted),
  );
  const was = changed ? verdictBefore(changed.name) : '';
  const is = changed?.verdict ?? '';
  const problem = openProblem(request.problemFolder);
  const test = problem.tests.find(({ number }) => String(number) === changed?.name);
  const clues: Clues = {
    ...trial,
    request,
    problem,
    source: readBounded(request.sourcePath).toString(),
    was,
    is,
    test,
  };
  const rules = isRefusal(report.status)
    ? [whyItFailsNow]
    : [changedSince, whyItCompilesNow, whyItPassesNow, whyItFailsNow];
  const shownBefore = was || (fellWithoutVerdicts ? 'not recorded' : 'not run');
  return {
    test: changed ? `${changed.name}: ${shownBefore} -> ${is}` : null,
    reason:
      rules.reduce<string | undefined>((found, rule) => found ?? rule(clues), undefined) ??
      'The program may depend on chance, on undefined behaviour or on the version of its compiler',
  };
}
