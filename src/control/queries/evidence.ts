import { sql } from '../../db/sql.ts';
import { userFolderOf } from '../../grades/data-folder.ts';
import { findRecords } from '../../grades/records.ts';
import { resultPaths } from '../../grades/result-files.ts';
import { problemFolderOf, type Test } from '../../judge/problem/problem.ts';
import { ContentStore, digestOf, recordsFolderOf, type Stored } from '../../judge/records/content-store.ts';
import { answerKeyOf } from '../../judge/records/output-keys.ts';
import { type Records, readRecords, type TestRecord } from '../../judge/records/records.ts';
import { readResultHtml, type ShownTest } from '../../judge/result/read-result.ts';
import { VERDICT } from '../../judge/types.ts';
import { testsIn } from '../../problems/health.ts';
import { isCopyOf, type Sample, samplesOf, sampleWith } from '../../problems/samples.ts';
import { HttpError } from '../../router/reply.ts';
import { readHead } from '../../support/disk.ts';
import { rethrowStall } from '../../support/errors.ts';
import { readFile } from '../../support/files/guarded.ts';
import { toPlainBytes, truncate } from '../../support/text.ts';
import type { Evidence, Excerpt, SampleRun } from '../api/submissions.ts';
import type { Services } from '../services.ts';
import type { TestRun } from '../wording/evidence.ts';
import { viewDifference } from './difference.ts';

const MOST_SHOWN_BYTES = 32 * 1024;
const MOST_COMPARED_BYTES = 2 ** 20;
const NO_RECORD =
  "This run has no record: the record is too old or was deleted, or Wecode's tester or a judger ran it. The input and the answer are shown as they are now. A rejudge with the built-in tester records the output.";
const CHECKER_DECIDED = "The problem's checker decided, so a right output may differ from the answer.";

export function excerptOf(start: Buffer | undefined, bytes: number): Excerpt | null {
  if (!start) return null;
  const shown = start.subarray(0, MOST_SHOWN_BYTES);
  const isCut = shown.length < bytes;
  // As a stream, so that a character that was cut in two is left out.
  return { text: new TextDecoder('utf-8', { ignoreBOM: true }).decode(shown, { stream: isCut }), bytes, isCut };
}

export async function excerptOfFile(path: string | undefined): Promise<Excerpt | null> {
  const head = await readHead(path, MOST_SHOWN_BYTES);
  const excerpt = head && excerptOf(toPlainBytes(head.start), 0);
  return head && excerpt ? { ...excerpt, bytes: head.bytes, isCut: head.start.length < head.bytes } : null;
}

/** Undefined if the test, or its whole problem, has been deleted. */
const presentTest = (problemFolder: string, number: number): Test | undefined =>
  testsIn(problemFolder).find((each) => each.number === number);

async function hasAnswerChanged(present: Test | undefined, recorded: Buffer): Promise<boolean> {
  const head = await readHead(present?.answerPath, MOST_COMPARED_BYTES);
  return head !== undefined && head.bytes <= MOST_COMPARED_BYTES && answerKeyOf(head.start) !== answerKeyOf(recorded);
}

interface ReadRun {
  findings: Omit<TestRun, 'notes'>;
  /** Undefined unless it and the output were kept whole. */
  wholeAnswer: Buffer | undefined;
  isComplete: boolean;
}

async function readRun(store: ContentStore, records: Records, test: TestRecord): Promise<ReadRun | undefined> {
  const run = records.runs[test.run];
  if (!run) return undefined;
  const parts = [test.input, test.expected, run.output, run.stderr];
  const contents = parts.map(({ id }) => store.get(id));
  const [input = null, expected = null, output = null, stderr = null] = parts.map(({ bytes }: Stored, at) =>
    excerptOf(contents[at], bytes),
  );
  const [, answer, printed] = contents;
  const isWhole = answer?.length === test.expected.bytes && printed?.length === run.output.bytes;
  const isComparable = test.verdict === VERDICT.wrong && isWhole && (records.comparison || answer.length > 0);
  const findings = {
    verdict: test.verdict,
    ending: test.ending ?? null,
    isRecorded: true,
    isReused: run.isReused,
    cpuMs: run.cpuMs,
    wallMs: run.wallMs,
    memoryKb: run.memoryKb,
    input,
    expected,
    output,
    stderr,
    difference: isComparable ? await viewDifference(answer, printed, records.comparison) : null,
  };
  return { findings, wholeAnswer: isWhole ? answer : undefined, isComplete: !contents.includes(undefined) };
}

async function fromRecords(
  store: ContentStore,
  records: Records,
  test: TestRecord,
  problemFolder: string,
): Promise<TestRun | undefined> {
  const run = await readRun(store, records, test);
  if (!run) return undefined;
  const { findings, wholeAnswer, isComplete } = run;
  const notes = [
    wholeAnswer &&
      (await hasAnswerChanged(presentTest(problemFolder, test.number), wholeAnswer)) &&
      'The answer file has changed since this result. "Expected" shows the old answer; a rejudge uses the new one.',
    !records.comparison && CHECKER_DECIDED,
    test.groups && `Its group: ${test.groups.join(', ')}`,
    test.feedback && `The student sees: ${test.feedback}`,
    test.checkerSaid && `The checker said: ${test.checkerSaid}`,
    !isComplete && 'Part of this record is gone. A rejudge makes a new one.',
    isComplete && !wholeAnswer && 'The answer or the output was too large to keep whole.',
  ];
  return { ...findings, notes: notes.filter((note) => typeof note === 'string') };
}

/** What a student may see of a run. Undefined unless its input is a sample's. */
export async function describeSample(
  store: ContentStore,
  records: Records,
  test: TestRecord,
  samples: Sample[],
): Promise<SampleRun | undefined> {
  const sample = sampleWith(samples, test.input);
  const run = sample && (await readRun(store, records, test));
  if (!sample || !run) return undefined;
  // The answer file may hold what only a checker is to know.
  const secret = isCopyOf(sample.answer, test.expected) ? {} : { expected: null, difference: null };
  const notes = [!records.comparison && CHECKER_DECIDED, test.feedback].filter((note) => typeof note === 'string');
  return { sample: sample.name, ...run.findings, ...secret, notes };
}

async function fromPresentFiles(problemFolder: string, number: number, shown: ShownTest): Promise<TestRun> {
  const test = presentTest(problemFolder, number);

  return {
    verdict: shown.verdict,
    ending: null,
    isRecorded: false,
    isReused: false,
    wallMs: null,
    cpuMs: shown.seconds === null ? null : Math.round(1000 * shown.seconds),
    memoryKb: shown.memoryKb,
    input: await excerptOfFile(test?.inputPath),
    expected: await excerptOfFile(test?.answerPath),
    output: null,
    stderr: null,
    difference: null,
    notes: [NO_RECORD],
  };
}

interface RecordedResult {
  store: ContentStore;
  /** Undefined if there are none, or if they explain another result than the present one. */
  records: Records | undefined;
  resultHtml: string;
  problemFolder: string;
}

export async function recordsOfResult({ db, site }: Services, id: number): Promise<RecordedResult> {
  const row = await db.first<{ assignmentId: number; problemId: number; username: string | null }>(
    sql`SELECT s.assignment_id AS assignmentId, s.problem_id AS problemId, u.username
     FROM submissions s LEFT JOIN users u ON u.id = s.user_id WHERE s.id = ${id}`,
  );
  if (!row) throw new HttpError(404, `There is no submission ${id}`);
  const { assignmentsRoot } = await site.read(db);
  const folder = userFolderOf(assignmentsRoot, row.assignmentId, row.problemId, row.username ?? '');
  const resultFile = folder && (await readFile(resultPaths(folder, id).result).catch(rethrowStall));
  const store = new ContentStore(recordsFolderOf(assignmentsRoot));
  const records = readRecords(store, (await findRecords(db, id))?.id);
  const isCurrent = records && (!resultFile || records.resultDigest === digestOf(resultFile));
  return {
    store,
    records: isCurrent ? records : undefined,
    resultHtml: resultFile?.toString() ?? '',
    problemFolder: problemFolderOf(assignmentsRoot, row.problemId),
  };
}

/** A test of a submission as its student sees it, which must be a sample. */
export async function describeOwnTest(services: Services, id: number, number: number): Promise<Evidence> {
  const { store, records, problemFolder } = await recordsOfResult(services, id);
  const test = records?.tests?.find((each) => each.number === number);
  const shown = records && test && (await describeSample(store, records, test, await samplesOf(problemFolder)));
  if (!shown) throw new HttpError(404, `Submission ${id} has no recorded run of a sample as test ${number}`);
  return { submission: id, number, ...shown };
}

/** Why one test of a submission got its verdict. */
export async function describeTest(services: Services, id: number, number: number): Promise<Evidence> {
  const { store, records, resultHtml, problemFolder } = await recordsOfResult(services, id);
  const test = records?.tests?.find((each) => each.number === number);
  const recorded = records && test && (await fromRecords(store, records, test, problemFolder));
  if (recorded) return { submission: id, number, ...recorded };

  const { tests } = readResultHtml(resultHtml);
  const shown = tests.find(({ name }) => Number(name) === number);
  if (!shown) {
    const why =
      tests.length > 0
        ? `its tests are ${truncate(tests.map(({ name }) => name).join(', '), 100)}`
        : 'it has no result with tests';
    throw new HttpError(404, `Submission ${id} has no test ${number}; ${why}`);
  }
  return {
    submission: id,
    number,
    ...(await fromPresentFiles(problemFolder, number, shown)),
  };
}
