import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { hasChecker, JUDGER, openProblem, readBounded, requireTests } from '../judge/problem.ts';
import { UserError } from '../support/errors.ts';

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
  let [batch, room] = [[] as Part[], BYTES_A_REQUEST];
  for (const name of names) {
    const [bytes, { mode }] = [readBounded(join(folder, name)), statSync(join(folder, name))];
    let offset = 0;
    do {
      const piece = bytes.subarray(offset, offset + room);
      batch.push({ name, content: piece.toString('base64'), offset, executable: (mode & 0o100) !== 0 });
      offset += piece.length;
      room -= piece.length + BYTES_A_NAME;
      if (room > 0) continue;
      yield batch;
      [batch, room] = [[], BYTES_A_REQUEST];
    } while (offset < bytes.length);
  }
  if (batch.length > 0) yield batch;
}

/** Checks a problem's folder at once, and returns its files in batches of one request each. */
export function partsOfProblem(folder: string): Iterable<Part[]> {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new UserError(`There is no folder ${folder}`);
  const problem = openProblem(folder);
  if (!problem.find(JUDGER)) requireTests(problem, !hasChecker(problem));
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return batches(
    folder,
    names.filter((name) => !/(^|\/)\./.test(name) && statSync(join(folder, name)).isFile()),
  );
}
