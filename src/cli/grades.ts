import { typedPoints } from '../control/wording/results.ts';
import { csvOf } from '../support/csv.ts';
import { UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { countOf } from '../support/text.ts';
import { LAYOUTS } from './gradebook-layouts.ts';
import { idArgument, numberOption, TEXT_ARGUMENT } from './options.ts';
import { type Cli, connected, print } from './session.ts';
import { outdatedWarning } from './versions.ts';

export const STRICT = {
  strict: { type: 'boolean', describe: 'Fail, and print no grades, if a result is out of date or still to come' },
} as const;

/** Says why these assignments' grades may still change. With `--strict` it then throws. */
export function warnOfOpenGrades(
  assignments: { id: number; outdated: number; pending: number }[],
  isStrict?: boolean,
): void {
  const pending = assignments.reduce((sum, each) => sum + each.pending, 0);
  const warnings = [
    ...assignments.map(({ id, outdated }) => outdatedWarning(id, outdated)),
    pending > 0 && `${countOf(pending, 'submission')} still being judged, so these grades may change`,
  ].filter(Boolean);
  for (const warning of warnings) console.error(`wecode: ${warning}`);
  if (isStrict && warnings.length > 0) throw new UserError('No grades were exported, because of --strict');
}

function parsePoints(given: unknown): number {
  const points = typedPoints(String(given));
  if (points === undefined)
    throw new UserError('The points must be a number from 0 up with at most two decimals, like 7 or 7.5');
  return points;
}

function addSubcommands(cli: Cli): Cli {
  return cli
    .command(
      'set <assignment> <username> <problem> <points>',
      "Set a student's points for a problem by hand. They count in place of any result",
      (command) =>
        command
          .positional('assignment', idArgument('assignment'))
          .positional('username', TEXT_ARGUMENT)
          .positional('problem', idArgument('problem'))
          .positional('points', { type: 'string', demandOption: true, coerce: parsePoints })
          .option('comment', { type: 'string', requiresArg: true, describe: 'Why; the student reads it' }),
      connected((session, { assignment, username, problem, points, comment }) =>
        session.act('PUT /assignments/{assignment}/grades/{username}', {
          assignment,
          username,
          problem,
          points,
          comment,
        }),
      ),
    )
    .command(
      'unset <assignment> <username> <problem>',
      'Remove a grade that was set by hand, so that the results count again',
      (command) =>
        command
          .positional('assignment', idArgument('assignment'))
          .positional('username', TEXT_ARGUMENT)
          .positional('problem', idArgument('problem')),
      connected((session, { assignment, username, problem }) =>
        session.act('DELETE /assignments/{assignment}/grades/{username}', { assignment, username, problem }),
      ),
    )
    .demandCommand(1, 'Name a subcommand');
}

export function addGradeCommands(cli: Cli): void {
  cli.command('grade', 'Set a grade by hand, or remove it', addSubcommands);
  cli.command(
    'gradebook',
    "Every student's points in all assignments, also for Canvas or Moodle",
    (command) =>
      command.options({
        class: { type: 'string', requiresArg: true, describe: "Only this class's students and assignments" },
        assignment: numberOption('The assignment', 'Only this assignment, by its id'),
        format: { choices: ['table', 'csv', 'canvas', 'moodle'] as const, default: 'table' as const },
        ...STRICT,
      }),
    connected(async (session, flags) => {
      const gradebook = await session.client.call('GET /gradebook', {
        class: flags.class,
        assignment: flags.assignment,
      });
      if (gradebook.assignments.length === 0)
        console.error(
          'wecode: The gradebook is empty, since no assignment that you may read fits; see "wecode assignment list"',
        );
      warnOfOpenGrades(gradebook.assignments, flags.strict);
      const rows = LAYOUTS[flags.format](gradebook);
      print(flags, gradebook, () => (flags.format === 'table' ? formatTable(rows) : csvOf(rows)));
    }),
  );
}
