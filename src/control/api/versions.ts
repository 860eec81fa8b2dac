import { z } from 'zod';
import { boolean, Done, id, Keyed, LIST, number, page, SELECTION, text, WINDOW } from './common.ts';
import { MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH } from './operation.ts';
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

export const listOutdated = operation('GET /submissions/outdated', {
  summary: 'Lists the submissions whose result is out of date at this moment, each with what changed',
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { ...SELECTION, ...LIST },
  output: page(OutdatedView),
  allow: (me) => me.readable(),
});

export const listVersions = operation('GET /problems/{problem}/versions', {
  summary: "Lists a problem's versions, newest first, each with what changed",
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { problem: id, ...WINDOW },
  output: page(VersionView),
  allow: (me, { problem }) => me.mayRead({ problem }),
});

export const restoreVersion = operation('POST /problems/{problem}/versions/{version}/restore', {
  summary: "Puts back a version's files, limits and comparison, all or nothing. The start of its digest is enough",
  needs: MANAGE_SITE_OR_TEACH,
  yieldsToConfig: true,
  input: { problem: id, version: z.string().regex(/^[\da-f]{4,32}$/i) },
  output: Done,
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem, version }) => `put back version ${version} of problem ${problem}`,
});
