import { validate } from '../../auth/validation.ts';
import type { Queryable } from '../../db/database.ts';
import { UserError } from '../../support/errors.ts';
import { groupBy } from '../../support/group-by.ts';
import { countOf, fold, truncate } from '../../support/text.ts';
import { changingMembers } from '../class-deadlines.ts';
import { enrol, ensureClass } from '../classes.ts';
import type { UserFields } from '../models.ts';
import { modelsOf } from '../models.ts';
import { isUsername, placeholderEmailOf, roleIdOf, STUDENT_ROLE } from '../people.ts';
import { compareRoster, type RosterChanges, rememberRoster } from './changes.ts';
import type { RosterRow } from './students.ts';

export interface ImportedRoster extends RosterChanges {
  /** Usernames. */
  added: string[];
  updated: number;
  unchanged: number;
  /** Places in classes that were added. */
  enrolled: number;
  newClasses: string[];
  /** Submissions whose late penalty has changed, since their student has joined a class with its own deadline. */
  regraded: number;
}

/** Has one fault for each bad row. The import has changed nothing. */
export class BadRoster extends UserError {
  constructor(readonly faults: string[]) {
    super(`${countOf(faults.length, 'row')} of the roster cannot be imported, so nobody was imported`);
  }
}

type Student = RosterRow & { passwordHash?: string };

/** MariaDB treats names as equal if they differ only in case or accents, and a SQLite site may move there later. */
const keyOf = fold;
const emailOf = ({ email, username }: Student): string => email ?? placeholderEmailOf(username);

function faultOf({ username, name = '', email, class: className = '' }: Student): string | undefined {
  if (!username) return 'it has no username or student number; fill that in, or choose another column with --username';
  if (/^\d[.,]\d+e\+?\d+$/i.test(username))
    return `a spreadsheet has rounded its student number to ${username}; format that column as text, and enter the numbers again`;
  if (/^\d{1,3}([.,]\d{3})+$|^\d+[.,]0+$/.test(username))
    return `its student number is written as the amount ${username}; format that column as text`;
  if (validate({ email: 'optional|email' }, { email }).email)
    return `"${truncate(email ?? '', 60)}" is not an email address`;
  if (!isUsername(username))
    return `the username "${truncate(username, 40)}" may hold only letters, digits and _ . @ -`;
  if (/\p{Cc}|\ufffd/u.test(name + className)) return 'it holds a control character or a damaged letter';
  if (username.length > 150 || className.length > 150 || name.length > 240 || (email?.length ?? 0) > 240)
    return 'a cell is too long; a username or class may have 150 characters, and a name or email 240';
  return undefined;
}

/** A roster that has only addresses may list students who were imported by their numbers. */
function withKnownUsernames(students: Student[], users: UserFields[]): Student[] {
  const usernames = new Set(users.map(({ username }) => keyOf(username)));
  const owners = new Map(users.map((user) => [keyOf(user.email), user]));
  const wordsOf = (name: string | null = ''): string =>
    keyOf(name ?? '')
      .split(/[\s,]+/)
      .sort()
      .join();
  return students.map((student) => {
    const owner = usernames.has(keyOf(student.username)) ? undefined : owners.get(keyOf(student.username));
    // The name must agree too, since anybody can give their account an address that is still free.
    return owner && wordsOf(owner.displayName) === wordsOf(student.name)
      ? { ...student, username: owner.username }
      : student;
  });
}

/** Those whom the roster gives another address. Their old one is then free for a classmate. */
function changingAddress<User extends UserFields>(students: Student[], users: User[]): User[] {
  const addresses = new Map(students.map(({ username, email }) => [keyOf(username), email]));
  return users.filter(({ username, email }) => keyOf(addresses.get(keyOf(username)) ?? email) !== keyOf(email));
}

function faultsOf(students: Student[], users: UserFields[]): string[] {
  const owners = new Map(users.map(({ email, username }) => [keyOf(email), username]));
  for (const { email } of changingAddress(students, users)) owners.delete(keyOf(email));
  const spellings = new Map(users.map(({ username }) => [keyOf(username), username]));
  const byNumber = new Map(users.map(({ username }) => [username.replace(/^0+/, ''), username]));
  const firsts = new Map<string, Student>();
  const clashOf = (student: Student): string | undefined => {
    const { username } = student;
    const key = keyOf(username);
    const email = keyOf(emailOf(student));
    const first = firsts.get(key) ?? student;
    const spelling = spellings.get(key) ?? username;
    const owner = owners.get(email) ?? username;
    firsts.set(key, first);
    spellings.set(key, spelling);
    owners.set(email, owner);
    // The same student may be listed once for each of their classes.
    if (first.name !== student.name || first.email !== student.email)
      return `${username} is also in row ${first.line}, with another name or email`;
    if (spelling.toLowerCase() !== username.toLowerCase())
      return `${username} differs from the user ${spelling} only in accents`;
    const padded = /^\d+$/.test(username) && byNumber.get(username.replace(/^0+/, ''));
    if (padded && !users.some((user) => user.username === username))
      return `${username} differs from the user ${padded} only in leading zeros, which a spreadsheet may have dropped`;
    return keyOf(owner) === key
      ? undefined
      : `the email ${emailOf(student)} belongs to ${owner}; correct the row, or that account with "wecode user update" or "wecode user rename"`;
  };
  const faults = students.flatMap((student) => {
    const fault = faultOf(student) ?? clashOf(student);
    return fault ? `Row ${student.line}: ${fault}` : [];
  });
  return [...new Set(faults)];
}

type Placed = Omit<ImportedRoster, 'added' | 'updated' | 'unchanged'>;

async function placeInClasses(
  db: Queryable,
  places: { userId: number; class?: string }[],
  hasKnownStudents: boolean,
  timeZone: string,
): Promise<Placed> {
  const wanted = new Map(places.map(({ userId }): [number, number[]] => [userId, []]));
  const members: [number, number[]][] = [];
  const newClasses: string[] = [];
  for (const [name, own] of groupBy(places, (place) => place.class ?? null)) {
    const { id, isNew } = await ensureClass(db, name);
    if (isNew) newClasses.push(name);
    members.push([id, own.map(({ userId }) => userId)]);
    for (const { userId } of own) wanted.get(userId)?.push(id);
  }
  const changes = await compareRoster(db, wanted, hasKnownStudents);
  const classIds = members.map(([id]) => id);
  let enrolled = 0;
  const regraded = await changingMembers(db, classIds, timeZone, async () => {
    for (const [id, userIds] of members) enrolled += await enrol(db, id, userIds);
  });
  await rememberRoster(db, classIds);
  return { enrolled, newClasses, regraded, ...changes };
}

/** Adds new students, updates the names and emails of known ones, and enrols both. It changes no password and no role. */
export async function importRoster(
  db: Queryable,
  rows: Student[],
  { isDryRun, timeZone }: { isDryRun: boolean; timeZone: string },
): Promise<ImportedRoster> {
  const { User, transaction } = modelsOf(db);
  const users = await User.findAll({ transaction });
  const students = withKnownUsernames(rows, users);
  const faults = faultsOf(students, users);
  if (faults.length > 0) throw new BadRoster(faults);
  // Two students may swap addresses, which the table keeps unique at every step.
  for (const { id } of changingAddress(students, users))
    await User.update({ email: placeholderEmailOf(`changing ${id}`) }, { where: { id }, transaction });
  const known = new Map(users.map((user) => [keyOf(user.username), user]));
  const roleId = await roleIdOf(db, STUDENT_ROLE);
  const done = { added: [] as string[], updated: 0, unchanged: 0 };
  for (const [key, own] of groupBy(students, ({ username }) => keyOf(username))) {
    const student = own[0] as Student;
    const user = known.get(key);
    const { username, name, email, passwordHash } = student;
    if (user) {
      user.set({ displayName: name ?? user.displayName, email: email ?? user.email });
      done[user.changed() ? 'updated' : 'unchanged']++;
      await user.save({ transaction });
      continue;
    }
    if (!passwordHash && !isDryRun)
      throw new BadRoster([`Row ${student.line}: ${username} is new, and has no passwordHash`]);
    const fields = {
      username,
      displayName: name ?? null,
      email: emailOf(student),
      password: passwordHash ?? '',
      roleId,
    };
    known.set(key, await User.create(fields, { transaction }));
    done.added.push(username);
  }
  const places = students.map((student) => ({ ...student, userId: known.get(keyOf(student.username))?.id ?? 0 }));
  const imported = { ...done, ...(await placeInClasses(db, places, done.updated + done.unchanged > 0, timeZone)) };
  if (isDryRun) throw new DryRun(imported);
  return imported;
}

/** Thrown to roll the transaction back, so that a dry run does everything except commit. */
export class DryRun extends Error {
  constructor(readonly done: ImportedRoster) {
    super('It was a dry run');
  }
}
