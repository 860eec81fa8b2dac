import { join } from 'node:path';
import { SAMPLES, STATEMENT, STATEMENT_FILES } from '../judge/problem/public-names.ts';
import { Coalescer } from '../support/coalescer.ts';
import { rethrowStall } from '../support/errors.ts';
import { lstat, readdir, readFile } from '../support/files/guarded.ts';
import { inNaturalOrder } from '../support/natural-order.ts';
import { toCleanBytes } from '../support/text.ts';

// All that a student may read of a problem's folder. No test is among it, unless it was copied into samples/.

export const PACKAGE_STATEMENT = /^problem\.[a-z]{2,3}(-[A-Z]{2})?\.(md|tex|pdf)$/;
export const IMAGE = /\.(png|jpe?g|gif|webp|svg|pdf)$/i;
const LARGEST_TOTAL_BYTES = 4 * 2 ** 20;
const LARGEST_FILE_BYTES = 32 * 2 ** 20;

/** At the start of an exam, the whole class asks for the same file. */
const reads = new Coalescer<string>();

export interface PublicFile {
  name: string;
  /** In base64. Null if it would take the reply past its limit. */
  content: string | null;
}

const textOf = ({ name, content }: PublicFile): string =>
  /\.pdf$/i.test(name) ? '' : toCleanBytes(Buffer.from(content ?? '', 'base64')).toString();

/** The problem's folder itself, and those in it that a statement names, like `images/`. */
async function prefixesNamedIn(statement: string, folder: string): Promise<string[]> {
  const prefixes = [''];
  for (const name of (await readdir(folder).catch(rethrowStall)) ?? []) {
    const isNamed = name !== STATEMENT_FILES && statement.toLowerCase().includes(`${name.toLowerCase()}/`);
    if (isNamed && (await lstat(join(folder, name))).isDirectory()) prefixes.push(`${name}/`);
  }
  return prefixes;
}

/** Whether a statement shows the image at this path. LaTeX may leave out the ending. */
function isShownIn(statement: string, path: string): boolean {
  const literal = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  const whole = `([(<"'{=]|\\]: *)(\\./)?(${literal(path)}|${literal(encodeURI(path))})(?![\\w.-])`;
  const inLatex = `includegraphics(\\[[^\\]]{0,200}\\])?\\{${literal(path.replace(IMAGE, ''))}\\}`;
  return new RegExp(`${whole}|${inLatex}`, 'i').test(statement);
}

/** The files share a limit. The one that is named `asked` has a larger one of its own. */
export async function publicFilesOf(
  folder: string,
  asked?: string,
): Promise<Record<'statements' | 'samples' | 'images', PublicFile[]>> {
  let room = LARGEST_TOTAL_BYTES;
  const fits = (name: string, size: number): boolean => {
    if (name === asked) return size <= LARGEST_FILE_BYTES;
    if (size > room) return false;
    room -= size;
    return true;
  };
  const filesIn = async (own: string, isWanted: (name: string) => boolean, prefix = ''): Promise<PublicFile[]> => {
    const names = ((await readdir(own).catch(rethrowStall)) ?? []).filter(isWanted);
    const files: PublicFile[] = [];
    for (const name of names.sort(inNaturalOrder)) {
      const path = join(own, name);
      const stats = await lstat(path);
      if (!stats.isFile()) continue;
      const content = fits(prefix + name, stats.size) ? await reads.run(path, () => readFile(path, 'base64')) : null;
      files.push({ name: prefix + name, content });
    }
    return files;
  };
  const more = join(folder, STATEMENT_FILES);
  const statements = [
    ...(await filesIn(folder, (name) => STATEMENT.test(name))),
    ...(await filesIn(more, (name) => PACKAGE_STATEMENT.test(name))),
  ];
  const samples = await filesIn(join(folder, SAMPLES), (name) => !name.startsWith('.'));
  const images = await filesIn(more, (name) => IMAGE.test(name) && !PACKAGE_STATEMENT.test(name));
  // Outside that folder, only what a statement shows is public: the solution's pictures may lie beside it.
  const text = statements.map(textOf).join('\n').replaceAll('\\', '/');
  for (const prefix of await prefixesNamedIn(text, folder)) {
    const isShown = (name: string): boolean => IMAGE.test(name) && isShownIn(text, prefix + name);
    images.push(...(await filesIn(join(folder, prefix), isShown, prefix)));
  }
  return { statements, samples, images };
}
