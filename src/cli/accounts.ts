import type { Me } from '../control/api/common.ts';
import { Client, connect } from '../control/client.ts';
import { findTarget, saveToken } from '../control/target.ts';
import { UsageError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { pick, SEARCH, TEXT_ARGUMENT, WINDOW } from './options.ts';
import { addPeopleCommands } from './people.ts';
import { ask, readPassword } from './prompt.ts';
import { addUserRemoval } from './removals.ts';
import { type Cli, connected, type GlobalFlags, print } from './session.ts';

const describeUser = ({ username, roles }: Me): string => printable(`${username} (${roles.join(', ')})`);

async function login(flags: GlobalFlags & { username?: string }): Promise<void> {
  const target = findTarget(flags, process.env);
  if (flags.username === undefined && !process.stdin.isTTY)
    throw new UsageError('Name the user: wecode login USERNAME, with the password on stdin');
  // Say that there is no daemon before asking for anything; and connect anew, since typing may outlast a connection.
  (await Client.open(target)).close();
  const username = flags.username ?? (await ask('Username: '));
  const password = await readPassword();
  const client = await connect({ ...target, username, password });
  const signedIn = { user: client.me, token: client.token };
  client.close();
  saveToken(target, signedIn.token, process.env);
  print(flags, signedIn, () => `Logged in as ${describeUser(signedIn.user)}`);
}

function addUserCommands(cli: Cli): Cli {
  const profile = {
    email: { type: 'string', describe: 'The email address' },
    name: { type: 'string', describe: 'The name to show' },
  } as const;
  return cli
    .command(
      '$0',
      'Who you are logged in as',
      (command) => command,
      connected(async ({ client: { me } }, flags) => print(flags, me, () => describeUser(me))),
    )
    .command(
      'list',
      'List users',
      (command) => command.options({ ...SEARCH, ...WINDOW }),
      connected((session, flags) =>
        session.list('GET /users', pick(flags, SEARCH, WINDOW), {
          Id: (user) => user.id,
          Username: (user) => user.username,
          Name: (user) => user.display_name,
          Email: (user) => user.email,
          Roles: (user) => `${user.roles.join(', ')}${user.isDisabled ? ' (disabled)' : ''}`,
        }),
      ),
    )
    .command(
      'add <username>',
      'Create an account; the password is asked for, or read from stdin',
      (command) =>
        command
          .positional('username', TEXT_ARGUMENT)
          .options({ ...profile, role: { type: 'string', default: 'student' } })
          .demandOption('email'),
      connected(async (session, { username, email, name, role }) =>
        session.act('POST /auth/register', {
          username,
          email,
          display_name: name,
          role,
          password: await readPassword({ isNew: true }),
        }),
      ),
    )
    .command(
      'update <username>',
      "Change an account's name, email or password",
      (command) =>
        command.positional('username', TEXT_ARGUMENT).options({
          ...profile,
          password: { type: 'boolean', describe: 'Ask for a new password, or read it from stdin' },
        }),
      connected(async (session, { username, email, name, password }) =>
        session.act('PATCH /users/{username}', {
          username,
          email,
          display_name: name,
          password: password ? await readPassword({ isNew: true }) : undefined,
        }),
      ),
    );
}

function addRoleCommands(cli: Cli): Cli {
  cli.command(
    ['list', '$0'],
    'List roles and their permissions',
    (command) => command,
    connected(async (session, flags) => {
      const roles = await session.client.call('GET /roles');
      print(flags, roles, () =>
        formatTable([
          ['Role', 'Permissions'],
          ...Object.entries(roles).map(([role, permissions]) => [role, permissions.join(', ')]),
        ]),
      );
    }),
  );
  for (const [verb, method, description] of [
    ['assign', 'PUT', 'Give a user a role'],
    ['unassign', 'DELETE', 'Take an assigned role away from a user'],
  ] as const) {
    cli.command(
      `${verb} <username> <role>`,
      description,
      (command) => command.positional('username', TEXT_ARGUMENT).positional('role', TEXT_ARGUMENT),
      connected((session, { username, role }) =>
        session.act(`${method} /users/{username}/roles/{role}`, { username, role }),
      ),
    );
  }
  return cli;
}

export function addAccountCommands(cli: Cli): void {
  cli.command(
    'login [username]',
    'Log in with a Wecode account',
    (command) => command.positional('username', { type: 'string' }),
    login,
  );
  // The revoked token stays on file: it shows the daemon at the next login that this client has logged in before.
  cli.command(
    'logout',
    'Log out',
    (command) => command,
    connected((session) => session.act('POST /auth/logout')),
  );
  cli.command('user', 'Show who you are, or import, add, change and remove users', (group: Cli) => {
    addUserCommands(group);
    addPeopleCommands(group);
    return addUserRemoval(group);
  });
  cli.command('role', 'List, assign and unassign roles', addRoleCommands);
}
