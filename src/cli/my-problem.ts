import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { MyProblem } from '../control/api/students.ts';
import { bySample } from '../control/sample-files.ts';
import type { PublicFile } from '../course/statement.ts';
import { groupBy } from '../support/group-by.ts';
import { countOf, printable, printableLines, toCleanBytes } from '../support/text.ts';
import { shellWord } from './shell-word.ts';

async function textOf({ name, content }: PublicFile): Promise<string> {
  if (content === null) return '(too large to show; add --save FOLDER to get it)';
  if (/\.pdf$/i.test(name)) return '(a PDF; add --save FOLDER to get it)';
  const text = toCleanBytes(Buffer.from(content, 'base64')).toString();
  if (!/\.html$/i.test(name)) return text.trimEnd();
  return (await import('html-to-text')).htmlToText(text, { wordwrap: 100 }).trimEnd();
}

export async function describeProblem({
  id,
  name,
  score,
  limits,
  statements,
  samples,
  images = [],
}: MyProblem): Promise<string> {
  const byLimits = groupBy(limits, ({ timeLimitMs, memoryLimitKb }) => `${timeLimitMs} ms and ${memoryLimitKb} KiB`);
  const sampleFiles = bySample(samples).flatMap(({ input, answer, others }) =>
    [input ?? [], answer ?? [], others].flat(),
  );
  const parts = [
    [
      `Problem ${id}: ${printable(name)}, ${score} points`,
      ...byLimits.map(([limit, own]) => `${limit} for ${own.map(({ language }) => language).join(', ')}`),
    ].join('\n'),
    ...(statements.length > 0 ? statements.map(textOf) : ['It has no statement here.']),
    ...images.map((image) => `(The image ${image.name}; add --save FOLDER to get it)`),
    ...sampleFiles.map(async (file) => `--- Sample ${file.name}\n${await textOf(file)}`),
  ];
  return printableLines((await Promise.all(parts)).join('\n\n')).join('\n');
}

function judgeHint({ limits, comparison }: MyProblem, folder: string): string {
  const options = ({ timeLimitMs, memoryLimitKb }: MyProblem['limits'][number]): string =>
    `--time ${timeLimitMs} --memory ${memoryLimitKb}`;
  const compare =
    comparison && `--diff-cmd=${shellWord(comparison.diffCommand)} --diff-arg=${shellWord(comparison.diffArguments)}`;
  const groups = groupBy(limits, options);
  const commands = groups.map(([own, languages]) => {
    const comment = groups.length > 1 && `# for ${languages.map(({ language }) => language).join(', ')}`;
    return ['  wecode judge', shellWord(folder), 'FILE', own, compare, comment].filter(Boolean).join(' ');
  });
  const caveat = comparison
    ? []
    : ['The judge has a checker, which may also accept other outputs. "wecode my try" uses it.'];
  return ['To judge a program on the samples here:', ...commands, ...caveat].map(printable).join('\n');
}

type Files = [name: string, content: Buffer][];

const decoded = (name: string, file: PublicFile | undefined): Files =>
  typeof file?.content === 'string' ? [[name, Buffer.from(file.content, 'base64')]] : [];

/** The samples that have an input and an answer, in the layout of a problem's folder. */
function testFilesOf(samples: PublicFile[]): Files {
  const whole = bySample(samples.filter(({ content }) => content !== null)).filter(
    ({ input, answer }) => input && answer,
  );
  return whole.flatMap(({ input, answer }, at) => [
    ...decoded(`in/input${at + 1}.txt`, input),
    ...decoded(`out/output${at + 1}.txt`, answer),
  ]);
}

function writeFiles(folder: string, files: Files): void {
  for (const [name, content] of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

const filesOf = ({ statements, samples, images = [] }: MyProblem): PublicFile[] => [
  ...statements,
  ...samples,
  ...images,
];

/** Fills in the files that were too large to come with the problem. */
export async function fetchLargeFiles(problem: MyProblem, askFor: (file: string) => Promise<MyProblem>): Promise<void> {
  for (const file of filesOf(problem))
    file.content ??= filesOf(await askFor(file.name)).find(({ name }) => name === file.name)?.content ?? null;
}

/** It never replaces a test: that may be the student's own. */
export function saveProblem(problem: MyProblem, folder: string): string {
  const files = filesOf(problem).flatMap((file) => decoded(basename(file.name), file));
  mkdirSync(folder, { recursive: true });
  writeFiles(folder, files);
  const missing = filesOf(problem)
    .filter(({ content }) => content === null)
    .map(({ name }) => `${printable(name)} is too large to send; ask your instructor for it`);
  const saved = [`Saved ${countOf(files.length, 'file')} in ${folder}`, ...missing].join('\n');
  const tests = testFilesOf(problem.samples);
  if (tests.length === 0) return saved;
  const isTaken = ([name, content]: Files[number]): boolean =>
    existsSync(join(folder, name)) && !readFileSync(join(folder, name)).equals(content);
  if (tests.some(isTaken))
    return `${saved}\nIt has other tests in in/ and out/. For "wecode judge", save into a new folder.`;
  writeFiles(folder, tests);
  return `${saved}\n${judgeHint(problem, folder)}`;
}
