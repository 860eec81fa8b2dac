import fs from 'node:fs';
import promises from 'node:fs/promises';
import { promisify } from 'node:util';

// Each takes a path first, and leaves no file open, so that another process can carry it out.

export interface NewFile {
  mode: number;
  /** Only root may give one. */
  owner?: { uid: number; gid: number };
}

/** Reads one entry at most. */
function hasEntriesSync(path: string): boolean {
  const folder = fs.opendirSync(path, { bufferSize: 1 });
  try {
    return folder.readSync() !== null;
  } finally {
    folder.closeSync();
  }
}

/** The start of a file, and its whole size. */
async function readStart(path: string, mostBytes: number, flags?: number): Promise<{ start: Buffer; bytes: number }> {
  const file = await promises.open(path, flags);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(mostBytes), 0, mostBytes, 0);
    return { start: buffer.subarray(0, bytesRead), bytes: (await file.stat()).size };
  } finally {
    await file.close();
  }
}

/** Makes a new file in place of any that is there. Only the sync is slow enough to hand to another thread. */
async function writeSynced(path: string, content: Buffer | string, { mode, owner }: NewFile): Promise<void> {
  fs.rmSync(path, { force: true });
  const file = fs.openSync(path, 'wx');
  try {
    fs.writeFileSync(file, content);
    fs.fchmodSync(file, mode);
    if (owner) fs.fchownSync(file, owner.uid, owner.gid);
    await promisify(fs.fdatasync)(file);
  } finally {
    fs.closeSync(file);
  }
}

/** Writes over the start of a file. Any file but the one with `knownInode` counts as new. */
async function writeStart(
  path: string,
  text: string,
  { flags, knownInode, mode, owner }: NewFile & { flags: number; knownInode: number | undefined },
): Promise<void> {
  const file = await promises.open(path, flags);
  try {
    await file.write(text, 0);
    if ((await file.stat()).ino === knownInode) return;
    await file.chmod(mode);
    if (owner) await file.chown(owner.uid, owner.gid);
  } finally {
    await file.close();
  }
}

async function syncFile(path: string): Promise<void> {
  const file = await promises.open(path);
  await file.sync().finally(() => file.close());
}

export const OPERATIONS = {
  accessSync: fs.accessSync,
  cpSync: fs.cpSync,
  existsSync: fs.existsSync,
  lchownSync: fs.lchownSync,
  linkSync: fs.linkSync,
  lstatSync: fs.lstatSync,
  mkdirSync: fs.mkdirSync,
  readdirSync: fs.readdirSync,
  readFileSync: fs.readFileSync,
  realpathSync: fs.realpathSync,
  renameSync: fs.renameSync,
  rmSync: fs.rmSync,
  statfsSync: fs.statfsSync,
  statSync: fs.statSync,
  utimesSync: fs.utimesSync,
  writeFileSync: fs.writeFileSync,
  chmod: promises.chmod,
  chown: promises.chown,
  lstat: promises.lstat,
  mkdir: promises.mkdir,
  readdir: promises.readdir,
  readFile: promises.readFile,
  realpath: promises.realpath,
  rename: promises.rename,
  rm: promises.rm,
  stat: promises.stat,
  statfs: promises.statfs,
  unlink: promises.unlink,
  utimes: promises.utimes,
  writeFile: promises.writeFile,
  hasEntriesSync,
  readStart,
  syncFile,
  writeStart,
  writeSynced,
};

export type OperationName = keyof typeof OPERATIONS;
