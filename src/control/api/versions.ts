import { z } from 'zod';
import { boolean, Done, id, Keyed, LIST, number, page, SELECTION, text } from './common.ts';
import { MANAGE, MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH } from './operation.ts';
import { ListedSubmission } from './submissions.ts';

export const OutdatedView = ListedSubmission.extend({
  cause: z.enum(['problem', 'toolchain']).describe('`toolchain` if the problem has not changed for its language'),
});
export type OutdatedView = z.infer<typeof OutdatedView>;

export const VersionView = Keyed.extend({
  version: text.describe('A digest of its content. A version that was put back is listed again'),
  at: number,
  changes: z.array(text).describe('What differs from the version below it. Empty for the first'),
  isCurrent: boolean,
  canRestore: boolean.describe('False for the current version, and for one whose files have been pruned'),
  restoring: z.array(text).describe('What putting it back would change'),
});
export type VersionView = z.infer<typeof VersionView>;

const toolchain = text
  .min(1)
  .max(20)
  .describe("A language's extension. Takes only the results that nothing but its new toolchain has put out of date")
  .optional();
const Staged = Done.extend({ id: number, count: number });

export const listOutdated = operation('GET /submissions/outdated', {
  summary: 'Lists the submissions whose result is out of date at this moment, each with what changed',
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: {
    ...SELECTION,
    ...LIST,
    term: z.literal('current').describe('Leaves out past terms, as the alerts do').optional(),
    toolchain,
  },
  output: page(OutdatedView),
  allow: (me) => me.readable(),
});

export const stageOutdated = operation('POST /rejudges/outdated', {
  summary:
    "Stages the rejudge that an alert offers: of this term's results that are out of date. A `problem` adds its results of unknown version",
  needs: MANAGE,
  yieldsToConfig: true,
  input: { problem: id.optional(), toolchain },
  output: Staged,
  allow: (me) => me.mayRejudge({}),
  audit: () => 'staged a rejudge of results that are out of date',
});

export const previewRestage = operation('GET /rejudges/{rejudge}/restage', {
  summary: 'Returns `why` a staged rejudge is out of date, or null if it is not',
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { rejudge: id },
  output: z.object({ why: text.nullable() }),
  allow: (me, { rejudge }) => me.mayRead({ rejudge }),
});

export const restage = operation('POST /rejudges/{rejudge}/restage', {
  summary: 'Cancels a staged rejudge, and stages a new one of the same submissions',
  needs: MANAGE,
  yieldsToConfig: true,
  input: { rejudge: id },
  output: Staged,
  allow: (me, { rejudge }) => me.mayChange({ rejudge }),
  audit: ({ rejudge }) => `staged rejudge ${rejudge} again`,
});

export const listVersions = operation('GET /problems/{problem}/versions', {
  summary: "Lists a problem's versions, newest first, each with what changed",
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { problem: id, ...LIST },
  output: page(VersionView).extend({
    current: text.describe("Today's version. Send it as `replaces`"),
    whyReadOnly: text.nullable().describe('Why the caller may not put a version back, or null if they may'),
  }),
  allow: (me, { problem }) => me.mayRead({ problem }),
  differsBy: (me, { problem }) => me.whyReadOnly(problem),
});

export const restoreVersion = operation('POST /problems/{problem}/versions/{version}/restore', {
  summary: "Puts back a version's files, limits and comparison, all or nothing. The start of its digest is enough",
  needs: MANAGE_SITE_OR_TEACH,
  yieldsToConfig: true,
  input: {
    problem: id,
    version: z.string().regex(/^[\da-f]{4,32}$/i),
    replaces: text.max(32).describe('Refuses with 409 if the problem is no longer at this version').optional(),
  },
  output: Done,
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem, version }) => `put back version ${version} of problem ${problem}`,
});
