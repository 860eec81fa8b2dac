import { basename, resolve } from 'node:path';
import { messageOf, UsageError, UserError } from '../support/errors.ts';
import { addHealthCommand } from './health.ts';
import { addMendingCommands } from './mend.ts';
import {
  idArgument,
  LIMITS,
  numberOption,
  pick,
  SITE,
  TEXT_ARGUMENT,
  TIME_AND_MEMORY,
  WINDOW,
  YES,
} from './options.ts';
import type { ProblemFlags } from './prepare-problem.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected } from './session.ts';
import { addSolutionCommand } from './solution.ts';
import { requireUploads, storeSolutionFile, uploadProblem } from './upload.ts';
import { addHistoryCommands } from './versions.ts';

const PROBLEM = {
  name: { type: 'string', describe: 'Its name' },
  languages: { type: 'string', describe: 'Like c,cpp' },
  ...TIME_AND_MEMORY,
  'diff-cmd': { type: 'string', describe: LIMITS['diff-cmd'].describe },
  'diff-arg': { type: 'string', describe: LIMITS['diff-arg'].describe },
  samples: { type: 'string', requiresArg: true, describe: 'Tests that students may read, like 1,2' },
  check: { type: 'boolean', default: true, describe: "Use --no-check to skip running a package's own submissions" },
} as const;

/** Without `id` it adds the problem. */
async function saveProblem(flags: ProblemFlags & { folder?: string }, id?: number): Promise<void> {
  if (flags.samples && flags.folder === undefined) throw new UsageError('--samples needs the folder or the zip again');
  // Before minutes are spent on a package: is there a daemon, and would it take the problem?
  if (flags.folder !== undefined) await connected(({ client }) => requireUploads(client))(flags);
  const prepared =
    flags.folder === undefined
      ? undefined
      : await (await import('./prepare-problem.ts')).prepareProblem(flags.folder, flags);
  const { name, languages, timeLimitMs, memoryLimitKb } = prepared?.fields ?? {};
  const nameOfFolder = basename(resolve(flags.folder ?? '')).replace(/\.(zip|kpp)$/i, '');
  const defaultName = id === undefined ? (name ?? nameOfFolder) : undefined;
  const fields = {
    name: flags.name ?? defaultName,
    languages: flags.languages?.toLowerCase().split(/[ ,]+/) ?? languages,
    timeLimitMs: flags.time ?? timeLimitMs,
    memoryLimitKb: flags.memory ?? memoryLimitKb,
    diffCommand: flags.diffCmd,
    diffArguments: flags.diffArg,
  };
  await connected(async (session) => {
    if (!prepared) return session.act('PATCH /problems/{problem}', { problem: id ?? 0, ...fields });
    const { notes, submissions } = prepared;
    const done = await uploadProblem(session.client, prepared.folder, fields, id);
    for (const file of prepared.solutions) {
      const stored = storeSolutionFile(session.client, id ?? done.id ?? 0, file);
      // The problem is in place, so this must not look like a failure.
      notes.push(
        await stored.then(
          ({ message }) => message,
          (error: unknown) => `No solution was stored: ${messageOf(error)}`,
        ),
      );
    }
    session.printDone({ ...done, notes, submissions }, notes);
  })(flags);
}

function addSubcommands(cli: Cli): Cli {
  return cli
    .command(
      'check [problems..]',
      "Find mistakes in problems: these folders, these ids, an assignment's, or all of the site's",
      (command) =>
        command.positional('problems', { type: 'string', array: true }).options({
          wecode: SITE.wecode,
          config: SITE.config,
          assignment: numberOption('--assignment', "Check this assignment's problems. Run it before an exam"),
          ...LIMITS,
          languages: {
            type: 'string',
            describe: 'For a folder, the languages to try under those limits, like c,java',
          },
        }),
      async ({ languages, ...flags }) => (await import('./problem-check.ts')).checkProblems(flags, languages),
    )
    .command(
      'list',
      'List problems',
      (command) => command.options(WINDOW),
      connected((session, flags) =>
        session.list('GET /problems', pick(flags, WINDOW), {
          Id: (row) => row.key,
          Name: (row) => row.name,
        }),
      ),
    )
    .command(
      'add <folder>',
      'Add a problem from a folder or a zip: with in/ and out/, or an ICPC package. The limits are 1000 ms and 256000 KiB, unless you or the package say otherwise',
      (command) => command.positional('folder', TEXT_ARGUMENT).options(PROBLEM),
      (flags) => saveProblem(flags),
    )
    .command(
      'update <problem> [folder]',
      "Change a problem's name or limits, or replace all its files",
      (command) =>
        command.positional('problem', idArgument('problem')).positional('folder', { type: 'string' }).options(PROBLEM),
      (flags) => saveProblem(flags, flags.problem),
    )
    .command(
      'remove <problem>',
      'Remove a problem that no assignment and no submission uses',
      (command) => command.positional('problem', idArgument('problem')).options(YES),
      connected(async (session, flags) => {
        const { problem } = flags;
        if (!flags.yes) {
          const { obstacle } = await session.client.call('GET /problems/{problem}/removal', { problem });
          if (obstacle) throw new UserError(obstacle);
        }
        await confirm(flags, `Remove problem ${problem}?`);
        await session.act('DELETE /problems/{problem}', { problem });
      }),
    )
    .demandCommand(1, 'Name a subcommand');
}

export function addProblemCommands(cli: Cli): void {
  cli.command('problem', 'Add, check, watch, pause, mend and restore problems', (group: Cli) => {
    addHealthCommand(group);
    addSolutionCommand(group);
    addMendingCommands(group);
    addHistoryCommands(group);
    return addSubcommands(group);
  });
}
