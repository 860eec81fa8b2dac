import { findTarget, saveToken } from '../control/target.ts';
import { UsageError } from '../support/errors.ts';
import { printable, truncate } from '../support/text.ts';
import { pick, TEXT_ARGUMENT, WINDOW } from './options.ts';
import { readPassword } from './prompt.ts';
import { type Cli, connected, print } from './session.ts';

const FORCE = { force: { type: 'boolean', describe: 'Even if no admin is left' } } as const;

/** Subcommands of `wecode user`. */
export function addPeopleCommands(cli: Cli): Cli {
  for (const [action, describe] of [
    ['disable', 'Keep a user from logging in; their submissions stay'],
    ['enable', 'Let a disabled user log in again'],
  ] as const) {
    cli.command(
      `${action} <username>`,
      describe,
      (command) => command.positional('username', TEXT_ARGUMENT).options(FORCE),
      connected((session, { username, force }) => session.act(`POST /users/{username}/${action}`, { username, force })),
    );
  }
  return cli
    .command(
      'import <file>',
      'Add the students of a roster, in CSV or .xlsx',
      (command) =>
        command.positional('file', TEXT_ARGUMENT).options({
          class: {
            type: 'string',
            requiresArg: true,
            describe: "Put them all in this class, whatever the roster's own column says",
          },
          username: {
            type: 'string',
            requiresArg: true,
            describe: 'The title of the column that holds the usernames, if the wrong one is taken',
          },
          encoding: {
            type: 'string',
            requiresArg: true,
            describe: 'For a CSV file that is not UTF-8 or UTF-16, like windows-1258',
          },
          passwords: {
            type: 'string',
            requiresArg: true,
            describe: 'A new file for their passwords',
            defaultDescription: 'passwords-DATE.csv',
          },
          'dry-run': { type: 'boolean', default: false, describe: 'Only show what was read, and what would change' },
        }),
      connected(async (session, flags) => (await import('./import-roster.ts')).importRosterFile(session, flags)),
    )
    .command(
      'role <username> <role>',
      'Make a user admin, head_instructor, instructor or student',
      (command) => command.positional('username', TEXT_ARGUMENT).positional('role', TEXT_ARGUMENT).options(FORCE),
      connected((session, { username, role, force }) =>
        session.act('PUT /users/{username}/role', { username, role, force }),
      ),
    )
    .command(
      'reset-password <username>',
      'Give a user a new random password, and print it',
      (command) => command.positional('username', TEXT_ARGUMENT),
      connected(async ({ client }, flags) => {
        const done = await client.call('POST /users/{username}/reset-password', { username: flags.username });
        print(flags, done, () => `${printable(done.message)}. It is now: ${done.password}`);
      }),
    )
    .command(
      'password',
      'Change your own password',
      (command) => command,
      async (flags) => {
        // Asked first, since typing may outlast a connection.
        if (!process.stdin.isTTY) throw new UsageError('Run this in a terminal, since it asks for two passwords');
        const body = { current_password: await readPassword(), password: await readPassword({ isNew: true }) };
        await connected(async ({ client }) => {
          const { token } = await client.call('PATCH /auth/user', body);
          saveToken(findTarget(flags, process.env), token, process.env);
          print(flags, { message: 'Changed your password' }, () => 'Changed your password');
        })(flags);
      },
    );
}

export function addClassCommands(cli: Cli): void {
  cli.command('class', 'List, add and remove classes, and enrol users', (group: Cli) => {
    for (const [action, route, describe] of [
      ['add', 'POST /classes', 'Add a class'],
      ['remove', 'POST /classes/remove', 'Remove a class; its students keep their accounts'],
    ] as const)
      group.command(
        `${action} <name>`,
        describe,
        (command) => command.positional('name', TEXT_ARGUMENT),
        connected((session, { name }) => session.act(route, { name })),
      );
    for (const [action, describe] of [
      ['enrol', 'Put students or staff in a class'],
      ['unenrol', 'Take students or staff out of a class'],
    ] as const) {
      group.command(
        [`${action} <name> <users..>`, `${action}l`],
        describe,
        (command) => command.positional('name', TEXT_ARGUMENT).positional('users', { ...TEXT_ARGUMENT, array: true }),
        connected((session, { name, users }) => session.act(`POST /classes/${action}`, { name, users })),
      );
    }
    return group
      .command(
        'list',
        'List classes with their members',
        (command) => command.options(WINDOW),
        connected((session, flags) =>
          session.list('GET /classes', pick(flags, WINDOW), {
            Class: (row) => row.name,
            Members: (row) => row.members.length,
            '': (row) => truncate(row.members.join(', '), 60),
          }),
        ),
      )
      .demandCommand(1, 'Name a subcommand');
  });
}
