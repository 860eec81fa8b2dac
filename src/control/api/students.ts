import { z } from 'zod';
import { LARGEST_SUBMITTED_BYTES } from '../constants.ts';
import type { Policy } from '../policy.ts';
import { AssignedProblem, Grade } from './assignments.ts';
import { base64, boolean, Done, id, Keyed, number, page, text, title, WINDOW } from './common.ts';
import { operation, wholeSite } from './operation.ts';
import { SubmissionView } from './submissions.ts';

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
  limits: z.array(z.object({ language: text, timeLimitMs: number, memoryLimitKb: number })),
  statements: files,
  samples: files,
  images: files.optional().describe('Those that the statements show'),
});
export type MyProblem = z.infer<typeof MyProblem>;

export const listMyAssignments = operation('GET /my/assignments', {
  summary: "Lists the caller's open assignments, with their deadlines and points",
  ...OWN,
  input: WINDOW,
  output: page(MyAssignment).extend({ timeZone: text }),
});

export const showMyProblem = operation('GET /my/assignments/{assignment}/problems/{problem}', {
  summary: "Returns a problem's limits, statements and samples. Files are in base64",
  ...OWN,
  input: { assignment: id, problem: id },
  output: MyProblem,
});

export const listMySubmissions = operation('GET /my/submissions', {
  summary: "Lists the caller's submissions",
  ...OWN,
  input: { ...WINDOW, assignment: id.optional(), problem: id.optional() },
  output: page(SubmissionView).extend({ timeZone: text }),
});

export const submit = operation('POST /submissions', {
  summary:
    'Submits a `source`, in base64, while the assignment is open. Whoever may change the assignment may submit at any time, and for another `user`',
  needs: 'a login',
  webAppPage: 'Submit',
  input: {
    assignment: id,
    problem: id,
    language: text.max(8).describe("A language's extension, like cpp"),
    source: base64.refine(({ length }) => length <= LARGEST_SUBMITTED_BYTES, 'must be at most 256 KiB'),
    user: title.optional(),
  },
  output: Done.extend({ id: number, coefficient: number, isLate: boolean }),
  statuses: [201],
  allow: (me, submission) => me.maySubmit(submission),
  audit: () => 'submitted a program',
});
