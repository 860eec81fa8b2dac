import type { AssignmentDetail } from '../control/api/assignments.ts';
import type { Input } from '../control/api/index.ts';
import { describeGrade } from '../control/wording/results.ts';
import { showMoment } from '../schedule/dates.ts';
import { csvOf } from '../support/csv.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { STRICT, warnOfOpenGrades } from './grades.ts';
import { dateOption, idArgument, pick, TEXT_ARGUMENT, WINDOW, wholeNumber } from './options.ts';
import { addAssignmentRemoval } from './removals.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';

function parseEntry(text: unknown): { id: number; score?: number } {
  const [id, score] = String(text).split(':');
  return {
    id: wholeNumber('A problem')(id),
    score: score === undefined ? undefined : wholeNumber("A problem's score")(score),
  };
}

const text = (describe: string): { type: 'string'; requiresArg: true; describe: string } => ({
  type: 'string',
  requiresArg: true,
  describe,
});

const TERMS = {
  start: dateOption('When it begins, in the site\'s zone, like "2030-03-02 08:00"'),
  end: dateOption('The deadline, like "9 March 2030 23:59"'),
  classes: text('The classes that get it, with commas between them, or "all"'),
  late: text('How long late work is taken, like "3 days" or none'),
  penalty: text('What late work loses, like 20% or "10% a day"'),
};

type Terms = Pick<Input<'POST /assignments'>, 'startsAt' | 'endsAt' | 'classes' | 'late' | 'penalty'>;

function termsOf({ start, end, classes, late, penalty }: Partial<Record<keyof typeof TERMS, string>>): Terms {
  const names = classes?.split(',').map((name) => name.trim());
  return { startsAt: start, endsAt: end, classes: classes?.toLowerCase() === 'all' ? [] : names, late, penalty };
}

function describeAssignment({
  id,
  name,
  startsAt,
  endsAt,
  timeZone,
  isOpen,
  late,
  classes,
  problems,
  deadlines,
  extensions,
}: AssignmentDetail): string {
  const lines = [
    `Assignment ${id}: ${name}${isOpen ? '' : ' (closed)'}`,
    `From ${showMoment(startsAt, timeZone)} to ${showMoment(endsAt, timeZone)} (${timeZone}); ${late}`,
    `For ${classes.length > 0 ? classes.join(', ') : 'everybody'}`,
    ...deadlines.map((each) => `The class ${each.class} has until ${showMoment(each.endsAt, timeZone)}`),
    ...extensions.map((extension) => `${extension.username} has until ${showMoment(extension.endsAt, timeZone)}`),
  ];
  const rows = problems.map((each) => [`${each.id}`, each.name, `${each.score}`]);
  const table = formatTable([['Problem', 'Name', 'Points'], ...rows]);
  return [...lines.map(printable), '', table].join('\n');
}

async function printGrades(
  session: Session,
  flags: GlobalFlags & { assignment: number; format: string; strict?: boolean },
): Promise<void> {
  const grades = await session.client.call('GET /assignments/{assignment}/grades', { assignment: flags.assignment });
  const rows = [
    ['Username', 'Name', 'Class', ...grades.problems.map(({ name }) => name), 'Total', 'Submissions'],
    ...grades.items.map((row) => [
      row.username,
      row.name,
      row.class,
      ...[...row.points, row.total, row.submissions].map((value) => `${value ?? 0}`),
    ]),
  ];
  const pending = grades.items.reduce((sum, row) => sum + row.pending, 0);
  warnOfOpenGrades([{ id: flags.assignment, outdated: grades.outdated, pending }], flags.strict);
  print(flags, grades, () => (flags.format === 'csv' ? csvOf(rows) : formatTable(rows)));
}

async function printPoints(
  session: Session,
  flags: GlobalFlags & { assignment: number; username: string },
): Promise<void> {
  const { assignment, username } = flags;
  const grade = await session.client.call('GET /assignments/{assignment}/grades/{username}', { assignment, username });
  const rows = grade.problems.map((each) => [
    `${each.id}`,
    each.name,
    `${each.points ?? '-'}`,
    `${each.score}`,
    describeGrade(each),
  ]);
  print(flags, grade, () => formatTable([['Problem', 'Name', 'Points', 'Of', ''], ...rows]));
}

function addSubcommands(cli: Cli): Cli {
  const ID = idArgument('assignment');
  for (const [action, describe] of Object.entries({
    close: 'Hide an assignment from students, and refuse new submissions',
    open: 'Open a closed assignment again',
  })) {
    cli.command(
      `${action} <assignment>`,
      describe,
      (command) => command.positional('assignment', ID),
      connected((session, { assignment }) =>
        session.act('PATCH /assignments/{assignment}', { assignment, isOpen: action === 'open' }),
      ),
    );
  }
  return addAssignmentRemoval(cli)
    .command(
      'list',
      'List assignments',
      (command) => command.options(WINDOW),
      connected(async (session, flags) => {
        const { timeZone } = await session.client.call('GET /scoreboards', { limit: 1 });
        await session.list('GET /scoreboards', pick(flags, WINDOW), {
          Id: (row) => row.id,
          Name: (row) => row.name,
          Starts: (row) => row.startsAt && showMoment(row.startsAt, timeZone),
          Ends: (row) => row.endsAt && showMoment(row.endsAt, timeZone),
          '': (row) => (row.isOpen ? '' : 'closed'),
        });
      }),
    )
    .command(
      'add <name> <problems..>',
      'Add an assignment of these problems, each as ID or ID:POINTS. It lasts a week from now, unless you say otherwise',
      (command) =>
        command
          .positional('name', TEXT_ARGUMENT)
          .positional('problems', {
            type: 'string',
            array: true,
            demandOption: true,
            coerce: (texts: unknown[]) => texts.flatMap((each) => String(each).split(',')).map(parseEntry),
          })
          .options(TERMS),
      connected((session, flags) =>
        session.act('POST /assignments', { name: flags.name, problems: flags.problems, ...termsOf(flags) }),
      ),
    )
    .command(
      'show <assignment>',
      "Show an assignment's dates, classes, late rule, extensions and problems",
      (command) => command.positional('assignment', ID),
      connected(async (session, flags) => {
        const detail = await session.client.call('GET /assignments/{assignment}', { assignment: flags.assignment });
        print(flags, detail, () => describeAssignment(detail));
      }),
    )
    .command(
      'edit <assignment>',
      'Change an assignment; late penalties are updated at once',
      (command) =>
        command
          .positional('assignment', ID)
          .options({ ...TERMS, name: text('Its name'), problems: text('All its problems, like 1,2:50') }),
      connected((session, flags) =>
        session.act('PATCH /assignments/{assignment}', {
          assignment: flags.assignment,
          name: flags.name,
          problems: flags.problems?.split(/[ ,]+/).map(parseEntry),
          ...termsOf(flags),
        }),
      ),
    )
    .command(
      'rename <assignment> <name>',
      'Give an assignment another name',
      (command) => command.positional('assignment', ID).positional('name', TEXT_ARGUMENT),
      connected((session, { assignment, name }) =>
        session.act('PATCH /assignments/{assignment}', { assignment, name }),
      ),
    )
    .command(
      'copy <assignment>',
      'Add an assignment with the same problems, points and late rule, for new dates and classes',
      (command) => command.positional('assignment', ID).options({ ...TERMS, name: text('Its name') }),
      connected((session, flags) =>
        session.act('POST /assignments/{assignment}/copy', {
          assignment: flags.assignment,
          name: flags.name,
          ...termsOf(flags),
        }),
      ),
    )
    .command(
      'deadline <assignment> <class> <end>',
      'Give a class its own deadline, or with "none" take it back',
      (command) =>
        command.positional('assignment', ID).positional('class', TEXT_ARGUMENT).positional('end', TEXT_ARGUMENT),
      connected((session, flags) => {
        const named = { assignment: flags.assignment, class: flags.class };
        return flags.end.toLowerCase() === 'none'
          ? session.act('DELETE /assignments/{assignment}/deadlines', named)
          : session.act('PUT /assignments/{assignment}/deadlines', { ...named, endsAt: flags.end });
      }),
    )
    .command(
      'extend <assignment> <username> <end>',
      'Give one student a later deadline, or with "none" take it back',
      (command) =>
        command.positional('assignment', ID).positional('username', TEXT_ARGUMENT).positional('end', TEXT_ARGUMENT),
      connected((session, { assignment, username, end }) => {
        return end.toLowerCase() === 'none'
          ? session.act('DELETE /assignments/{assignment}/extensions/{username}', { assignment, username })
          : session.act('PUT /assignments/{assignment}/extensions/{username}', { assignment, username, endsAt: end });
      }),
    )
    .command(
      'grades <assignment>',
      "Every student's points, also of those who submitted nothing",
      (command) =>
        command.positional('assignment', ID).options({
          format: { choices: ['table', 'csv'], default: 'table' },
          ...STRICT,
        }),
      connected(printGrades),
    )
    .command(
      'points <assignment> <username>',
      "One student's points for each problem",
      (command) => command.positional('assignment', ID).positional('username', TEXT_ARGUMENT),
      connected(printPoints),
    )
    .demandCommand(1, 'Name a subcommand');
}

export function addAssignmentCommands(cli: Cli): void {
  cli.command('assignment', 'Add, edit, copy and remove assignments, and export their grades', addSubcommands);
}
