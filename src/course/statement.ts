import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';

// All that a student may read of a problem's folder. No test is among it, unless it was copied into samples/.

export const SAMPLES = 'samples';
export const STATEMENT = /^(desc|statement|problem)(\.[a-z]{2})?\.(html|md|txt|tex|pdf)$/i;
const LARGEST_TOTAL_BYTES = 4 * 2 ** 20;

export interface PublicFile {
  name: string;
  /** In base64. Null if it would take the reply past its limit. */
  content: string | null;
}

export async function publicFilesOf(folder: string): Promise<Record<'statements' | 'samples', PublicFile[]>> {
  let room = LARGEST_TOTAL_BYTES;
  const filesIn = async (own: string, pattern: RegExp): Promise<PublicFile[]> => {
    const entries = await readdir(own, { withFileTypes: true }).catch(() => []);
    const names = entries.filter((entry) => entry.isFile() && pattern.test(entry.name)).map(({ name }) => name);
    const files: PublicFile[] = [];
    for (const name of names.sort(new Intl.Collator('en', { numeric: true }).compare)) {
      const { size } = await stat(join(own, name));
      files.push({ name, content: size > room ? null : await readFile(join(own, name), 'base64') });
      if (size <= room) room -= size;
    }
    return files;
  };
  return { statements: await filesIn(folder, STATEMENT), samples: await filesIn(join(folder, SAMPLES), /^[^.]/) };
}
