import { z } from 'zod';
import { About, Done, flag, id, ids, Keyed, LIST, number, page, SELECTION, text } from './common.ts';
import { MANAGE, operation, VIEW_OR_TEACH } from './operation.ts';
import { Queued, ResultView } from './submissions.ts';

const WHAT = {
  ...SELECTION,
  submissions: ids.optional(),
  outdated: flag.describe('Takes only the results that are out of date'),
  fresh: flag.describe('Runs every test, and reuses no record'),
};

export const RejudgeView = Keyed.extend({
  id: number,
  kind: z.enum(['staged', 'plain', 'web']),
  state: z.enum(['running', 'ready', 'applied', 'undone', 'cancelled']),
  subject: text,
  actor: text,
  startedAt: number,
  changedProblem: number.nullable().describe('A problem that has changed since it was staged, so it cannot be applied'),
  done: number,
  left: number,
  higher: number,
  lower: number,
  failed: number,
  superseded: number,
  staged: number.describe('New results that have not been applied'),
  stored: number.describe('New results that are on the site'),
  undone: number,
}).describe('The counts are of submissions. All but `left` count only those that the caller may read');
export type RejudgeView = z.infer<typeof RejudgeView>;

const grade = z.object({ status: text, score: number });
export const RejudgeChange = Keyed.extend({
  ...About.shape,
  assignmentId: number,
  state: z.enum(['waiting', 'staged', 'stored', 'undone', 'failed', 'superseded']),
  reason: text.nullable().describe('Why it could not be judged'),
  before: grade,
  after: grade,
  tests: z.array(z.object({ test: text, before: text.nullable(), after: text.nullable() })),
  groups: z
    .array(z.object({ group: text, before: text.nullable(), after: text.nullable() }))
    .optional()
    .describe('The groups whose points changed, like from `0 of 30` to `30 of 30`'),
});
export type RejudgeChange = z.infer<typeof RejudgeChange>;

export const RejudgeDetail = RejudgeView.extend({
  ...page(RejudgeChange).shape,
  tests: z
    .array(z.object({ test: text, gained: number, lost: number }))
    .describe('How many submissions now pass each test, and how many no longer do'),
  verdicts: z
    .array(z.object({ verdict: text, count: number }))
    .describe('Of its new results, the commonest first. Empty for a rejudge of over 2,000'),
  assignments: z
    .array(z.object({ id: number, name: text.nullable(), submissions: number }))
    .describe('Those that it covers and the caller may read, the largest first'),
  otherAssignments: number.describe('How many more it covers'),
});
export type RejudgeDetail = z.infer<typeof RejudgeDetail>;

const keptResult = grade.extend(ResultView.pick({ tests: true, groups: true, compilerOutput: true }).shape);
export const RejudgedResults = RejudgeChange.pick({ state: true, reason: true }).extend({
  ...About.shape,
  before: keptResult,
  after: keptResult.nullable().describe('Null until it has been judged'),
});
export type RejudgedResults = z.infer<typeof RejudgedResults>;

export const GradeChangeView = Keyed.extend({
  username: text.nullable(),
  assignment: number,
  problem: number,
  points: number,
  newPoints: number,
});

export const ApplyPreview = page(GradeChangeView)
  .extend({ higher: number, lower: number, same: number, leftOut: number.describe('Those outside the part') })
  .describe('`items` are the final grades that would change. The counts are of the results that would be stored');
export type ApplyPreview = z.infer<typeof ApplyPreview>;

const ONLY_THESE = 'Only these of its submissions';
const ONLY_RISING = 'Leaves out the scores that fall';
const submissions = ids.min(1, 'must name a submission').describe(ONLY_THESE).optional();

export const listRejudges = operation('GET /rejudges', {
  summary: 'Lists rejudges, newest first. A `state` is running, ready, applied, undone or cancelled',
  needs: VIEW_OR_TEACH,
  input: LIST,
  output: page(RejudgeView),
  allow: (me) => me.readable(),
});

export const showRejudge = operation('GET /rejudges/{rejudge}', {
  summary: 'Returns one rejudge. Its `items` are the submissions that change',
  needs: VIEW_OR_TEACH,
  input: { rejudge: id, ...LIST },
  output: RejudgeDetail,
  allow: (me, { rejudge }) => me.mayRead({ rejudge }),
});

export const showRejudged = operation('GET /rejudges/{rejudge}/submissions/{submission}', {
  summary: "Returns a submission's results from `before` and `after` a rejudge",
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { rejudge: id, submission: id },
  output: RejudgedResults,
  allow: (me, { rejudge }) => me.mayRead({ rejudge }),
});

export const listGradeChanges = operation('GET /rejudges/{rejudge}/grades', {
  summary: 'Lists the students whose points would change if a staged rejudge, or a part of it, were applied',
  needs: VIEW_OR_TEACH,
  input: {
    rejudge: id,
    ...LIST,
    submissions: text
      .regex(/^\d{1,15}(,\d{1,15}){0,9999}$/, 'must be up to 10,000 ids, like 4,7')
      .describe(`${ONLY_THESE}, like \`4,7\``)
      .transform((given) => given.split(',').map(Number))
      .optional(),
    rising: z.stringbool().describe(ONLY_RISING).optional(),
  },
  output: ApplyPreview,
  allow: (me, { rejudge }) => me.mayRead({ rejudge }),
});

export const rejudgeNow = operation('POST /submissions/rejudge', {
  summary: 'Rejudges submissions, and stores each result as it comes',
  needs: MANAGE,
  input: WHAT,
  output: Queued,
  allow: (me, selection) => me.mayRejudge(selection),
  audit: () => 'began a rejudge',
});

export const stageRejudge = operation('POST /rejudges', {
  summary: 'Stages a rejudge, which changes nothing until it is applied, and returns its `id`',
  needs: MANAGE,
  input: WHAT,
  output: Done.extend({ id: number, count: number }),
  allow: (me, selection) => me.mayRejudge(selection),
  audit: () => 'staged a rejudge',
});

const DECIDE = { needs: MANAGE, input: { rejudge: id }, output: Done };

export const applyRejudge = operation('POST /rejudges/{rejudge}/apply', {
  summary: 'Stores the results of a staged rejudge, or of a part of it. The rest can be applied later',
  ...DECIDE,
  input: { rejudge: id, submissions, rising: flag.describe(ONLY_RISING) },
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `applied rejudge ${rejudge}`,
});

export const undoRejudge = operation('POST /rejudges/{rejudge}/undo', {
  summary: 'Brings back the results from before a rejudge, or a part of it',
  ...DECIDE,
  input: { rejudge: id, submissions },
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `undid rejudge ${rejudge}`,
});

export const cancelRejudge = operation('POST /rejudges/{rejudge}/cancel', {
  summary: 'Discards a staged rejudge, or stops a running one',
  ...DECIDE,
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `cancelled rejudge ${rejudge}`,
});
