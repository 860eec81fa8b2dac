import { sql } from '../../db/sql.ts';
import { findRecords } from '../../grades/records.ts';
import { includes, type Scope } from '../../grades/scope.ts';
import { ContentStore, LARGEST_STORED_BYTES, recordsFolderOf, type Stored } from '../../judge/records/content-store.ts';
import { readRecords } from '../../judge/records/records.ts';
import type { AnswerFile } from '../../problems/answers.ts';
import { earlierAnswer, readAnswer } from '../../problems/answers.ts';
import type { Group } from '../../problems/diagnosis/types.ts';
import { agreementOn, isSuspect, readHealth } from '../../problems/health.ts';
import { basesOfSubmissions, mayPrintOtherwise } from '../../problems/outdated.ts';
import { HttpError } from '../../router/reply.ts';
import { readFile, stat } from '../../support/files/guarded.ts';
import { toCleanBytes, toPlainBytes } from '../../support/text.ts';
import type { AnswerView } from '../api/mending.ts';
import type { Services } from '../services.ts';
import { viewDifference } from './difference.ts';
import { excerptOf, excerptOfFile } from './evidence.ts';
import { outdatedNow } from './outdated.ts';
import { findProblem } from './problems.ts';

export async function findAnswer(
  { db, site }: Services,
  { problem: id, test: number }: { problem: number; test: number },
): Promise<AnswerFile> {
  await findProblem(db, id);
  const answer = await readAnswer((await site.read(db)).assignmentsRoot, id, number);
  if (!answer)
    throw new HttpError(404, `Problem ${id} has no test ${number}; "wecode problem health ${id}" lists its tests`);
  return answer;
}

/**
 * Results of release 0.2.0 have no version to tell by. A run is given the input as it was saved, or as plain text with
 * LF. Of a huge input only the start is recorded.
 */
async function isTodaysInput(store: ContentStore, recorded: Stored, { test }: AnswerFile): Promise<boolean> {
  const given = store.getWhole(recorded);
  if (!given || (await stat(test.inputPath)).size > 2 * LARGEST_STORED_BYTES + 2) return false;
  const today = await readFile(test.inputPath);
  return given.equals(today) || given.equals(toCleanBytes(today));
}

/** What a submission printed on a test of this problem, if that is recorded whole and is within the scope. */
export async function recordedOutput(
  { db, site }: Services,
  answer: AnswerFile,
  submission: number,
  scope: Scope,
): Promise<{ output: Buffer; isOfTodaysInput: boolean } | undefined> {
  const row = await db.first<{ assignmentId: number }>(
    sql`SELECT assignment_id AS assignmentId FROM submissions WHERE id = ${submission} AND problem_id = ${answer.problemId}`,
  );
  if (!row || !includes(scope.assignments, row.assignmentId)) return undefined;
  const store = new ContentStore(recordsFolderOf((await site.read(db)).assignmentsRoot));
  const records = readRecords(store, (await findRecords(db, submission))?.id);
  const test = records?.tests?.find(({ number }) => number === answer.test.number);
  const run = records?.runs[test?.run ?? -1];
  const output = run && store.getWhole(run.output);
  return test && output && { output, isOfTodaysInput: await isTodaysInput(store, test.input, answer) };
}

/** Those of these submissions whose program may print something else on this test today. */
export async function withOldOutput(services: Services, { test }: AnswerFile, ids: number[]): Promise<number[]> {
  const outdated = await outdatedNow(services, await basesOfSubmissions(services.db, ids));
  return outdated.filter((basis) => mayPrintOtherwise(basis, test.number)).map(({ id }) => id);
}

const MOST_TRIED = 20;

async function commonOutput(
  services: Services,
  answer: AnswerFile,
  agreement: Group,
  scope: Scope,
): Promise<AnswerView['common']> {
  const tried = agreement.submissions.slice(0, MOST_TRIED);
  const old = await withOldOutput(services, answer, tried);
  for (const submission of tried.filter((id) => !old.includes(id))) {
    const { output, isOfTodaysInput } = (await recordedOutput(services, answer, submission, scope)) ?? {};
    if (!output || !isOfTodaysInput) continue;
    const difference = await viewDifference(toPlainBytes(answer.content), output, undefined);
    return { students: agreement.students, submission, output: excerptOf(output, output.length), difference };
  }
  return null;
}

/** A test as it is now, beside the output that students agree on. */
export async function describeAnswer(
  services: Services,
  answer: AnswerFile,
  scope: Scope,
): Promise<Omit<AnswerView, 'whyReadOnly'>> {
  const { problemId: problem, test, content, version } = answer;
  const { db, site } = services;
  const health = await readHealth(db, (await site.read(db)).assignmentsRoot, problem);
  const agreement = agreementOn(health, test.number);
  const plain = toPlainBytes(content);
  return {
    problem,
    number: test.number,
    version,
    canRestore: Buffer.isBuffer(await earlierAnswer(db, (await site.read(db)).assignmentsRoot, answer)),
    input: await excerptOfFile(test.inputPath),
    expected: excerptOf(plain, plain.length),
    isSuspect: isSuspect(health, test.number),
    common: agreement ? await commonOutput(services, answer, agreement, scope) : null,
  };
}
