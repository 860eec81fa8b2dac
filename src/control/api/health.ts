import { z } from 'zod';
import { CAUSES, CERTAINTIES, OUTCOMES } from '../../problems/diagnosis/types.ts';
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

export const GroupView = z.object({
  outcome: z
    .enum(OUTCOMES)
    .describe(
      '`same` is a wrong output that these students share, and `wrong` any other. `rejected` equals the answer file apart from white space',
    ),
  students: number,
  languages: z.array(z.object({ language: text, students: number })),
});
export type GroupView = z.infer<typeof GroupView>;

export const DiagnosisView = z.object({
  cause: z.enum(CAUSES),
  tests: z.array(number),
  language: text.nullable().describe('An extension, like `py3`, if the cause concerns one language'),
  message: text,
  certainty: z.enum(CERTAINTIES),
  limit: z.enum(['time', 'memory']).optional(),
  suggestedLimit: number.optional().describe('In ms or KiB'),
});
export type DiagnosisView = z.infer<typeof DiagnosisView>;

export const ProblemHealth = ProblemView.extend({
  counted: number.describe('`verdicts` and `tests` are over this many latest results'),
  verdicts: z.array(z.object({ verdict: text, count: number })),
  tests: z.array(z.object({ number, passed: number, failed: number, suspect: boolean, groups: z.array(GroupView) })),
  diagnoses: z.array(DiagnosisView).describe('The most certain first'),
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
