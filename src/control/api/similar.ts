import { z } from 'zod';
import { boolean, Done, id, Keyed, LIST, number, page, text, wholeNumber } from './common.ts';
import { MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH } from './operation.ts';

const MOST_ADDED = 20;

/** A query has them as `2,3`. */
const added = z.preprocess(
  (given: number | number[] | string) =>
    typeof given === 'string' ? given.split(',').filter(Boolean) : [given].flat(),
  z.array(id).max(MOST_ADDED),
);
const WHICH = {
  assignment: id,
  with: added
    .describe('The comparison that added just these assignments. By default the latest that the caller may read')
    .optional(),
  problem: id.optional(),
};
const pair = text.regex(/^\d{1,15}-\d{1,15}$/, "must be two submissions' ids, like 12-15");

const Author = z.object({
  submission: number,
  username: text,
  student: text,
  assignmentId: number,
  assignment: text,
  language: text,
  submittedAt: number,
});
export type Author = z.infer<typeof Author>;

export const PairView = Keyed.extend({
  submissions: z.tuple([number, number]).describe('The lower id first. `key` has them as `12-15`'),
  similarity: number.describe('From 0 to 1'),
  isStrong: boolean.describe('Whether it is similar enough to be worth a look'),
  problemId: number,
  problem: text,
  doubt: text.nullable().describe('Why a high similarity says little for its problem'),
  authors: z.tuple([Author, Author]).describe('In the order of `submissions`'),
  first: number.describe('The submission that came first'),
  lookedAt: z.object({ by: text, at: number }).nullable(),
});
export type PairView = z.infer<typeof PairView>;

export const ComparedProblem = z.object({
  id: number,
  name: text,
  programs: number.describe('How many were compared'),
  strongPairs: number,
  doubt: text.nullable().describe('Why a high similarity says little for this problem'),
  groups: z.array(z.array(Author)).describe('Three or more students whom strong pairs link'),
  unreadable: z.array(number).describe('The submissions whose source is missing or cannot be read'),
  cut: z.array(number).describe('The submissions of which only the beginning was compared'),
});
export type ComparedProblem = z.infer<typeof ComparedProblem>;

export const SimilarView = page(PairView).extend({
  assignment: number,
  name: text,
  timeZone: text,
  state: z
    .enum(['none', 'running', 'ready', 'failed'])
    .describe('Of the latest request. Until that is ready, the other fields are of the comparison before it'),
  progress: number.nullable().describe('From 0 to 1 while it runs, and null while it waits for its turn'),
  error: text.nullable().describe('Why it failed'),
  madeAt: number.nullable(),
  with: z.array(z.object({ id: number, name: text })),
  submittedSince: number.describe("How many students' submissions came too late for it"),
  problems: z.array(ComparedProblem),
});
export type SimilarView = z.infer<typeof SimilarView>;

const lines = z.tuple([number, number]).describe('The first and the last line, counted from 1');
const source = z.array(text).nullable().describe('Its lines. Null if it can no longer be read');

export const PairDetail = PairView.extend({
  timeZone: text,
  sources: z.tuple([source, source]),
  isCut: z.tuple([boolean, boolean]).describe('Whether only the beginning was compared, and is given'),
  parts: z.array(z.tuple([lines, lines])).describe('What they share'),
});
export type PairDetail = z.infer<typeof PairDetail>;

export const compareAssignment = operation('POST /assignments/{assignment}/similar', {
  summary:
    "Starts to compare the students' programs. `with` adds other assignments, which the caller must be able to read",
  needs: MANAGE_SITE_OR_TEACH,
  yieldsToConfig: true,
  input: { assignment: id, with: added.optional() },
  output: Done,
  statuses: [202],
  allow: (me, { assignment, with: others }) => me.mayReview(assignment, others),
  audit: ({ assignment }) => `started a comparison of the programs of assignment ${assignment}`,
});

export const listSimilar = operation('GET /assignments/{assignment}/similar', {
  summary: 'Returns the state of the comparison, its groups, and its pairs with the most suspicious first',
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { ...WHICH, ...LIST },
  output: SimilarView,
  allow: (me, { assignment, with: others = [] }) => me.mayReadAll([assignment, ...others]),
});

export const showPair = operation('GET /assignments/{assignment}/similar/{pair}', {
  summary: 'Returns a pair, like `12-15`, with both sources and their shared parts',
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { assignment: id, pair, with: WHICH.with },
  output: PairDetail,
  allow: (me, { assignment, with: others = [] }) => me.mayReadAll([assignment, ...others]),
});

export const makeSimilarPage = operation('GET /assignments/{assignment}/similar/page', {
  summary:
    'Returns one HTML page with the strong pairs, or with one `pair`. With `format=html` it is not wrapped in JSON',
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: {
    ...WHICH,
    pair: pair.optional(),
    limit: wholeNumber(1, 50).default(20),
    format: z.enum(['json', 'html']).optional(),
  },
  output: z.object({ name: text.describe('For its file'), html: text, pairs: number }),
  produces: ['application/json', 'text/html'],
  allow: (me, { assignment, with: others = [] }) => me.mayReadAll([assignment, ...others]),
});

const MARK = {
  needs: MANAGE_SITE_OR_TEACH,
  yieldsToConfig: true,
  input: { assignment: id, pair },
  output: Done,
} as const;

export const markPair = operation('PUT /assignments/{assignment}/similar/{pair}/mark', {
  summary: 'Marks a pair as looked at. The mark outlasts a new comparison',
  ...MARK,
  allow: (me, { assignment }) => me.mayReview(assignment),
  audit: ({ assignment, pair }) => `marked the pair ${pair} of assignment ${assignment} as looked at`,
});

export const unmarkPair = operation('DELETE /assignments/{assignment}/similar/{pair}/mark', {
  summary: 'Takes that mark off',
  ...MARK,
  allow: (me, { assignment }) => me.mayReview(assignment),
  audit: ({ assignment, pair }) => `removed the mark of the pair ${pair} of assignment ${assignment}`,
});
