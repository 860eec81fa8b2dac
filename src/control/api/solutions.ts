import { z } from 'zod';
import { base64, Done, id, Keyed, LIST, number, page, text } from './common.ts';
import { MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH } from './operation.ts';

// Without capitals and accents, which MariaDB does not tell apart and SQLite does.
const solutionName = text.regex(/^[a-z\d_][a-z\d_.+-]{0,99}$/, 'must be at most 100 of a-z, 0-9 and _.+-');

export const SolutionView = Keyed.extend({
  name: text,
  language: text,
  state: z
    .enum(['waiting', 'judged', 'held'])
    .describe("`waiting` until it is judged on today's version. `held` after a fault of ours; it is tried again"),
  verdict: text.nullable(),
  failedTests: z.array(number),
  result: text.nullable().describe('In words, with its failed tests or its first compile error. Or why it is held'),
  timeLimitMs: number.nullable().describe('Null if students may not use its language'),
  neededMs: number.nullable().describe('The CPU time of its slowest test, if it is right'),
  suggestedLimitMs: number.nullable(),
});
export type SolutionView = z.infer<typeof SolutionView>;

export const listSolutions = operation('GET /problems/{problem}/solutions', {
  summary: "Lists the instructors' solutions of a problem, each with its result",
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { problem: id, ...LIST },
  output: page(SolutionView),
  allow: (me, { problem }) => me.mayRead({ problem }),
});

export const readSolution = operation('GET /problems/{problem}/solutions/{name}', {
  summary: "Returns a solution's `source` in base64",
  needs: VIEW_OR_TEACH,
  yieldsToConfig: true,
  input: { problem: id, name: solutionName },
  output: z.object({ language: text, source: text }),
  allow: (me, { problem }) => me.mayRead({ problem }),
});

export const storeSolution = operation('PUT /problems/{problem}/solution', {
  summary:
    'Stores a solution: a `language` with a `source` in base64, or a submission. It replaces one of the same name',
  needs: MANAGE_SITE_OR_TEACH,
  yieldsToConfig: true,
  input: {
    problem: id,
    language: text.max(20).optional(),
    source: base64.optional(),
    fromSubmission: id.optional(),
    name: solutionName.describe('By default like `solution.cpp`, or `submission-12.cpp`').optional(),
  },
  output: Done.extend({ name: text }),
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem }) => `stored a solution of problem ${problem}`,
});

export const removeSolution = operation('DELETE /problems/{problem}/solutions/{name}', {
  summary: 'Removes a solution',
  needs: MANAGE_SITE_OR_TEACH,
  yieldsToConfig: true,
  input: { problem: id, name: solutionName },
  output: Done,
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem, name }) => `removed the solution ${name} of problem ${problem}`,
});
