import { isUtf8 } from 'node:buffer';
import { basename, join, relative } from 'node:path';
import { hasChecker, type Problem, readBounded } from '../judge/problem/problem.ts';
import { readdirSync } from '../support/files/guarded.ts';

import { type Finding, fault, warning } from '../support/finding.ts';
import { toPlainBytes, utf16Order } from '../support/text.ts';

const MOST_NAMED = 3;
export const NOT_UTF8 = 'Not UTF-8, so its accented letters will not match those in a program or its output';

/** A path may end in `:line`. */
export function nameSome(problem: Problem, paths: string[]): string {
  const names = paths.slice(0, MOST_NAMED).map((path) => relative(problem.folder, path));
  return names.join(', ') + (paths.length > MOST_NAMED ? ` and ${paths.length - MOST_NAMED} more` : '');
}

function filesIn(problem: Problem, folder: string): string[] {
  const path = problem.find(folder);
  if (!path) return [];
  const names = readdirSync(path).filter((name) => !name.startsWith('.'));
  return names.sort().map((name) => `${path}/${name}`);
}

/** Each kind of mistake once, with the files that have it. */
export function checkTests(problem: Problem): Finding[] {
  const { tests } = problem;
  const findings: Finding[] = [];
  const report = (level: typeof fault, paths: string[], detail: string, cure: string): void => {
    if (paths.length > 0) findings.push(level(nameSome(problem, paths), detail, cure));
  };
  const inputs = tests.map((test) => test.inputPath);
  const answers = tests.flatMap((test) => test.answerPath ?? []);
  const used = new Set([...inputs, ...answers]);
  const unused = [...filesIn(problem, 'in'), ...filesIn(problem, 'out')].filter((path) => !used.has(path));
  const isAnswer = (path: string): boolean => /^output\d+\.txt$/i.test(basename(path));

  const tooDeep = readdirSync(problem.folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => /^(?!__MACOSX\/)(.+\/in|in\/.+)\/input\d+\.txt$/i.test(name))
    .sort()
    .map((name) => join(problem.folder, name));
  report(
    tests.length === 0 ? fault : warning,
    tooDeep,
    'These tests lie a folder too deep, so they are never used',
    'move them up, to in/input<N>.txt and out/output<N>.txt',
  );
  if (tests.length + tooDeep.length === 0)
    findings.push(fault('in/', 'There are no tests', 'add in/input1.txt and out/output1.txt'));
  if (!hasChecker(problem))
    report(
      fault,
      tests.filter((test) => !test.answerPath).map((test) => test.inputPath),
      'No answer',
      'add out/output<N>.txt, or remove the test',
    );
  report(
    warning,
    unused.filter(isAnswer),
    'An answer with no input is never used',
    'add in/input<N>.txt, or remove it',
  );
  report(
    warning,
    unused.filter((path) => !isAnswer(path)),
    'Not named like a test, so never used',
    'name tests in/input<N>.txt and out/output<N>.txt',
  );
  report(
    warning,
    inputs.filter((path, index) => relative(problem.folder, path) !== `in/input${index + 1}.txt`),
    "Judged correctly here, but Wecode's tester.sh needs lower-case names numbered from 1 with no gaps",
    'rename the tests',
  );

  const saved = { utf16: [] as string[], marked: [] as string[], legacy: [] as string[], empty: [] as string[] };
  for (const path of used) {
    const bytes = readBounded(path);
    if (utf16Order(bytes)) saved.utf16.push(path);
    else if (toPlainBytes(bytes) !== bytes) saved.marked.push(path);
    else if (!isUtf8(bytes)) saved.legacy.push(path);
    else if (bytes.length === 0 && isAnswer(path) && !hasChecker(problem)) saved.empty.push(path);
  }
  report(warning, saved.legacy, NOT_UTF8, 'save as UTF-8');
  const onlyHere = "is read correctly here, but not by Wecode's tester.sh";
  report(warning, saved.utf16, `UTF-16 ${onlyHere}`, 'save as UTF-8');
  report(warning, saved.marked, `A byte order mark (BOM) ${onlyHere}`, 'save as UTF-8 without it');
  report(
    warning,
    saved.empty,
    'The answer is empty, so a program that prints nothing passes',
    'check that this is meant',
  );
  return findings;
}
