import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { LARGEST_TEST_BYTES } from '../judge/limits.ts';
import { DAY_MS } from '../support/durations.ts';
import { codeOf, UserError } from '../support/errors.ts';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdir,
  readdirSync,
  renameSync,
  rm,
  statSync,
  syncFile,
  writeFileSync,
} from '../support/files/guarded.ts';

// A problem's files arrive in many requests. They gather in an upload's folder, and become a problem in one rename.

const UPLOAD_LASTS_MS = DAY_MS;

export interface ProblemFile {
  /** A path inside the problem's folder. */
  name: string;
  content: Buffer | string;
  /** Where this part of a large file begins; it must be where the last part ended. */
  offset?: number;
  executable?: boolean;
}

export function writeProblemFiles(folder: string, files: ProblemFile[]): void {
  for (const { name, content, offset = 0, executable } of files) {
    const path = join(folder, name);
    if (offset && statSync(path, { throwIfNoEntry: false })?.size !== offset)
      throw new UserError(`${name} does not end at ${offset}; send it again from its start`);
    if (offset + Buffer.byteLength(content) > LARGEST_TEST_BYTES)
      throw new UserError(`${name} is larger than ${LARGEST_TEST_BYTES / 2 ** 20} MiB; make it smaller`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode: executable ? 0o777 : 0o666, flag: offset ? 'a' : 'w' });
  }
}

const uploadsIn = (assignmentsRoot: string): string => join(assignmentsRoot, '.uploads');
/** The audit log shows an upload's id to all who see the queue, so the id alone must not find it. */
const folderName = (id: string, userId: number | undefined): string => `${userId ?? 'operator'}-${id}`;

export function removeUpload(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true });
}

/** Returns its id. Also removes the uploads that were given up a day ago. */
export async function beginUpload(assignmentsRoot: string, userId: number | undefined): Promise<string> {
  const uploads = uploadsIn(assignmentsRoot);
  const id = randomUUID();
  mkdirSync(join(uploads, folderName(id, userId)), { recursive: true });
  for (const folder of readdirSync(uploads).map((name) => join(uploads, name))) {
    const changedAt = statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (Date.now() - changedAt > UPLOAD_LASTS_MS) await removeUpload(folder);
  }
  return id;
}

/** The folder of an upload that this user has begun and not ended. */
export function findUpload(assignmentsRoot: string, id: string, userId: number | undefined): string | undefined {
  const folder = join(uploadsIn(assignmentsRoot), folderName(id, userId));
  return /^[\da-f-]{36}$/.test(id) && existsSync(folder) ? folder : undefined;
}

/** Flushes an upload to disk. Otherwise a power cut could leave a problem's row with truncated tests. */
export async function syncUpload(folder: string): Promise<void> {
  for (const name of await readdir(folder, { recursive: true })) await syncFile(join(folder, name));
}

/** Makes an upload the problem's folder. Files that a crash left there are moved aside, so that no test uses them. */
export function placeProblemFolder(folder: string, upload: string | undefined): void {
  if (existsSync(folder)) renameSync(folder, `${folder}.stray-${randomUUID().slice(0, 8)}`);
  if (upload === undefined) return;
  mkdirSync(dirname(folder), { recursive: true });
  try {
    renameSync(upload, folder);
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    cpSync(upload, folder, { recursive: true });
  }
}
