import { validate } from '../../auth/validation.ts';
import type { Queryable } from '../../db/database.ts';
import { UserError } from '../../support/errors.ts';
import { groupBy } from '../../support/group-by.ts';
import { countOf, fold, truncate } from '../../support/text.ts';
import { enrol, ensureClass } from '../classes.ts';
import type { UserFields } from '../models.ts';
import { modelsOf } from '../models.ts';
import { roleIdOf, STUDENT_ROLE } from '../people.ts';
import type { RosterRow } from './columns.ts';

export interface ImportedRoster {
  /** Usernames. */
  added: string[];
  updated: number;
  unchanged: number;
  /** Places in classes that were added. */
  enrolled: number;
  newClasses: string[];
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
/** Wecode's table needs an address. Mail to this domain goes nowhere. */
const emailOf = ({ email, username }: Student): string => email ?? `${username.replace('@', '.')}@no-mail.invalid`;

function faultOf({ username, name = '', email, class: className = '' }: Student): string | undefined {
  if (!username) return 'it has no username or student number';
  if (/^\d[.,]\d+e\+?\d+$/i.test(username))
    return `a spreadsheet has rounded its student number to ${username}; format that column as text, and enter the numbers again`;
  if (/^\d{1,3}([.,]\d{3})+$|^\d+[.,]0+$/.test(username))
    return `its student number is written as the amount ${username}; format that column as text`;
  const errors = validate({ username: 'username', email: 'optional|email' }, { username, email });
  if (errors.username) return `the username "${truncate(username, 40)}" may hold only letters, digits and _ . @ -`;
  if (errors.email) return `"${truncate(email ?? '', 60)}" is not an email address`;
  if (/\p{Cc}|\ufffd/u.test(name + className)) return 'it holds a control character or a damaged letter';
  if (username.length > 150 || className.length > 150 || name.length > 240 || (email?.length ?? 0) > 240)
    return 'a cell is too long; a username or class may have 150 characters, and a name or email 240';
  return undefined;
}

function faultsOf(students: Student[], users: UserFields[]): string[] {
  const owners = new Map(users.map(({ email, username }) => [keyOf(email), username]));
  const spellings = new Map(users.map(({ username }) => [keyOf(username), username]));
  const byNumber = new Map(users.map(({ username }) => [username.replace(/^0+/, ''), username]));
  const firsts = new Map<string, Student>();
  const clashOf = (student: Student): string | undefined => {
    const { username } = student;
    const [key, email] = [keyOf(username), keyOf(emailOf(student))];
    const [first = student, spelling = username, owner = username] = [
      firsts.get(key),
      spellings.get(key),
      owners.get(email),
    ];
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
    return keyOf(owner) === key ? undefined : `the email ${emailOf(student)} belongs to ${owner}`;
  };
  return students.flatMap((student) => {
    const fault = faultOf(student) ?? clashOf(student);
    return fault ? `Row ${student.line}: ${fault}` : [];
  });
}

/** Adds new students, updates the names and emails of known ones, and enrols both. It changes no password and no role. */
export async function importRoster(
  db: Queryable,
  students: Student[],
  { isDryRun }: { isDryRun: boolean },
): Promise<ImportedRoster> {
  const { User, transaction } = modelsOf(db);
  const users = await User.findAll({ transaction });
  const faults = faultsOf(students, users);
  if (faults.length > 0) throw new BadRoster(faults);
  const known = new Map(users.map((user) => [keyOf(user.username), user]));
  const roleId = await roleIdOf(db, STUDENT_ROLE);
  const done: ImportedRoster = { added: [], updated: 0, unchanged: 0, enrolled: 0, newClasses: [] };
  for (const [key, rows] of groupBy(students, ({ username }) => keyOf(username))) {
    const [student, user] = [rows[0] as Student, known.get(key)];
    const { username, name, email, passwordHash } = student;
    if (user) {
      user.set({ displayName: name ?? user.displayName, email: email ?? user.email });
      done[user.changed() ? 'updated' : 'unchanged']++;
      await user.save({ transaction });
      continue;
    }
    if (!passwordHash && !isDryRun)
      throw new BadRoster([`Row ${student.line}: ${username} is new, and has no passwordHash`]);
    known.set(
      key,
      await User.create(
        { username, displayName: name ?? null, email: emailOf(student), password: passwordHash ?? '', roleId },
        { transaction },
      ),
    );
    done.added.push(username);
  }
  for (const [name, rows] of groupBy(students, (student) => student.class ?? null)) {
    const { id, isNew } = await ensureClass(db, name);
    if (isNew) done.newClasses.push(name);
    done.enrolled += await enrol(
      db,
      id,
      rows.flatMap(({ username }) => known.get(keyOf(username))?.id ?? []),
    );
  }
  if (isDryRun) throw new DryRun(done);
  return done;
}

/** Thrown to roll the transaction back, so that a dry run does everything except commit. */
export class DryRun extends Error {
  constructor(readonly done: ImportedRoster) {
    super('It was a dry run');
  }
}
