import { z } from 'zod';
import { About, Done, flag, id, ids, Keyed, LIST, number, page, SELECTION, text } from './common.ts';
import { MANAGE, operation, VIEW_OR_TEACH } from './operation.ts';
import { Queued } from './submissions.ts';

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
});
export type RejudgeDetail = z.infer<typeof RejudgeDetail>;

export const GradeChangeView = Keyed.extend({
  username: text.nullable(),
  assignment: number,
  problem: number,
  points: number,
  newPoints: number,
});
export type GradeChangeView = z.infer<typeof GradeChangeView>;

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

export const listGradeChanges = operation('GET /rejudges/{rejudge}/grades', {
  summary: 'Lists the students whose points a staged rejudge would change',
  needs: VIEW_OR_TEACH,
  input: { rejudge: id, ...LIST },
  output: page(GradeChangeView),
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
  summary: 'Stores the results of a staged rejudge',
  ...DECIDE,
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `applied rejudge ${rejudge}`,
});

export const undoRejudge = operation('POST /rejudges/{rejudge}/undo', {
  summary: 'Brings back the results from before a rejudge',
  ...DECIDE,
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `undid rejudge ${rejudge}`,
});

export const cancelRejudge = operation('POST /rejudges/{rejudge}/cancel', {
  summary: 'Discards a staged rejudge, or stops a running one',
  ...DECIDE,
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `cancelled rejudge ${rejudge}`,
});
