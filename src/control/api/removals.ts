import { z } from 'zod';
import { Done, id, number, text } from './common.ts';
import { MANAGE_SITE, MANAGE_USERS, operation, wholeSite } from './operation.ts';

export const RemovalPreview = z.object({
  subject: text.describe('What would be removed, in words'),
  submissions: number,
  goes: z.array(text).describe('What would go with it'),
  effects: z.array(text).describe('What else would change'),
});
export type RemovalPreview = z.infer<typeof RemovalPreview>;

const Removed = Done.extend({ keptIn: text.nullable().describe('The folder to which its sources were moved') });
const submissions = id
  .describe('As many as the preview showed. If there are more by now, nothing is removed')
  .optional();

const ASSIGNMENTS = { needs: MANAGE_SITE, webAppPage: 'Assignments', yieldsToConfig: true } as const;
const SUBMISSIONS = { ...ASSIGNMENTS, webAppPage: 'Submissions' } as const;
const USERS = { needs: MANAGE_USERS, allow: wholeSite, webAppPage: 'Users', yieldsToConfig: true } as const;

export const previewAssignmentRemoval = operation('GET /assignments/{assignment}/removal', {
  summary: 'Says what would go with an assignment',
  ...ASSIGNMENTS,
  input: { assignment: id },
  output: RemovalPreview,
  allow: (me, { assignment }) => me.mayChange({ assignment }),
});

export const removeAssignment = operation('DELETE /assignments/{assignment}', {
  summary: 'Removes an assignment, with its submissions and grades',
  ...ASSIGNMENTS,
  input: { assignment: id, submissions },
  output: Removed,
  allow: (me, { assignment }) => me.mayChange({ assignment }),
  audit: ({ assignment }) => `removed assignment ${assignment}`,
});

export const previewSubmissionRemoval = operation('GET /submissions/{submission}/removal', {
  summary: 'Says what would go with a submission, and which would become final',
  ...SUBMISSIONS,
  input: { submission: id },
  output: RemovalPreview,
  allow: (me, { submission }) => me.mayChange({ submission }),
});

export const removeSubmission = operation('DELETE /submissions/{submission}', {
  summary: 'Removes a submission',
  ...SUBMISSIONS,
  input: { submission: id },
  output: Removed,
  allow: (me, { submission }) => me.mayChange({ submission }),
  audit: ({ submission }) => `removed submission ${submission}`,
});

export const previewUserRemoval = operation('GET /users/{username}/removal', {
  summary: 'Says what would go with an account',
  ...USERS,
  input: { username: text },
  output: RemovalPreview,
});

export const removeUser = operation('DELETE /users/{username}', {
  summary: "Removes an account, with its submissions and grades. It cannot be the caller's, or the last admin's",
  ...USERS,
  input: { username: text, submissions },
  output: Removed,
  audit: ({ username }) => `removed the account ${username}`,
});

export const previewRenaming = operation('GET /users/{username}/rename', {
  summary: 'Checks that an account can have another username, and says what it would keep',
  ...USERS,
  input: { username: text, to: text.max(1000) },
  output: Done,
});

export const renameUser = operation('POST /users/{username}/rename', {
  summary: 'Gives an account another username. It keeps its password, submissions and grades',
  ...USERS,
  input: { username: text, to: text.max(1000) },
  output: Done,
  audit: ({ username }) => `changed the username of ${username}`,
});
