import { z } from 'zod';
import { parseLateRule, parsePeriod } from '../../course/late-rule.ts';
import { LARGEST_WINDOW } from '../constants.ts';
import {
  boolean,
  Done,
  flag,
  id,
  Keyed,
  LIST,
  newName,
  number,
  page,
  text,
  time,
  title,
  WINDOW,
  wholeNumber,
} from './common.ts';
import { MANAGE_SITE, operation, VIEW_OR_TEACH } from './operation.ts';
import { ByHand } from './submissions.ts';

const EDIT = { needs: MANAGE_SITE, webAppPage: 'Assignments', output: Done };

const moment = z.union([time, text.max(100).describe("As people type it, in the site's time zone")]);
const problems = z
  .array(z.strictObject({ id, score: wholeNumber(0, 1_000_000).optional() }))
  .min(1)
  .max(200);
const TERMS = {
  startsAt: moment.optional(),
  endsAt: moment.optional(),
  classes: z.array(title).max(200).optional(),
  late: text.max(40).describe('Like `3 days`').transform(parsePeriod).optional(),
  penalty: text.max(40).describe('Like `10% a day`').transform(parseLateRule).optional(),
  isOpen: flag,
};

export const AssignedProblem = z.object({ id: number, name: text, score: number });

export const Grade = AssignedProblem.extend({
  points: number.nullable().describe('Those that count. Null where there is no result and no grade set by hand'),
  final: z
    .object({ submission: number, points: number, beforePenalty: number, percentKept: number })
    .nullable()
    .describe('The submission that counts, with its late penalty'),
  byHand: ByHand,
});
export type Grade = z.infer<typeof Grade>;

export const AssignmentView = Keyed.extend({
  id: number,
  name: text,
  startsAt: number.nullable(),
  endsAt: number.nullable(),
  isOpen: boolean,
});
export type AssignmentView = z.infer<typeof AssignmentView>;

export const AssignmentDetail = z.object({
  id: number,
  name: text,
  startsAt: number,
  endsAt: number,
  timeZone: text,
  isOpen: boolean,
  late: text.describe('Its late rule, in words'),
  classes: z.array(text).describe('Empty if the assignment is for everybody'),
  problems: z.array(AssignedProblem),
  deadlines: z.array(z.object({ class: text, endsAt: number })).describe('Of the classes that have their own'),
  extensions: z.array(z.object({ username: text, endsAt: number })),
});
export type AssignmentDetail = z.infer<typeof AssignmentDetail>;

const outdatedCells = z
  .array(boolean)
  .describe("For each problem, whether any of the student's results is out of date");
const outdatedCount = number.describe('How many of its submissions have a result that is out of date');

const gradeRow = Keyed.extend({
  username: text,
  name: text,
  class: text,
  points: z.array(number.nullable()).describe('For each problem. Null where nothing has a result'),
  byHand: z.array(ByHand).describe('For each problem'),
  total: number,
  submissions: number,
  pending: number.describe('Submissions that have no result yet, so that the points may still change'),
  outdated: outdatedCells,
});
export const GradesView = page(gradeRow).extend({
  assignment: number,
  name: text,
  problems: z.array(AssignedProblem),
  outdated: outdatedCount,
});
export type GradesView = z.infer<typeof GradesView>;

const line = Keyed.extend({
  cells: z.array(text),
  full: z.array(boolean).describe('Whether each problem is solved'),
  outdated: outdatedCells,
});
export const ScoreboardView = page(line).extend({
  assignment: number,
  name: text,
  header: z.array(text),
  outdated: outdatedCount,
});
export type ScoreboardView = z.infer<typeof ScoreboardView>;

export const listAssignments = operation('GET /scoreboards', {
  summary: 'Lists the assignments, the one with the latest submission first',
  needs: VIEW_OR_TEACH,
  input: WINDOW,
  output: page(AssignmentView).extend({ timeZone: text }),
  allow: (me) => me.readable(),
});

export const showScoreboard = operation('GET /scoreboards/{assignment}', {
  summary: "Returns an assignment's scoreboard. Export it with `limit=all`, since ranks can move between two pages",
  needs: VIEW_OR_TEACH,
  input: {
    assignment: id,
    ...LIST,
    limit: z.literal('all').or(WINDOW.limit),
    format: z.enum(['json', 'html']).optional(),
  },
  output: ScoreboardView,
  produces: ['application/json', 'text/html'],
  allow: (me, { assignment }) => me.mayRead({ assignment }),
});

export const listGrades = operation('GET /assignments/{assignment}/grades', {
  summary: 'Returns a row of points for every student. With no `limit`, it returns all rows',
  needs: VIEW_OR_TEACH,
  input: { assignment: id, ...LIST, limit: wholeNumber(1, LARGEST_WINDOW).optional() },
  ignoresUnknown: true,
  output: GradesView,
  allow: (me, { assignment }) => me.mayRead({ assignment }),
});

export const showGrade = operation('GET /assignments/{assignment}/grades/{username}', {
  summary: "Returns one student's points for each problem, as they are at this moment",
  needs: VIEW_OR_TEACH,
  input: { assignment: id, username: text },
  output: z.object({
    assignment: number,
    username: text,
    problems: z.array(Grade),
    total: number,
  }),
  allow: (me, { assignment }) => me.mayRead({ assignment }),
  yieldsToConfig: true,
});

export const showAssignment = operation('GET /assignments/{assignment}', {
  summary: "Returns an assignment's times, late rule, classes, problems and extensions",
  needs: VIEW_OR_TEACH,
  webAppPage: 'Assignments',
  input: { assignment: id },
  output: AssignmentDetail,
  allow: (me, { assignment }) => me.mayRead({ assignment }),
});

export const addAssignment = operation('POST /assignments', {
  summary: 'Adds an assignment, made by the caller. Times are in milliseconds, or are text as people type it',
  ...EDIT,
  input: { name: newName, problems, ...TERMS },
  output: Done.extend({ id: number }),
  statuses: [201],
  allow: (me, input) => me.mayAssign(input.problems),
  audit: () => 'added an assignment',
});

export const editAssignment = operation('PATCH /assignments/{assignment}', {
  summary: 'Changes an assignment, and updates its late penalties',
  ...EDIT,
  input: { assignment: id, name: newName.optional(), problems: problems.optional(), ...TERMS },
  allow: (me, { assignment, problems = [] }) => me.mayChange({ assignment }).then(() => me.mayAssign(problems)),
  audit: ({ assignment }) => `edited assignment ${assignment}`,
});

export const copyAssignment = operation('POST /assignments/{assignment}/copy', {
  summary: 'Adds an assignment with the same problems, points and late rule. It needs a new start or end, and classes',
  ...EDIT,
  input: { assignment: id, name: newName.optional(), ...TERMS },
  output: Done.extend({ id: number }),
  statuses: [201],
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment }) => `added a copy of assignment ${assignment}`,
  yieldsToConfig: true,
});

export const setClassDeadline = operation('PUT /assignments/{assignment}/deadlines', {
  summary: "Gives a class its own deadline, which may be earlier or later than the assignment's",
  ...EDIT,
  input: { assignment: id, class: title, endsAt: moment },
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment }) => `gave a class its own deadline for assignment ${assignment}`,
  yieldsToConfig: true,
});

export const removeClassDeadline = operation('DELETE /assignments/{assignment}/deadlines', {
  summary: "Gives a class the assignment's deadline again",
  ...EDIT,
  input: { assignment: id, class: title },
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment }) => `removed a class's own deadline for assignment ${assignment}`,
  yieldsToConfig: true,
});

export const giveExtension = operation('PUT /assignments/{assignment}/extensions/{username}', {
  summary: 'Gives one student a later deadline',
  ...EDIT,
  input: { assignment: id, username: text, endsAt: moment },
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment, username }) => `gave ${username} more time for assignment ${assignment}`,
});

export const endExtension = operation('DELETE /assignments/{assignment}/extensions/{username}', {
  summary: "Takes a student's extension back",
  ...EDIT,
  input: { assignment: id, username: text },
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment, username }) => `ended the extension of ${username} for assignment ${assignment}`,
});
