import { templateOf } from '../../judge/languages/languages.ts';
import { ICPC_SETTINGS } from '../../judge/problem/icpc-settings.ts';
import { JUDGER } from '../../judge/problem/problem.ts';
import { groupBy } from '../../support/group-by.ts';
import { covers, fileIn, type LanguageLimits, testsOf, type Version, type VersionFile } from './version.ts';

export type How = 'added' | 'removed' | 'changed';

/** One test was taken out or put in, so the others that a change lists only got a new number. */
interface Shift {
  test: number;
  how: 'added' | 'removed';
}

/** One difference between two versions. These are stored in a problem's history. */
export type Change =
  | { part: 'test' | 'input' | 'answer'; how: How; tests: number[]; shift?: Shift }
  | { part: 'file'; how: How; name: string }
  | { part: 'language'; how: How; languageId: number; extension: string }
  | { part: 'time limit' | 'memory limit'; languageId: number; extension: string; from: number; to: number }
  | { part: 'comparison'; from: string; to: string };

function differences<Key>(before: Map<Key, string>, after: Map<Key, string>): { key: Key; how: How }[] {
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((key) => {
    if (before.get(key) === after.get(key)) return [];
    if (!before.has(key)) return { key, how: 'added' };
    return { key, how: after.has(key) ? 'changed' : 'removed' };
  });
}

function testContents({ files }: Version, side: 'input' | 'answer'): Map<number, string> {
  const contents = new Map<number, string>();
  // input1.txt and input01.txt are two tests with one number.
  for (const { id, test } of files)
    if (test?.side === side) contents.set(test.number, (contents.get(test.number) ?? '') + id);
  return contents;
}

function shiftBetween(before: Version, after: Version): Shift | undefined {
  const old = testsOf(before);
  const fresh = testsOf(after);
  if (Math.abs(old.length - fresh.length) !== 1) return undefined;
  const [longer, shorter] = old.length > fresh.length ? [old, fresh] : [fresh, old];
  const idsOf = (tests: typeof old): string[] => tests.map(({ input, answer }) => `${input.id} ${answer?.id}`);
  const all = idsOf(longer);
  const rest = idsOf(shorter);
  const at = all.findIndex((ids, index) => ids !== rest[index]);
  const odd = longer[at];
  const others = longer.filter((test) => test !== odd);
  const hasMoved = others.some(({ number }, index) => number !== shorter[index]?.number);
  if (!odd || !hasMoved || idsOf(others).join() !== rest.join()) return undefined;
  return { test: odd.number, how: longer === old ? 'removed' : 'added' };
}

function testChanges(before: Version, after: Version): Change[] {
  const inputs = differences(testContents(before, 'input'), testContents(after, 'input'));
  const wholeTests = new Set(inputs.filter(({ how }) => how !== 'changed').map(({ key }) => key));
  const answers = differences(testContents(before, 'answer'), testContents(after, 'answer'));
  const shift = shiftBetween(before, after);
  if (shift) {
    const tests = [...new Set([...inputs, ...answers].map(({ key }) => key))].sort((a, b) => a - b);
    return [{ part: 'input', how: 'changed', tests, shift }];
  }
  const single = [
    ...inputs.map((each) => ({ ...each, part: wholeTests.has(each.key) ? 'test' : 'input' }) as const),
    ...answers.filter(({ key }) => !wholeTests.has(key)).map((each) => ({ ...each, part: 'answer' }) as const),
  ];
  return groupBy(single, ({ part, how }) => `${part} ${how}`).flatMap(([, same]) => {
    const [first] = same;
    const tests = same.map(({ key }) => key).sort((a, b) => a - b);
    return first ? { part: first.part, how: first.how, tests } : [];
  });
}

function fileChanges(before: Version, after: Version): Change[] {
  const isCompared = (file: VersionFile): boolean => !file.test && covers(before, file) && covers(after, file);
  const contents = ({ files }: Version): Map<string, string> =>
    new Map(files.filter(isCompared).map(({ name, id, isExecutable }) => [name, `${id} ${isExecutable}`]));
  return differences(contents(before), contents(after)).map(({ key, how }) => ({ part: 'file', how, name: key }));
}

function limitChanges(before: Version, after: Version): Change[] {
  const find = ({ limits }: Version, id: number): LanguageLimits | undefined =>
    limits.find(({ languageId }) => languageId === id);
  const languages = new Map([...before.limits, ...after.limits].map((each) => [each.languageId, each.extension]));
  return [...languages].flatMap(([languageId, extension]): Change[] => {
    const old = find(before, languageId);
    const fresh = find(after, languageId);
    const language = { languageId, extension };
    if (!old || !fresh) return [{ part: 'language', how: old ? 'removed' : 'added', ...language }];
    if (old.extension !== fresh.extension) return [{ part: 'language', how: 'changed', ...language }];
    const limits = [
      { part: 'time limit', ...language, from: old.timeLimitMs, to: fresh.timeLimitMs },
      { part: 'memory limit', ...language, from: old.memoryLimitKb, to: fresh.memoryLimitKb },
    ] as const;
    return limits.filter(({ from, to }) => from !== to);
  });
}

export function changesBetween(before: Version, after: Version): Change[] {
  const comparisonOf = ({ diffCommand, diffArguments }: Version): string => `${diffCommand} ${diffArguments}`.trim();
  const comparison = { part: 'comparison', from: comparisonOf(before), to: comparisonOf(after) } as const;
  return [
    ...testChanges(before, after),
    ...fileChanges(before, after),
    ...limitChanges(before, after),
    ...(comparison.from === comparison.to ? [] : [comparison]),
  ];
}

/** Of the changes that led to `today`, those that can affect a result in this language. */
export function changesFor(languageId: number, changes: Change[], today: Version): Change[] {
  const own = today.limits.find((limits) => limits.languageId === languageId);
  return changes.filter((change) => {
    if ('languageId' in change) return change.languageId === languageId;
    // A language that the problem does not take scores 0, whatever the tests are.
    if (!own) return false;
    if (fileIn(today, [JUDGER])) return true;
    if (change.part === 'comparison') return !fileIn(today, ['tester.cpp', 'tester.executable', ICPC_SETTINGS]);
    const template = change.part === 'file' && /^template\.(cpp|py)$/.exec(change.name.toLowerCase())?.[0];
    return !template || template === templateOf(own.extension);
  });
}

/** Whether two changes are of the same part of a problem. */
export function isSamePart(a: Change, b: Change): boolean {
  if ('tests' in a) {
    if (!('tests' in b) || (a.part !== b.part && a.part !== 'test' && b.part !== 'test')) return false;
    const tests = new Set(b.tests);
    return a.tests.some((test) => tests.has(test));
  }
  if ('name' in a) return 'name' in b && a.name === b.name;
  if ('languageId' in a)
    return 'languageId' in b && a.languageId === b.languageId && (a.part === b.part || 'how' in a || 'how' in b);
  return b.part === 'comparison';
}
