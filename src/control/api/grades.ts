import { z } from 'zod';
import { LARGEST_WINDOW, LONGEST_COMMENT } from '../constants.ts';
import { Done, id, Keyed, LIST, number, page, text, title, wholeNumber } from './common.ts';
import { MANAGE_SITE, operation, VIEW_OR_TEACH } from './operation.ts';

const points = z
  .number({ error: 'must be a number, like 7 or 7.5' })
  .min(0, 'must not be negative')
  .refine((given) => Number(given.toFixed(2)) === given, 'must have at most two decimals');
const comment = z
  .string()
  .trim()
  .max(LONGEST_COMMENT, `must have at most ${LONGEST_COMMENT} characters`)
  .regex(/^(?:[^\p{Cc}\p{Cs}]|[\t\r\n])*$/u, 'must be plain text, without control characters')
  .describe('The student reads it');

const gradebookRow = Keyed.extend({
  username: text,
  name: text,
  email: text,
  class: text,
  points: z.array(number.nullable()).describe("For each assignment. Null if it is not the student's, or has not begun"),
  total: number,
});
export const Gradebook = page(gradebookRow).extend({
  assignments: z.array(
    z.object({
      id: number,
      name: text,
      score: number.describe('The points of all its problems'),
      pending: number.describe("These students' submissions that have no result yet"),
      outdated: number.describe('How many of its submissions have a result that is out of date'),
    }),
  ),
});
export type Gradebook = z.infer<typeof Gradebook>;

export const showGradebook = operation('GET /gradebook', {
  summary:
    "Returns each student's points in every assignment that the caller may read. With no `limit`, it returns all rows",
  needs: VIEW_OR_TEACH,
  input: {
    class: title.describe("A class's name").optional(),
    assignment: id.optional(),
    ...LIST,
    limit: wholeNumber(1, LARGEST_WINDOW).optional(),
  },
  output: Gradebook,
  allow: (me, { assignment }) => (assignment === undefined ? me.readable() : me.mayRead({ assignment })),
  yieldsToConfig: true,
});

export const setGrade = operation('PUT /assignments/{assignment}/grades/{username}', {
  summary: "Sets a student's `points` for a `problem` by hand. A site with the web app answers 409",
  needs: MANAGE_SITE,
  input: { assignment: id, username: text, problem: id, points, comment: comment.optional() },
  output: Done,
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment, username }) => `gave ${username} a grade by hand in assignment ${assignment}`,
  yieldsToConfig: true,
});

export const unsetGrade = operation('DELETE /assignments/{assignment}/grades/{username}', {
  summary: 'Removes the grade that was set by hand for a `problem`, so that the final counts again',
  needs: MANAGE_SITE,
  input: { assignment: id, username: text, problem: id },
  output: Done,
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment, username }) => `removed a hand-set grade of ${username} in assignment ${assignment}`,
  yieldsToConfig: true,
});
