import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { DEFAULT_AUTH_SETTINGS } from '../auth/settings.ts';
import type { Output } from '../control/api/index.ts';
import { Refused, Unreachable } from '../control/client.ts';
import { formatTime } from '../control/wording/figures.ts';
import { newPassword } from '../course/new-password.ts';
import { readRoster } from '../course/roster/read-file.ts';
import type { RosterRow } from '../course/roster/students.ts';
import { csvOf } from '../support/csv.ts';
import { UserError } from '../support/errors.ts';
import { groupBy } from '../support/group-by.ts';
import { inNaturalOrder } from '../support/natural-order.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { ProgressBar } from './progress.ts';
import { type GlobalFlags, print, type Session } from './session.ts';
import { shellWord } from './shell-word.ts';

interface RosterFlags extends GlobalFlags {
  file: string;
  class?: string;
  encoding?: string;
  username?: string;
  passwords?: string;
  dryRun: boolean;
}

/** A dry run, which also names every bad row. */
async function check(
  { client }: Session,
  flags: RosterFlags,
  students: RosterRow[],
  unreadable: string[],
): Promise<Output<'POST /users/import'>> {
  let faults = unreadable;
  const planned = await client.call('POST /users/import', { students, dryRun: true }).catch((error: unknown) => {
    const more = error instanceof Refused && (error.body as { faults?: string[] }).faults;
    if (!more) throw error;
    faults = [...faults, ...more].sort(inNaturalOrder);
  });
  if (planned && faults.length === 0) return planned;
  print(flags, { faults }, () => faults.map(printable).join('\n'));
  throw new UserError(
    `Nobody was imported; mend ${faults.length === 1 ? 'that row' : 'those rows'} of ${flags.file}, and run this again`,
  );
}

async function hashAll(passwords: Map<string, string>): Promise<Map<string, string>> {
  const bar = new ProgressBar(passwords.size, 'making passwords');
  const hashes = new Map<string, string>();
  // All workers take from this one iterator.
  const left = passwords.entries();
  const work = async (): Promise<void> => {
    for (const [username, password] of left) {
      hashes.set(username, await DEFAULT_AUTH_SETTINGS.PASSWORD_ENCODE(password));
      bar.step('making passwords');
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work)).finally(() => bar.end());
  return hashes;
}

function describeImport({ message, moved, left }: Output<'POST /users/import'>): string {
  const places = [...moved, ...left].flatMap(({ username, from }) => from.map((name) => ({ name, username })));
  const commands = groupBy(places, ({ name }) => name).map(([name, own]) => {
    const words = [name, ...own.map(({ username }) => username)];
    return `  wecode class unenrol ${words.map(shellWord).join(' ')}`;
  });
  return [
    message,
    ...moved.map(
      ({ username, from, to }) => `${username} has changed class, from ${from.join(', ')} to ${to.join(', ')}`,
    ),
    ...left.map(({ username, from }) => {
      const classes = from.length > 0 ? ` ${from.join(', ')}` : '';
      return `${username} has left${classes}: the roster does not list them`;
    }),
    ...(commands.length > 0 ? ['An import takes nobody out of a class. To do that, run:', ...commands] : []),
  ]
    .map(printable)
    .join('\n');
}

export async function importRosterFile(session: Session, flags: RosterFlags): Promise<void> {
  const roster = await readRoster(flags.file, flags.encoding, flags.username);
  if (!flags.json) for (const note of roster.notes) console.error(printable(note));
  const students = roster.students.map((student) => ({ ...student, class: flags.class ?? student.class }));
  const planned = await check(session, flags, students, roster.faults);
  if (flags.dryRun) {
    const rows = students.map((student) => [
      `${student.line}`,
      student.username,
      student.name ?? '',
      student.email ?? '',
      student.class ?? '',
      planned.added.includes(student.username) ? 'new' : '',
    ]);
    const table = formatTable([['Row', 'Username', 'Name', 'Email', 'Class', ''], ...rows]);
    return print(flags, { ...planned, students, notes: roster.notes }, () => `${table}\n\n${describeImport(planned)}`);
  }
  const passwords = new Map(planned.added.map((username) => [username, newPassword()]));
  const stamp = formatTime(Date.now()).replace(' ', '-').replaceAll(':', '');
  const path = passwords.size > 0 ? resolve(flags.passwords ?? `passwords-${stamp}.csv`) : undefined;
  if (path && existsSync(path))
    throw new UserError(
      `${path} exists already, and may hold passwords that are in use; name another with --passwords`,
    );
  const hashes = await hashAll(passwords);
  // Before the accounts exist, so that no crash leaves one whose password nobody knows.
  const rows = [...passwords].map(([username, password]) => {
    const student = students.find((each) => each.username === username);
    return [username, student?.name ?? '', student?.email ?? '', password];
  });
  if (path)
    writeFileSync(path, `${csvOf([['Username', 'Name', 'Email', 'Password'], ...rows])}\n`, {
      mode: 0o600,
      flag: 'wx',
      flush: true,
    });
  const body = { students: students.map((student) => ({ ...student, passwordHash: hashes.get(student.username) })) };
  const done = await session.client.call('POST /users/import', body).catch((error: unknown) => {
    if (error instanceof Unreachable)
      throw new UserError(
        `${error.message}. All or nobody was imported; keep ${path ?? 'the file'}, and run this again`,
      );
    if (path) rmSync(path);
    throw error;
  });
  print(
    flags,
    { ...done, passwords: path ?? null, notes: roster.notes },
    () => describeImport(done) + (path ? `\nThe new passwords are in ${path}, which only you can read` : ''),
  );
}
