import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { DEFAULT_AUTH_SETTINGS } from '../auth/settings.ts';
import type { Output } from '../control/api/index.ts';
import { Refused, Unreachable } from '../control/client.ts';
import { formatTime } from '../control/wording.ts';
import { newPassword } from '../course/new-password.ts';
import type { RosterRow } from '../course/roster/columns.ts';
import { readRoster } from '../course/roster/read-file.ts';
import { csvOf } from '../support/csv.ts';
import { UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { ProgressBar } from './progress.ts';
import type { GlobalFlags } from './session.ts';
import { print, type Session } from './session.ts';

export interface RosterFlags extends GlobalFlags {
  file: string;
  class?: string;
  encoding?: string;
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
    faults = [...faults, ...more].sort(new Intl.Collator('en', { numeric: true }).compare);
  });
  if (planned && faults.length === 0) return planned;
  print(flags, { faults }, () => faults.map(printable).join('\n'));
  throw new UserError(
    `Nobody was imported; mend ${faults.length === 1 ? 'that row' : 'those rows'} of ${flags.file}, and run this again`,
  );
}

async function hashAll(passwords: Map<string, string>): Promise<Map<string, string>> {
  const [bar, hashes, left] = [
    new ProgressBar(passwords.size, 'making passwords'),
    new Map<string, string>(),
    passwords.entries(),
  ];
  const work = async (): Promise<void> => {
    for (const [username, password] of left) {
      hashes.set(username, await DEFAULT_AUTH_SETTINGS.PASSWORD_ENCODE(password));
      bar.step('making passwords');
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work)).finally(() => bar.end());
  return hashes;
}

export async function importRosterFile(session: Session, flags: RosterFlags): Promise<void> {
  const roster = await readRoster(flags.file, flags.encoding);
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
    return print(
      flags,
      { ...planned, students },
      () =>
        `${formatTable([['Row', 'Username', 'Name', 'Email', 'Class', ''], ...rows])}\n\n${printable(planned.message)}`,
    );
  }
  const passwords = new Map(planned.added.map((username) => [username, newPassword()]));
  const path =
    passwords.size > 0
      ? resolve(flags.passwords ?? `passwords-${formatTime(Date.now()).replace(' ', '-').replaceAll(':', '')}.csv`)
      : undefined;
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
    { ...done, passwords: path ?? null },
    () => printable(done.message) + (path ? `\nThe new passwords are in ${path}, which only you can read` : ''),
  );
}
