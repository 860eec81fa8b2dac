import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Done } from '../control/api/common.ts';
import type { Input } from '../control/api/index.ts';
import { type Client, Unreachable } from '../control/client.ts';
import { LARGEST_SUBMITTED_BYTES } from '../control/constants.ts';
import {
  hasChecker,
  JUDGER,
  openProblem,
  readBounded,
  requireReadable,
  requireTests,
} from '../judge/problem/problem.ts';
import { messageOf, UserError } from '../support/errors.ts';

export interface SolutionFile {
  path: string;
  language: string;
  name: string;
}

interface Part {
  name: string;
  content: string;
  offset: number;
  executable: boolean;
}

/** In base64 this stays under the channel's limit for one message. */
const BYTES_A_REQUEST = 600_000;
const BYTES_A_NAME = 1000;

function* batches(folder: string, names: string[]): Generator<Part[]> {
  let batch: Part[] = [];
  let room = BYTES_A_REQUEST;
  for (const name of names) {
    const bytes = readBounded(join(folder, name));
    const { mode } = statSync(join(folder, name));
    let offset = 0;
    do {
      const piece = bytes.subarray(offset, offset + room);
      batch.push({ name, content: piece.toString('base64'), offset, executable: (mode & 0o100) !== 0 });
      offset += piece.length;
      room -= piece.length + BYTES_A_NAME;
      if (room > 0) continue;
      yield batch;
      batch = [];
      room = BYTES_A_REQUEST;
    } while (offset < bytes.length);
  }
  if (batch.length > 0) yield batch;
}

/** Checks all of a problem's files before any is sent. */
function filesOf(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new UserError(`There is no folder ${folder}`);
  const problem = openProblem(folder);
  if (!problem.find(JUDGER)) requireTests(problem, !hasChecker(problem));
  const found = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
    (name) => !/(^|\/)\./.test(name) && !statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory(),
  );
  // The listing misses the tests if in/ or out/ is a symlink.
  const tests = problem.tests.flatMap(({ inputPath, answerPath = [] }) => [inputPath, answerPath].flat());
  const names = [...new Set([...found, ...tests.map((path) => relative(folder, path))])];
  for (const name of names) requireReadable(join(folder, name));
  return names;
}

/** Throws unless this daemon takes problems from this user. */
export async function requireUploads(client: Client): Promise<void> {
  const { id } = await client.call('POST /problems/uploads');
  await client.call('DELETE /problems/uploads/{upload}', { upload: id });
}

/** Adds the problem with all its files, or not at all. With `id`, it replaces that problem's. */
export async function uploadProblem(
  client: Client,
  folder: string,
  fields: Partial<Input<'POST /problems'>>,
  id?: number,
): Promise<Done & { id?: number }> {
  const did = id === undefined ? 'added' : 'updated';
  const names = filesOf(folder);
  const { id: upload } = await client.call('POST /problems/uploads');
  let isSent = false;
  try {
    for (const files of batches(folder, names))
      await client.call('PUT /problems/uploads/{upload}/files', { upload, files });
    isSent = true;
    if (id === undefined) return await client.call('POST /problems', { ...fields, name: fields.name ?? '', upload });
    return await client.call('PATCH /problems/{problem}', { problem: id, ...fields, upload });
  } catch (error) {
    // The daemon removes it later if this fails too.
    await client.call('DELETE /problems/uploads/{upload}', { upload }).catch(() => {});
    const mayBeAdded = isSent && error instanceof Unreachable;
    const command = id === undefined ? 'problem list' : 'audit';
    const outcome = mayBeAdded
      ? `The problem was ${did} whole or not at all; "wecode ${command}" shows which`
      : `No problem was ${did}`;
    throw new UserError(`${messageOf(error)}. ${outcome}`);
  }
}

export async function storeSolutionFile(
  client: Client,
  problem: number,
  { path, ...about }: SolutionFile,
): Promise<{ name: string; message: string }> {
  if (statSync(path).size > LARGEST_SUBMITTED_BYTES)
    throw new UserError(
      `${path} is larger than ${LARGEST_SUBMITTED_BYTES / 1024} KiB, the most that a solution may have`,
    );
  return client.call('PUT /problems/{problem}/solution', { problem, ...about, source: readFileSync(path, 'base64') });
}
