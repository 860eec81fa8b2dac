import { z } from 'zod';
import { LARGEST_SUBMITTED_BYTES } from '../constants.ts';
import type { Policy } from '../policy.ts';
import { AssignedProblem, Grade } from './assignments.ts';
import { base64, boolean, Done, id, Keyed, number, page, text, title, WINDOW } from './common.ts';
import { operation, wholeSite } from './operation.ts';
import { ResultView, SampleRun, SubmissionView } from './submissions.ts';

// These return only what is the caller's own, or is given to the caller's classes.
const OWN = {
  needs: 'a login',
  webAppPage: 'Assignments',
  allow: wholeSite,
  differsBy: (me: Policy): unknown => me.account.id,
} as const;

export const MyAssignment = Keyed.extend({
  id: number,
  name: text,
  endsAt: number,
  late: text,
  takesWork: boolean,
  lateEndsAt: number.nullable().describe('Until when late work is taken. Null if it is refused'),
  percentKeptNow: number.nullable().describe('What a submission would keep now. Null if none is taken'),
  problems: z.array(Grade),
});
export type MyAssignment = z.infer<typeof MyAssignment>;

const files = z.array(
  z.object({ name: text, content: text.nullable().describe('In base64. Null if it is too large') }),
);
export const MyProblem = AssignedProblem.extend({
  limits: z
    .array(z.object({ language: text, name: text, timeLimitMs: number, memoryLimitKb: number }))
    .describe('For each language that it takes and that is installed'),
  comparison: z
    .object({ diffCommand: text, diffArguments: text })
    .nullable()
    .describe('Null where a checker or a validator decides'),
  statements: files,
  samples: files,
  images: files.optional().describe('Those that the statements show'),
});
export type MyProblem = z.infer<typeof MyProblem>;

export const Judging = z.object({
  state: z
    .enum(['waiting', 'running', 'delayed'])
    .describe('Delayed by a pause or by a fault of the judge. It keeps the time at which it was sent'),
  ahead: number.describe('About how many submissions are judged first'),
  progress: text.nullable().describe('Like `compiling` or `test 3/20`'),
});
export type Judging = z.infer<typeof Judging>;

export const MySubmission = ResultView.extend({
  tests: z
    .array(ResultView.shape.tests.element.extend({ isSample: boolean }))
    .describe('While it is judged, those that have run. Only a sample has its time and memory'),
  source: text.nullable(),
  judging: Judging.nullable().describe('Null once it has its result'),
});
export type MySubmission = z.infer<typeof MySubmission>;

export const Tried = z.object({ status: text, compilerOutput: text, tests: z.array(SampleRun) });
export type Tried = z.infer<typeof Tried>;

const PROGRAM = {
  assignment: id,
  problem: id,
  language: text.max(8).describe("A language's extension, like cpp"),
  source: base64.refine(({ length }) => length <= LARGEST_SUBMITTED_BYTES, 'must be at most 256 KiB'),
};

export const listMyAssignments = operation('GET /my/assignments', {
  summary: "Lists the caller's open assignments, with their deadlines and points",
  ...OWN,
  input: { ...WINDOW, assignment: id.optional() },
  output: page(MyAssignment).extend({ timeZone: text }),
});

export const showMyProblem = operation('GET /my/assignments/{assignment}/problems/{problem}', {
  summary:
    "Returns a problem's limits, statements and samples. Files are in base64. To get a large one, name it as `file`",
  ...OWN,
  input: { assignment: id, problem: id, file: text.max(600).optional() },
  output: MyProblem,
});

export const listMySubmissions = operation('GET /my/submissions', {
  summary: "Lists the caller's submissions",
  ...OWN,
  input: { ...WINDOW, assignment: id.optional(), problem: id.optional() },
  output: page(SubmissionView).extend({ timeZone: text }),
});

export const showMySubmission = operation('GET /my/submissions/{submission}', {
  summary: "Returns one of the caller's submissions, with its source, and its tests as they are judged",
  ...OWN,
  input: { submission: id },
  output: MySubmission,
  yieldsToConfig: true,
});

export const trySamples = operation('POST /my/assignments/{assignment}/problems/{problem}/try', {
  summary: 'Runs a `source`, in base64, on the samples while no submission waits. It costs no attempt',
  needs: 'a login',
  webAppPage: 'Submit',
  input: PROGRAM,
  output: Tried,
  allow: wholeSite,
  audit: () => 'ran a program on the samples',
  yieldsToConfig: true,
});

export const submit = operation('POST /submissions', {
  summary:
    'Submits a `source`, in base64, while the assignment is open. Whoever may change the assignment may submit at any time, and for another `user`',
  needs: 'a login',
  webAppPage: 'Submit',
  input: { ...PROGRAM, user: title.optional() },
  output: Done.extend({ id: number, coefficient: number, isLate: boolean }),
  statuses: [201],
  allow: (me, submission) => me.maySubmit(submission),
  audit: () => 'submitted a program',
});
