import { basename, dirname, join } from 'node:path';
import { ICPC_SETTINGS, readIcpcSettings } from '../../judge/problem/icpc-settings.ts';
import { GROUPS, JUDGER, openProblem, type Problem, readBounded } from '../../judge/problem/problem.ts';
import { Conflict } from '../../support/errors.ts';
import { readdirSync } from '../../support/files/guarded.ts';
import type { Rewrite } from '../versions/rewrite.ts';
import { fileIn, testsOf, type Version, type VersionFile, type VersionTest } from '../versions/version.ts';
import { type Place, withContents } from './files.ts';

/** Each remaining test's new number, by its old one. */
type Numbers = Map<number, number>;

/** Refuses a file that belongs to no test now, but would once the tests have been renumbered. */
function requireNoStray(problem: Problem, today: Version, tests: VersionTest[]): void {
  const twice = tests.find(({ number }, at) => number === tests[at + 1]?.number);
  if (twice) throw new Conflict(`Two tests have the number ${twice.number}; rename ${twice.input.name} first`);
  const own = new Set(today.files.filter(({ test }) => test).map(({ name }) => name));
  for (const [folder, pattern, mostNumber] of [
    [problem.find('in'), /^input(\d+)\.txt$/i, Number.POSITIVE_INFINITY],
    [problem.find('out'), /^output(\d+)\.txt$/i, tests.length - 1],
  ] as const) {
    const stray = (folder ? readdirSync(folder) : [])
      .filter((name) => Number(pattern.exec(name)?.[1]) <= mostNumber)
      .map((name) => `${basename(folder ?? '')}/${name}`)
      .find((name) => !own.has(name));
    if (stray) throw new Conflict(`${stray} belongs to no test, but would after the drop; move it out of the folder`);
  }
}

function renumbered(file: VersionFile, numbers: Numbers): VersionFile[] {
  if (!file.test) return [file];
  const { side } = file.test;
  const number = numbers.get(file.test.number);
  if (number === undefined) return [];
  const stem = side === 'input' ? 'input' : 'output';
  const name = `${dirname(file.name)}/${stem}${number}.txt`;
  return [{ ...file, name, test: { number, side } }];
}

function renumberedFlags(problem: Problem, numbers: Numbers): Buffer | undefined {
  const settings = readIcpcSettings(problem);
  if (!settings) return undefined;
  const flags = Object.entries(settings.flags).flatMap(([test, own]) => {
    const number = numbers.get(Number(test));
    return number === undefined ? [] : [[number, own]];
  });
  return Buffer.from(JSON.stringify({ ...settings, flags: Object.fromEntries(flags) }));
}

/** Wecode's tester counts the inputs and then runs tests 1 to n, so the others are numbered again. */
export async function dropTest(
  folder: string,
  today: Version,
  dropped: number,
): Promise<Rewrite & { notes: string[] }> {
  const tests = testsOf(today);
  if (tests.length === 1)
    throw new Conflict(`Test ${dropped} is the only test, and nothing can be judged without one; mend it instead`);
  const problem = openProblem(folder);
  requireNoStray(problem, today, tests);
  const numbers: Numbers = new Map(
    tests.filter(({ number }) => number !== dropped).map(({ number }, at) => [number, at + 1]),
  );
  const notes: string[] = [];
  const changes: { place: Place; content: Buffer }[] = [];
  const change = (place: VersionFile | undefined, content: Buffer | undefined): void => {
    if (place && content && !content.equals(readBounded(join(folder, place.name)))) changes.push({ place, content });
  };

  const firstMoved = [...numbers].find(([old, fresh]) => old !== fresh);
  if (firstMoved) {
    const [old, fresh] = firstMoved;
    notes.push(`Later tests move: test ${old} becomes test ${fresh}, and the last is now ${numbers.size}.`);
  }
  change(fileIn(today, [ICPC_SETTINGS]), renumberedFlags(problem, numbers));
  const groupsFile = fileIn(today, [GROUPS]);
  if (groupsFile) {
    // Loading the YAML parser would slow down the start of every daemon.
    const { renumberGroups } = await import('./groups.ts');
    const groups = renumberGroups(join(folder, groupsFile.name), problem, numbers);
    change(groupsFile, groups.content);
    notes.push(...groups.emptied.map((name) => `The group ${name} has no test left, and goes with its points.`));
  }
  if (problem.find(JUDGER)) notes.push(`${JUDGER} is not changed, so it must find the tests by itself.`);

  const moved = { ...today, files: today.files.flatMap((file) => renumbered(file, numbers)) };
  const rewrite = withContents(moved, changes);
  const own = today.files.filter(({ test }) => test?.number === dropped);
  return { ...rewrite, replaced: [...own, ...rewrite.replaced], notes };
}
