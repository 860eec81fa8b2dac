import { join } from 'node:path';
import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { writeSiteFile } from '../grades/result-files.ts';
import type { Test } from '../judge/problem/problem.ts';
import { openProblem, problemFolderOf, requireReadable } from '../judge/problem/problem.ts';
import { digestOf } from '../judge/records/content-store.ts';
import { Conflict, rethrowStall } from '../support/errors.ts';
import { readdir, readFile } from '../support/files/guarded.ts';
import { testsIn } from './health.ts';
import { readHistory } from './versions/history.ts';
import { readVersion, testFileIn } from './versions/version.ts';
import { storeOf } from './versions/versions.ts';

// Replacing a test's answer file. Each replacement is a new version of the problem. The old file is also put in
// wq_answers/, for people to read: outside the problem's folder, which students may be able to download.

export interface AnswerFile {
  problemId: number;
  test: Test;
  /** Where it is, or for a test that has none, where it would be. */
  path: string;
  /** Names the present content, so that nobody replaces what they have not seen. */
  version: string;
  content: Buffer;
  /** Earlier contents, newest first. */
  kept: string[];
}

const keptFolderOf = (assignmentsRoot: string, problemId: number): string =>
  join(assignmentsRoot, 'wq_answers', String(problemId));

/** Undefined if the problem has no such test. */
export async function readAnswer(
  assignmentsRoot: string,
  problemId: number,
  number: number,
): Promise<AnswerFile | undefined> {
  const folder = problemFolderOf(assignmentsRoot, problemId);
  const test = testsIn(folder).find((each) => each.number === number);
  if (!test) return undefined;
  const path = test.answerPath ?? join(openProblem(folder).find('out') ?? join(folder, 'out'), `output${number}.txt`);
  if (test.answerPath) requireReadable(path);
  const content = test.answerPath ? await readFile(path) : Buffer.alloc(0);
  const keptFolder = keptFolderOf(assignmentsRoot, problemId);
  const names = ((await readdir(keptFolder).catch(rethrowStall)) ?? []).filter((name) =>
    name.startsWith(`output${number}.`),
  );
  const kept = names
    .sort()
    .reverse()
    .map((name) => join(keptFolder, name));
  return { problemId, test, path, content, version: digestOf(content), kept };
}

/** The answer before the last change to it, by whomever. Where the history has none, the last one that was mended. */
export async function earlierAnswer(
  db: Queryable,
  assignmentsRoot: string,
  answer: AnswerFile,
): Promise<Buffer | 'for another input' | undefined> {
  const { problemId, test, kept } = answer;
  let todaysInput: string | undefined;
  for (const edition of await readHistory(db, problemId)) {
    const version = await readVersion(db, edition.version);
    const input = version && testFileIn(version, test.number, 'input')?.id;
    const file = version && testFileIn(version, test.number, 'answer');
    todaysInput ??= input;
    if (!file || file.id === answer.version) continue;
    if (input !== todaysInput) return 'for another input';
    const content = storeOf(assignmentsRoot).get(file.id);
    if (content) return content;
    break;
  }
  return kept[0] === undefined ? undefined : readFile(kept[0]);
}

/** `replaces` is the version that the operator has seen. Returns where the old file is kept. */
export function replaceAnswer(
  db: Database,
  assignmentsRoot: string,
  seen: AnswerFile,
  content: Buffer,
  replaces = seen.version,
): Promise<string> {
  const { problemId, test } = seen;
  return db.transaction(async (tx) => {
    await takeLock(tx, 'answers');
    const present = await readAnswer(assignmentsRoot, problemId, test.number);
    if (present?.version !== replaces)
      throw new Conflict(`The answer of test ${test.number} has changed meanwhile; look at it again`);
    if (present.content.equals(content)) throw new Conflict(`That is already the answer of test ${test.number}`);
    const time = new Date(await tx.now()).toISOString().replaceAll(':', '');
    const kept = join(keptFolderOf(assignmentsRoot, problemId), `output${test.number}.${time}.txt`);
    await writeSiteFile(kept, present.content);
    await writeSiteFile(present.path, content);
    return kept;
  });
}
