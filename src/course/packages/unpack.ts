import { createWriteStream, readdirSync } from 'node:fs';
import { copyFile, mkdir, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { readHead } from '../../support/disk.ts';
import { codeOf, messageOf, UserError } from '../../support/errors.ts';
import { zipFiles } from '../../support/zip.ts';

const MOST = { bytes: 4 * 2 ** 30, entries: 20_000 };
/** What macOS and Windows add to a folder. */
const CLUTTER = /(^|\/)(__MACOSX\/|\.DS_Store$|\._|Thumbs\.db$)/;

/** A link is never made. It becomes a copy of what it points to, if that is a file of the same zip. */
export async function unpackZip(path: string, folder: string): Promise<void> {
  const links: [name: string, target: string][] = [];
  let bytes = 0;
  for await (const { name, isExecutable, isLink, read } of zipFiles(path, MOST)) {
    if (CLUTTER.test(name)) continue;
    const target = join(folder, name);
    try {
      await mkdir(dirname(target), { recursive: true });
      await pipeline(
        await read(),
        createWriteStream(target, { flags: 'wx', mode: isExecutable && !isLink ? 0o755 : 0o644 }),
      );
    } catch (error) {
      const why = codeOf(error) === 'EEXIST' ? 'it is there twice' : messageOf(error);
      throw new UserError(`${name} in ${basename(path)} cannot be unpacked: ${why}`);
    }
    bytes += (await stat(target)).size;
    if (isLink) {
      const written = (await readHead(target, 4096))?.start.toString() ?? '';
      links.push([target, resolve(dirname(target), written)]);
    }
  }
  const targets = new Map(links);
  for (const [name, first] of links) {
    let target = first;
    for (let hops = 0; targets.has(target) && hops < 8; hops++) target = targets.get(target) ?? '';
    const stats =
      target.startsWith(`${folder}/`) && !targets.has(target) ? await stat(target).catch(() => undefined) : undefined;
    if (!stats?.isFile())
      throw new UserError(
        `${relative(folder, name)} is a link to something that is not a file of the zip; zip the file itself`,
      );
    bytes += stats.size;
    if (bytes > MOST.bytes)
      throw new UserError(`With its links, ${basename(path)} unpacks to more than ${MOST.bytes / 2 ** 20} MiB`);
    await copyFile(target, name);
  }
}

/** A zip of a folder has everything one level down. */
export function innerFolder(folder: string): string {
  const [only, ...others] = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.startsWith('.'));
  return only?.isDirectory() && others.length === 0 && !/^(in|out|data)$/i.test(only.name)
    ? innerFolder(join(folder, only.name))
    : folder;
}
