import { join, parse } from 'node:path';
import { readBounded } from '../../judge/problem/problem.ts';
import { SAMPLES, STATEMENT, STATEMENT_FILES } from '../../judge/problem/public-names.ts';
import { groupBy } from '../../support/group-by.ts';
import { toCleanBytes } from '../../support/text.ts';
import { IMAGE, PACKAGE_STATEMENT } from '../statement.ts';
import { isFolder, namesIn } from './package-files.ts';
import { allFoldersOf, type DataFolder } from './test-data.ts';

// Chooses what students may read of a package.

export interface Copy {
  from: string;
  /** A path in the problem's folder. */
  to: string;
}

/** For each file that students get, the endings that may supply it. The first that exists wins. */
const SHOWN_FROM = {
  in: ['in.statement', 'in.download'],
  ans: ['ans.statement', 'out', 'ans.download'],
  interaction: ['interaction'],
};
const SAMPLE_FILE = /^(.+?)\.((?:in|ans)(?:\.statement|\.download)?|out|interaction)$/;

/** The endings of one sample's files, each with the ending that students get it under. */
function shownEndings(present: string[], isInteractive: boolean): [from: string, to: string][] {
  // A file that stands in for .in or .ans is there because those are for the validator alone.
  const areOwnSecret = isInteractive || present.includes('interaction');
  const shown = Object.entries(SHOWN_FROM).flatMap(([to, standIns]): [string, string][] => {
    const from = [...standIns, ...(areOwnSecret ? [] : [to])].find((ending) => present.includes(ending));
    return from ? [[from, to]] : [];
  });
  const downloads = present.filter(
    (ending) => ending.endsWith('.download') && !shown.some(([from]) => from === ending),
  );
  return [...shown, ...downloads.map((ending): [string, string] => [ending, ending])];
}

export function sampleCopies(root: string, top: DataFolder, isInteractive: boolean): Copy[] {
  const folders = top.folders.filter(({ name }) => name === 'sample').flatMap(allFoldersOf);
  return folders.flatMap(({ name }) => {
    const path = join(root, 'data', name);
    // No name in a package has a plus here, so two samples cannot get one name.
    const prefix = `${name}/`.slice('sample/'.length).replaceAll('/', '+');
    const files = namesIn(path).flatMap((file) => {
      const [, stem, ending] = SAMPLE_FILE.exec(file) ?? [];
      return stem && ending && !isFolder(join(path, file)) ? { stem, ending } : [];
    });
    return groupBy(files, ({ stem }) => stem).flatMap(([stem, own]) => {
      const endings = own.map(({ ending }) => ending);
      return shownEndings(endings, isInteractive).map(([from, to]) => ({
        from: join(path, `${stem}.${from}`),
        to: `${SAMPLES}/${prefix}${stem}.${to}`,
      }));
    });
  });
}

const textOf = (path: string): string => (/\.pdf$/i.test(path) ? '' : toCleanBytes(readBounded(path)).toString());

/** LaTeX may leave out the ending. */
function isNamedIn(statement: string, image: string): boolean {
  const words = statement.split(/[^\w.-]+/);
  return words.includes(image) || statement.includes(`{${parse(image).name}}`);
}

/** `title` is the name that a LaTeX statement gives. */
export function statementCopies(root: string): { copies: Copy[]; title: string | undefined } {
  const copies: Copy[] = [];
  let tex = '';
  for (const folder of ['.', 'problem_statement', 'statement'].map((name) => join(root, name))) {
    const names = namesIn(folder).filter((name) => !isFolder(join(folder, name)));
    const isTop = folder === join(root, '.');
    const statements = names.filter((name) => STATEMENT.test(name) || (!isTop && PACKAGE_STATEMENT.test(name)));
    const text = statements.map((name) => textOf(join(folder, name))).join('\n');
    // The folder may also hold the solution's pictures.
    const images = names.filter((name) => IMAGE.test(name) && !statements.includes(name) && isNamedIn(text, name));
    for (const name of [...statements, ...images])
      copies.push({ from: join(folder, name), to: STATEMENT.test(name) ? name : `${STATEMENT_FILES}/${name}` });
    const english = statements.find((name) => /^problem(\.en)?\.tex$/.test(name));
    if (english) tex = textOf(join(folder, english));
  }
  const named = /^%% *plainproblemname: *(.+)/m.exec(tex) ?? /\\problemname\{([^{}\\]+)\}/.exec(tex);
  return { copies, title: named?.[1]?.trim() };
}
