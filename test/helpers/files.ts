import { chmodSync, cpSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inject } from 'vitest';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));
export const FIXTURES = join(ROOT, 'test/fixtures');

/** A new folder with these files. A file that begins with #! is executable. */
export function folderWith(files: Record<string, string | Buffer> = {}): string {
  const folder = mkdtempSync(join(inject('scratch'), 'a folder '));
  chmodSync(folder, 0o755);
  for (const [name, content] of Object.entries(files)) writeFile(join(folder, name), content);
  return folder;
}

export function writeFile(path: string, content: string | Buffer) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: content.slice(0, 2).toString() === '#!' ? 0o755 : 0o644 });
}

export const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');

/** The built package in another folder, with its node_modules behind a link. */
export function copyOfBuild() {
  const copy = folderWith();
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}
