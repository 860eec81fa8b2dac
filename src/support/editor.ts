import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from './errors.ts';

/** Lets the user change a text in `$VISUAL` or `$EDITOR`, on this process's terminal. Returns what they saved. */
export async function editText(name: string, content: Buffer): Promise<Buffer> {
  const editor = process.env.VISUAL || process.env.EDITOR || (existsSync('/usr/bin/editor') ? '/usr/bin/editor' : 'vi');
  const folder = await mkdtemp(join(tmpdir(), 'wecode-edit-'));
  const path = join(folder, name);
  try {
    await writeFile(path, content);
    // The variable may hold arguments, like "code --wait".
    const [status] = await once(spawn('sh', ['-c', `${editor} "$1"`, 'sh', path], { stdio: 'inherit' }), 'exit');
    if (status === 127) throw new UserError(`There is no editor "${editor}"; set EDITOR to one, like nano`);
    if (status !== 0) throw new UserError('The editor gave up, so nothing was changed');
    return await readFile(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
