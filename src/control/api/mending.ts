import { z } from 'zod';
import { base64, boolean, Done, id, number, text } from './common.ts';
import { MANAGE, MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH } from './operation.ts';
import { Difference, Excerpt } from './submissions.ts';

const TEST = { problem: id, test: id };
const version = text.describe('Names the answer as it is now. Send it as `replaces`');
const replaces = text
  .max(64)
  .describe('Refuses the change with 409 if the answer is no longer this version')
  .optional();

export const AnswerView = z.object({
  problem: number,
  number,
  version,
  canRestore: boolean,
  isSuspect: boolean.describe("Also if `common` is null, since the outputs are another class's or are no longer kept"),
  whyReadOnly: text.nullable().describe('Why the caller may not change the answer, or null if they may'),
  input: Excerpt.nullable(),
  expected: Excerpt.nullable(),
  common: z
    .object({ students: number, submission: number, output: Excerpt.nullable(), difference: Difference.nullable() })
    .nullable()
    .describe('For a suspect test, the output that many students agree on. `submission` is one that printed it'),
});
export type AnswerView = z.infer<typeof AnswerView>;

export const showTest = operation('GET /problems/{problem}/tests/{test}', {
  summary: "Returns a test beside the students' common output, and the answer's `version`",
  needs: VIEW_OR_TEACH,
  input: TEST,
  output: AnswerView,
  allow: (me, { problem }) => me.mayRead({ problem }),
  differsBy: (me, { problem }) => me.whyReadOnly(problem),
});

export const readAnswer = operation('GET /problems/{problem}/tests/{test}/answer', {
  summary: 'Returns the whole answer file in base64, and its `version`',
  needs: VIEW_OR_TEACH,
  input: TEST,
  output: z.object({ content: text, version }),
  allow: (me, { problem }) => me.mayRead({ problem }),
});

export const previewRestore = operation('GET /problems/{problem}/tests/{test}/restore', {
  summary: 'Returns the `lines` that putting the earlier answer back would change',
  needs: VIEW_OR_TEACH,
  input: TEST,
  output: z.object({ lines: z.array(text), version }),
  allow: (me, { problem }) => me.mayRead({ problem }),
});

export const replaceAnswer = operation('PUT /problems/{problem}/tests/{test}/answer', {
  summary: "Replaces a test's answer file, with `content` in base64 or with a submission's output",
  needs: MANAGE_SITE_OR_TEACH,
  input: { ...TEST, content: base64.optional(), fromSubmission: id.optional(), replaces },
  output: Done,
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem, test }) => `replaced the answer of test ${test} of problem ${problem}`,
});

export const restoreAnswer = operation('POST /problems/{problem}/tests/{test}/restore', {
  summary: 'Puts back the answer file that was replaced last',
  needs: MANAGE_SITE_OR_TEACH,
  input: { ...TEST, replaces },
  output: Done,
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem, test }) => `put back the answer of test ${test} of problem ${problem}`,
});

export const pauseProblem = operation('POST /problems/{problem}/pause', {
  summary: 'Pauses the judging of one problem',
  needs: MANAGE,
  input: { problem: id },
  output: Done,
  allow: (me, { problem }) => me.mayPause(problem),
  audit: ({ problem }) => `paused problem ${problem}`,
});

export const resumeProblem = operation('POST /problems/{problem}/resume', {
  summary: 'Resumes the judging of one problem',
  needs: MANAGE,
  input: { problem: id },
  output: Done,
  allow: (me, { problem }) => me.mayPause(problem),
  audit: ({ problem }) => `resumed problem ${problem}`,
});
