import { z } from 'zod';
import { MOST_ROSTER_ROWS } from '../../course/roster/students.ts';
import { Done, flag, id, Keyed, LIST, newName, number, page, text, title } from './common.ts';
import { MANAGE_USERS, operation, wholeSite } from './operation.ts';

const USERS = { needs: MANAGE_USERS, allow: wholeSite, webAppPage: 'Users', output: Done };
const CLASSES = { ...USERS, webAppPage: 'Classes' };

const cell = text.max(1000);
const student = z.strictObject({
  line: id,
  username: cell,
  name: cell.optional(),
  email: cell.optional(),
  class: cell.optional(),
  passwordHash: text.regex(/^\$2[aby]\$\d\d\$[./\w]{53}$/, 'must be a bcrypt hash').optional(),
});
const MEMBERS = { name: title, users: z.array(title).min(1).max(MOST_ROSTER_ROWS) };

export const importRoster = operation('POST /users/import', {
  summary: 'Imports all the students or none. A 400 lists the `faults`',
  ...USERS,
  input: { students: z.array(student).min(1).max(MOST_ROSTER_ROWS), dryRun: flag },
  output: Done.extend({
    added: z.array(text),
    updated: number,
    unchanged: number,
    enrolled: number,
    newClasses: z.array(text),
    regraded: number.describe('Submissions whose late penalty has changed'),
    moved: z
      .array(z.object({ username: text, from: z.array(text), to: z.array(text) }))
      .describe('Students who have changed class. They are still in the old ones too'),
    left: z
      .array(z.object({ username: text, from: z.array(text) }))
      .describe("Students of the roster's classes whom it does not list. They stay"),
  }),
  audit: () => 'sent a roster',
});

export const setRole = operation('PUT /users/{username}/role', {
  summary: "Changes an account's main role. Demoting the last admin needs `force`",
  ...USERS,
  input: { username: text, role: text.max(50), force: flag },
  audit: ({ username }) => `changed the role of ${username}`,
});

export const resetPassword = operation('POST /users/{username}/reset-password', {
  summary: 'Gives an account a new `password`, and returns it',
  ...USERS,
  input: { username: text },
  output: Done.extend({ password: text }),
  audit: ({ username }) => `reset the password of ${username}`,
});

export const disableUser = operation('POST /users/{username}/disable', {
  summary: 'Disables an account, and ends its tokens for good. Disabling the last admin needs `force`',
  ...USERS,
  input: { username: text, force: flag },
  audit: ({ username }) => `disabled ${username}`,
});

export const enableUser = operation('POST /users/{username}/enable', {
  summary: 'Lets a disabled account log in again',
  ...USERS,
  input: { username: text, force: flag },
  audit: ({ username }) => `enabled ${username}`,
});

export const listClasses = operation('GET /classes', {
  summary: 'Lists the classes with their members',
  needs: MANAGE_USERS,
  input: LIST,
  output: page(Keyed.extend({ id: number, name: text, members: z.array(text) })),
  allow: wholeSite,
});

export const addClass = operation('POST /classes', {
  summary: 'Adds a class, unless it exists',
  ...CLASSES,
  input: { name: newName },
  output: Done.extend({ id: number }),
  statuses: [201, 200],
  audit: () => 'added a class',
});

export const removeClass = operation('POST /classes/remove', {
  summary: 'Removes a class that has no assignment',
  ...CLASSES,
  input: { name: title },
  audit: () => 'removed a class',
});

export const enrol = operation('POST /classes/enrol', {
  summary: 'Puts students or staff in a class',
  ...CLASSES,
  input: MEMBERS,
  audit: () => 'enrolled users in a class',
});

export const unenrol = operation('POST /classes/unenrol', {
  summary: 'Takes students or staff out of a class',
  ...CLASSES,
  input: MEMBERS,
  audit: () => 'took users out of a class',
});
