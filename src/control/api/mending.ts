import { z } from 'zod';
import { MOST_TESTS } from '../../judge/limits.ts';
import type { Policy } from '../policy.ts';
import { base64, boolean, Done, id, number, text, wholeNumber } from './common.ts';
import { DiagnosisView, GroupView } from './health.ts';
import { MANAGE, MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH } from './operation.ts';
import { Difference, Excerpt } from './submissions.ts';

const TEST = { problem: id, test: id };
const READ = {
  needs: VIEW_OR_TEACH,
  allow: (me: Policy, { problem }: { problem: number }) => me.mayRead({ problem }),
};
const CHANGE = {
  needs: MANAGE_SITE_OR_TEACH,
  allow: (me: Policy, { problem }: { problem: number }) => me.mayChange({ problem }),
};

const version = text.describe('Names the answer as it is now. Send it as `replaces`');
const current = text.describe("The problem's version now. Send it as `replaces`");
const replaces = text.max(64).describe('Refuses with 409 if the problem is no longer at this version').optional();
const replacesAnswer = replaces.describe('Refuses with 409 unless the answer, or the problem, is still this version');
const whyReadOnly = text.nullable().describe('Why the caller may not change the problem, or null if they may');

const NEW_ANSWER = {
  content: base64.optional(),
  fromSubmission: id.optional(),
  fromSolution: text.max(255).describe("A solution's name").optional(),
};
const answers = z
  .array(z.strictObject({ test: id, ...NEW_ANSWER }))
  .min(1)
  .max(MOST_TESTS);
const NEW_LIMITS = {
  language: text.min(1).max(20).describe('An extension, like `py3`. With `all`, every lower limit is raised'),
  timeLimitMs: wholeNumber(1, 3600_000).optional(),
  memoryLimitKb: wholeNumber(1, 2 ** 28).optional(),
};

const Mend = z.discriminatedUnion('part', [
  z.strictObject({ part: z.literal('answers'), answers }),
  z.strictObject({ part: z.literal('input'), test: id, content: base64 }),
  z.strictObject({ part: z.literal('checker'), content: base64 }),
  z.strictObject({ part: z.literal('limit'), ...NEW_LIMITS }),
  z.strictObject({ part: z.literal('drop'), test: id }),
  z.strictObject({ part: z.literal('version'), version: z.string().regex(/^[\da-f]{4,32}$/i) }),
]);
/** As a client sends it. */
export type Mend = z.input<typeof Mend>;
/** Where a new answer comes from. */
export type AnswerSource = Omit<Extract<Mend, { part: 'answers' }>['answers'][number], 'test'>;
export type CheckedMend = z.output<typeof Mend>;

export const AnswerView = z.object({
  problem: number,
  number,
  version,
  canRestore: boolean,
  isSuspect: boolean.describe("Also if `common` is null, since the outputs are another class's or are no longer kept"),
  whyReadOnly,
  groups: z.array(GroupView),
  diagnoses: z.array(DiagnosisView).describe('Those that name this test'),
  input: Excerpt.nullable(),
  expected: Excerpt.nullable(),
  common: z
    .object({ students: number, submission: number, output: Excerpt.nullable(), difference: Difference.nullable() })
    .nullable()
    .describe('The wrong output that most students agree on. `submission` is one that printed it'),
  whyNotTaken: text.nullable().describe("Why the students' output is not offered as the answer, or null if it is"),
  solution: z
    .object({
      name: text,
      verdict: text,
      mayBeTaken: boolean.describe('It ended normally, and its output was not accepted'),
      output: Excerpt.nullable(),
      difference: Difference.nullable(),
    })
    .nullable()
    .describe("What one of the problem's solutions does on this test today"),
});
export type AnswerView = z.infer<typeof AnswerView>;

export const showTest = operation('GET /problems/{problem}/tests/{test}', {
  summary: "Returns a test beside the students' common output and a solution's, and the answer's `version`",
  ...READ,
  input: TEST,
  output: AnswerView,
  differsBy: (me, { problem }) => me.whyReadOnly(problem),
});

export const readAnswer = operation('GET /problems/{problem}/tests/{test}/answer', {
  summary: 'Returns the whole answer file in base64, and its `version`',
  ...READ,
  input: TEST,
  output: z.object({ content: text, version, current }),
});

export const previewRestore = operation('GET /problems/{problem}/tests/{test}/restore', {
  summary: 'Returns the `lines` that putting the earlier answer back would change',
  ...READ,
  input: TEST,
  output: z.object({ lines: z.array(text), version }),
});

export const replaceAnswer = operation('PUT /problems/{problem}/tests/{test}/answer', {
  summary: "Replaces a test's answer file, with `content` in base64 or with the output of a submission or a solution",
  ...CHANGE,
  input: { ...TEST, ...NEW_ANSWER, replaces: replacesAnswer },
  output: Done,
  audit: ({ problem, test }) => `replaced the answer of test ${test} of problem ${problem}`,
});

export const restoreAnswer = operation('POST /problems/{problem}/tests/{test}/restore', {
  summary: 'Puts back the answer file that was replaced last',
  ...CHANGE,
  input: { ...TEST, replaces: replacesAnswer },
  output: Done,
  audit: ({ problem, test }) => `put back the answer of test ${test} of problem ${problem}`,
});

export const listOffers = operation('GET /problems/{problem}/answers', {
  summary:
    "Returns the answers on offer: the students' for each suspect answer, and a solution's for each test that it fails",
  ...READ,
  yieldsToConfig: true,
  input: { problem: id },
  output: z.object({
    students: z.array(z.object({ test: number, fromSubmission: number })),
    solution: z.array(z.object({ test: number, fromSolution: text })),
  }),
});

export const replaceAnswers = operation('PUT /problems/{problem}/answers', {
  summary: 'Replaces the answers of several tests, all or none',
  ...CHANGE,
  yieldsToConfig: true,
  input: { problem: id, answers, replaces },
  output: Done,
  audit: ({ problem }) => `replaced answers of problem ${problem}`,
});

export const readInput = operation('GET /problems/{problem}/tests/{test}/input', {
  summary: 'Returns the whole input file in base64',
  ...READ,
  yieldsToConfig: true,
  input: TEST,
  output: z.object({ content: text, current }),
});

export const replaceInput = operation('PUT /problems/{problem}/tests/{test}/input', {
  summary: "Replaces a test's input file with `content` in base64",
  ...CHANGE,
  yieldsToConfig: true,
  input: { ...TEST, content: base64, replaces },
  output: Done,
  audit: ({ problem, test }) => `replaced the input of test ${test} of problem ${problem}`,
});

export const dropTest = operation('DELETE /problems/{problem}/tests/{test}', {
  summary: 'Drops a test, and numbers the others from 1 again',
  ...CHANGE,
  yieldsToConfig: true,
  input: { ...TEST, replaces },
  output: Done,
  audit: ({ problem, test }) => `dropped test ${test} of problem ${problem}`,
});

export const CheckerView = z.object({
  name: text.describe("Its path within the problem's folder"),
  content: text.nullable().describe('In base64. Null if the problem has no such source yet'),
  diagnoses: z.array(DiagnosisView).describe('Those that blame the checker'),
  current,
  whyReadOnly,
});
export type CheckerView = z.infer<typeof CheckerView>;

export const readChecker = operation('GET /problems/{problem}/checker', {
  summary: "Returns the source of the problem's checker, or of its package's validator",
  ...READ,
  yieldsToConfig: true,
  input: { problem: id },
  output: CheckerView,
  differsBy: (me, { problem }) => me.whyReadOnly(problem),
});

export const replaceChecker = operation('PUT /problems/{problem}/checker', {
  summary: 'Replaces that source with `content` in base64, unless it does not compile',
  ...CHANGE,
  yieldsToConfig: true,
  input: { problem: id, content: base64, replaces },
  output: Done,
  audit: ({ problem }) => `replaced the checker of problem ${problem}`,
});

export const LimitView = z.object({
  language: text,
  limit: z.enum(['time', 'memory']),
  value: number.describe('In ms or KiB'),
  suggested: number.nullable().describe("From a diagnosis, or from a solution's time"),
  diagnosis: text.nullable().describe('What shows that it is too tight'),
});
export type LimitView = z.infer<typeof LimitView>;

export const listLimits = operation('GET /problems/{problem}/limits', {
  summary: "Returns each language's time and memory limit, with what is suggested for it",
  ...READ,
  yieldsToConfig: true,
  input: { problem: id },
  output: z.object({ limits: z.array(LimitView), current, whyReadOnly }),
  differsBy: (me, { problem }) => me.whyReadOnly(problem),
});

export const setProblemLimit = operation('PUT /problems/{problem}/limits/{language}', {
  summary: "Changes one language's `timeLimitMs`, its `memoryLimitKb` or both",
  ...CHANGE,
  yieldsToConfig: true,
  input: { problem: id, ...NEW_LIMITS, replaces },
  output: Done,
  audit: ({ problem, language }) => `changed the limits for ${language} of problem ${problem}`,
});

export const previewMend = operation('POST /problems/{problem}/preview', {
  summary:
    'Returns the `question` to ask before a `mend`, and the `lines` that say what it would change. It changes nothing',
  ...CHANGE,
  yieldsToConfig: true,
  input: { problem: id, mend: Mend, replaces },
  output: z.object({ question: text, lines: z.array(text), current }),
  audit: ({ problem }) => `previewed a mend of problem ${problem}`,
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
