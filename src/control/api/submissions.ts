import { z } from 'zod';
import type { Scope } from '../../grades/scope.ts';
import type { Policy } from '../policy.ts';
import {
  About,
  boolean,
  Done,
  id,
  Keyed,
  LIST,
  number,
  page,
  SELECTION,
  search,
  searchToChange,
  text,
  WINDOW,
} from './common.ts';
import { MANAGE, operation, VIEW, VIEW_OR_TEACH } from './operation.ts';
import { ITEM, ItemView } from './queue.ts';

export const ByHand = z
  .object({ points: number, comment: text })
  .nullable()
  .describe("A grade set by hand. It counts in place of the final's points, with no late penalty");
export type ByHand = z.infer<typeof ByHand>;

export const Points = z.object({
  earned: number,
  beforePenalty: number,
  most: number,
  percentKept: number.nullable().describe('By the late rule. Null where that rule failed, which leaves no points'),
  lateMs: number.describe("Since the student's deadline, or 0"),
  byHand: ByHand,
});
export type Points = z.infer<typeof Points>;

const standing = About.extend({
  status: text,
  score: number.describe('Out of 10,000'),
  points: Points.nullable().describe('Null while it is pending or withheld, and for practice'),
  isFinal: boolean,
  submittedAt: number.nullable(),
});

export const Currency = z.object({
  currency: z
    .enum(['current', 'outdated', 'unknown'])
    .describe("Whether today's problem and toolchain made the result. Unknown if PHP, `tester.sh` or 0.2.0 made it"),
  changes: z.array(text).describe("Why it is out of date, like `test 3's answer changed at 10:42`"),
});
export type Currency = z.infer<typeof Currency>;

export const SubmissionView = standing.extend({
  ...Keyed.shape,
  verdict: text.nullable().describe('Null for a result that no daemon has stored'),
});
export type SubmissionView = z.infer<typeof SubmissionView>;

export const ListedSubmission = SubmissionView.extend(Currency.shape);
export type ListedSubmission = z.infer<typeof ListedSubmission>;

export const ResultView = standing.extend({
  score: number.nullable().describe('Out of 10,000. Null if it is withheld'),
  tests: z.array(
    z.object({
      name: text,
      verdict: text,
      seconds: number.nullable(),
      memoryKb: number.nullable(),
      feedback: text.optional().describe("The validator's score and its message for the student"),
    }),
  ),
  groups: z
    .array(z.object({ name: text, tests: text, points: number, maxPoints: number.nullable(), note: text }))
    .optional()
    .describe('For a problem with test groups. The last holds all the others'),
  compilerOutput: text,
  withheld: text.nullable().describe('Why the result, the source and the log are left out'),
});
export type ResultView = z.infer<typeof ResultView>;

export const SubmissionDetail = ResultView.extend({
  ...Currency.shape,
  item: ItemView.nullable(),
  source: text.nullable(),
  log: text,
});
export type SubmissionDetail = z.infer<typeof SubmissionDetail>;

export const Excerpt = z
  .object({ text, bytes: number, isCut: boolean })
  .describe('The start of a text of `bytes` bytes');
export type Excerpt = z.infer<typeof Excerpt>;

export const ShownLine = z.object({ number, text }).describe('Invisible characters are replaced by visible signs');
export type ShownLine = z.infer<typeof ShownLine>;

const side = z.object({ before: z.array(ShownLine), line: ShownLine.nullable(), after: z.array(ShownLine) });
export const Difference = z
  .object({ expected: side, output: side, explanation: text })
  .describe('The first line that differs, with its neighbours. `line` is null where a text has ended');
export type Difference = z.infer<typeof Difference>;

/** One test of one submission. What is not known is null. */
export const Evidence = z.object({
  submission: number,
  number,
  sample: text.optional().describe("For its student: the sample's name"),
  verdict: text,
  ending: text.nullable().describe('How a run that failed ended, as the end of a sentence'),
  cpuMs: number.nullable(),
  wallMs: number.nullable(),
  memoryKb: number.nullable(),
  isRecorded: boolean.describe("If false, `input` and `expected` are the problem's files as they are now"),
  isReused: boolean,
  input: Excerpt.nullable(),
  expected: Excerpt.nullable(),
  output: Excerpt.nullable(),
  stderr: Excerpt.nullable(),
  difference: Difference.nullable(),
  notes: z.array(text),
});
export type Evidence = z.infer<typeof Evidence>;

export const SampleRun = Evidence.omit({ submission: true, number: true }).extend({ sample: text });
export type SampleRun = z.infer<typeof SampleRun>;

export const HistoryView = Keyed.extend({
  ...About.shape,
  id: number,
  type: text,
  outcome: text,
  verdict: text.nullable(),
  score: number.nullable().describe('Out of 10,000'),
  reason: text.nullable(),
  waitMs: number,
  compileMs: number.nullable(),
  runMs: number.nullable(),
  hostname: text,
  pid: number,
  finishedAt: number,
});
export type HistoryView = z.infer<typeof HistoryView>;

export const ListedHistory = HistoryView.extend(Currency.shape).describe(
  "`currency` is that of the submission's present result",
);
export type ListedHistory = z.infer<typeof ListedHistory>;

export const Queued = Done.extend({ id: number.describe('Of the rejudge, for undoing it').optional() });
export type Queued = z.infer<typeof Queued>;

export const listSubmissions = operation('GET /submissions', {
  summary: 'Lists submissions, newest first',
  needs: VIEW_OR_TEACH,
  input: { ...SELECTION, ...LIST },
  output: page(ListedSubmission),
  allow: (me) => me.readable(),
});

/** An author may read their submission outside their scope. */
const possibleAuthor = (me: Policy, _: unknown, { assignments }: Scope): unknown =>
  assignments === 'all' ? null : me.account.id;

export const showSubmission = operation('GET /submissions/{submission}', {
  summary: "Returns a submission's tests, compiler output, source and log",
  needs: VIEW_OR_TEACH,
  input: { submission: id },
  output: SubmissionDetail,
  allow: (me) => me.readable(),
  differsBy: possibleAuthor,
});

export const showItem = operation('GET /queue/items/{item}', {
  summary: 'Returns the submission of an item in the queue, with its tests, source and log',
  needs: VIEW,
  input: ITEM,
  output: SubmissionDetail,
  allow: (me) => me.readable(),
  differsBy: possibleAuthor,
});

export const showResult = operation('GET /submissions/{submission}/result', {
  summary: "Returns a submission's verdicts and score, to its student or to staff",
  needs: 'a login',
  input: { submission: id },
  output: ResultView,
  allow: (me) => me.readable(),
  differsBy: possibleAuthor,
});

export const showEvidence = operation('GET /submissions/{submission}/tests/{test}', {
  summary:
    "Returns one test's record: its `verdict`, `input`, `expected`, `output`, `stderr` and `difference`. Its student gets only a sample's",
  needs: 'a login',
  input: { submission: id, test: id },
  output: Evidence,
  allow: (me, { submission }) => me.mayReadTests(submission),
});

export const listHistory = operation('GET /history', {
  summary: 'Lists judged items, newest first. With `after`, it lists those since that cursor, oldest first',
  needs: VIEW,
  input: { ...SELECTION, ...LIST, after: id.describe("0, or an earlier answer's `cursor`").optional() },
  output: page(ListedHistory).extend({
    cursor: number.describe('With `after`: what to send as `after` next time').optional(),
  }),
  allow: (me) => me.readable(),
});

export const listStranded = operation('GET /submissions/stranded', {
  summary: 'Lists submissions that are pending but have no item in the queue',
  needs: VIEW,
  input: { ...SELECTION, search, ...WINDOW },
  output: page(SubmissionView),
  allow: (me) => me.readable(),
});

export const requeueStranded = operation('POST /submissions/requeue', {
  summary: 'Queues stranded submissions. With no body, it queues all of them',
  needs: MANAGE,
  input: { ...SELECTION, search: searchToChange },
  output: Queued,
  allow: (me, selection) => me.mayRejudge(selection),
  audit: () => 'queued stranded submissions',
});
