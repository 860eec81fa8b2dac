import { join } from 'node:path';
import { SAMPLES, STATEMENT, STATEMENT_FILES } from '../judge/problem/public-names.ts';
import { rethrowStall } from '../support/errors.ts';
import { lstat, readdir, readFile } from '../support/files/guarded.ts';

// All that a student may read of a problem's folder. No test is among it, unless it was copied into samples/.

export const PACKAGE_STATEMENT = /^problem\.[a-z]{2,3}(-[A-Z]{2})?\.(md|tex|pdf)$/;
export const IMAGE = /\.(png|jpe?g|svg|pdf)$/i;
const LARGEST_TOTAL_BYTES = 4 * 2 ** 20;

export interface PublicFile {
  name: string;
  /** In base64. Null if it would take the reply past its limit. */
  content: string | null;
}

export async function publicFilesOf(
  folder: string,
): Promise<Record<'statements' | 'samples' | 'images', PublicFile[]>> {
  let room = LARGEST_TOTAL_BYTES;
  const filesIn = async (own: string, isWanted: (name: string) => boolean): Promise<PublicFile[]> => {
    const names = ((await readdir(own).catch(rethrowStall)) ?? []).filter(isWanted);
    const files: PublicFile[] = [];
    for (const name of names.sort(new Intl.Collator('en', { numeric: true }).compare)) {
      const stats = await lstat(join(own, name));
      if (!stats.isFile()) continue;
      const { size } = stats;
      files.push({ name, content: size > room ? null : await readFile(join(own, name), 'base64') });
      if (size <= room) room -= size;
    }
    return files;
  };
  const more = join(folder, STATEMENT_FILES);
  return {
    statements: [
      ...(await filesIn(folder, (name) => STATEMENT.test(name))),
      ...(await filesIn(more, (name) => PACKAGE_STATEMENT.test(name))),
    ],
    samples: await filesIn(join(folder, SAMPLES), (name) => !name.startsWith('.')),
    images: await filesIn(more, (name) => IMAGE.test(name) && !PACKAGE_STATEMENT.test(name)),
  };
}
