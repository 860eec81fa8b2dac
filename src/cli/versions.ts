import type { VersionView } from '../control/api/versions.ts';
import { LARGEST_WINDOW } from '../control/constants.ts';
import { formatScore, formatTime } from '../control/wording/figures.ts';
import {
  describeOutdatedCount,
  shortVersion,
  versionChanges,
  versionState,
  whyNotRestorable,
} from '../control/wording/outdated.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { makeMend } from './mend.ts';
import { FILTER, idArgument, pick, SELECTION, WINDOW, YES } from './options.ts';
import { ABOUT_COLUMNS } from './output.ts';
import { type Cli, connected, type GlobalFlags, type Session } from './session.ts';
import { shellWord } from './shell-word.ts';

type Selection = Partial<Record<keyof typeof SELECTION, string | number>>;

function commandWith(command: string, selection: Selection): string {
  const flags = Object.entries(selection).map(([name, value]) => `--${name} ${shellWord(String(value))}`);
  return printable([command, ...flags].join(' '));
}

const howToRejudge = (selection: Selection): string => commandWith('wecode rejudge --outdated --stage', selection);

/** For an export of an assignment's grades. Undefined if no result is out of date. */
export function outdatedWarning(assignment: number, count: number): string | undefined {
  if (count === 0) return undefined;
  const advice = `"wecode outdated --assignment ${assignment}" says why, and "${howToRejudge({ assignment })}" rejudges them`;
  return `${describeOutdatedCount(count)}, so these grades may be wrong; ${advice}`;
}

export function addOutdatedCommand(cli: Cli): void {
  cli.command(
    'outdated',
    'List the results that are out of date, and what changed',
    (command) => command.options({ ...FILTER, ...WINDOW }),
    connected((session, flags) => {
      // A rejudge takes no search.
      const which = flags.search ? 'them, and those that the search left out' : 'them';
      const advice = `To rejudge ${which}: ${howToRejudge(pick(flags, SELECTION))}`;
      return session.list(
        'GET /submissions/outdated',
        pick(flags, FILTER, WINDOW),
        {
          ...ABOUT_COLUMNS,
          Score: (row) => formatScore(row.score),
          Final: (row) => (row.isFinal ? 'yes' : ''),
          'What changed': (row) => row.changes.join('; '),
        },
        (total) => `${describeOutdatedCount(total)}. ${advice}`,
      );
    }),
  );
}

function findVersion(history: VersionView[], problem: number, start: string): VersionView {
  const [found, ...others] = history.filter(({ version }) => version.startsWith(start.toLowerCase()));
  if (!found)
    throw new UserError(`Problem ${problem} has no version ${start}; "wecode problem history ${problem}" lists them`);
  if (others.some(({ version }) => version !== found.version))
    throw new UserError(`Several versions begin with ${start}; give more of it`);
  return found;
}

async function restore(
  session: Session,
  flags: GlobalFlags & { problem: number; name: string; yes: boolean },
): Promise<void> {
  const { problem } = flags;
  const history = await session.client.call('GET /problems/{problem}/versions', { problem, limit: LARGEST_WINDOW });
  const wanted = findVersion(history.items, problem, flags.name);
  const refusal = history.whyReadOnly ?? whyNotRestorable(wanted);
  if (refusal) throw new UserError(refusal);
  const heading = `Going back to version ${shortVersion(wanted)} of ${formatTime(wanted.at)} makes these changes:`;
  if (!flags.json) console.log(heading);
  await makeMend(session, flags, { part: 'version', version: wanted.version }, history.current);
}

function versionArgument(value: unknown): string {
  if (/^[\da-f]{4,32}$/i.test(String(value))) return String(value);
  throw new UsageError(`A version is 4 to 32 hex digits, as "wecode problem history" shows it, not "${value}"`);
}

/** Subcommands of `wecode problem`. */
export function addHistoryCommands(cli: Cli): Cli {
  return cli
    .command(
      'history <problem>',
      "List a problem's versions, newest first, and what changed in each",
      (command) => command.positional('problem', idArgument('problem')).options(WINDOW),
      connected((session, flags) =>
        session.list(
          'GET /problems/{problem}/versions',
          { problem: flags.problem, ...pick(flags, WINDOW) },
          {
            Version: shortVersion,
            Since: (row) => formatTime(row.at),
            '': versionState,
            'What changed': (row) => versionChanges(row).join('; '),
          },
        ),
      ),
    )
    .command(
      // yargs keeps the name `version` for its own flag.
      'restore <problem> <name>',
      "Put back an earlier version of a problem's tests, checker and limits",
      (command) =>
        command
          .positional('problem', idArgument('problem'))
          .positional('name', {
            type: 'string',
            demandOption: true,
            describe: 'The version, as "problem history" shows it',
            coerce: versionArgument,
          })
          .options(YES),
      connected(restore),
    );
}
