import { z } from 'zod';
import { boolean, id, Keyed, LIST, number, page, text } from './common.ts';
import { operation, VIEW_OR_TEACH } from './operation.ts';

export const ProblemView = Keyed.extend({
  id: number,
  name: text,
  submissions: number,
  students: number,
  solved: number.describe('Students with a full score'),
  latest: number.describe('The id of its latest submission, or 0'),
  costMs: number.nullable().describe('What judging a new submission has lately taken'),
  isPaused: boolean,
  waiting: number.describe('Items that wait for it to be resumed'),
  outdated: number.describe("This term's results that are out of date"),
  trouble: text.nullable(),
});
export type ProblemView = z.infer<typeof ProblemView>;

export const ProblemHealth = ProblemView.extend({
  counted: number.describe('`verdicts` and `tests` are over this many latest results'),
  verdicts: z.array(z.object({ verdict: text, count: number })),
  tests: z.array(z.object({ number, passed: number, failed: number, suspect: boolean })),
  findings: z.array(text),
  waitingStudents: z.array(text),
});
export type ProblemHealth = z.infer<typeof ProblemHealth>;

export const listProblemHealth = operation('GET /problems/health', {
  summary: 'Lists how students fare on each problem, those in trouble first',
  needs: VIEW_OR_TEACH,
  input: LIST,
  output: page(ProblemView),
  allow: (me) => me.readable(),
});

export const showProblemHealth = operation('GET /problems/{problem}/health', {
  summary: 'Returns how students fare on each test of a problem, and which tests are `suspect`',
  needs: VIEW_OR_TEACH,
  input: { problem: id },
  output: ProblemHealth,
  allow: (me, { problem }) => me.mayRead({ problem }),
});
