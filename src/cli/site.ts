import { readFileSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { AssignmentView, Done, Keyed, ResultView } from '../control/protocol.ts';
import { LARGEST_SUBMITTED_BYTES } from '../control/protocol.ts';
import { formatTime } from '../control/wording.ts';
import { UserError } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { addMendingCommands } from './mend.ts';
import { idArgument, LANGUAGE, LIMITS, languageOf, pick, SITE, timeOption, WINDOW, wholeNumber } from './options.ts';
import { type Cli, connected, print, type Session } from './session.ts';
import { uploadProblem } from './upload.ts';
import { describeResult } from './watch.ts';

type Created = Done & { id: number };

function parseEntry(text: unknown): { id: number; score: number } {
  const [id, score = '100'] = String(text).split(':');
  return { id: wholeNumber('A problem')(id), score: wholeNumber("A problem's score")(score) };
}

function addProblemCommands(cli: Cli): Cli {
  return cli
    .command(
      'check [problems..]',
      "Find mistakes in problems: these folders, these ids, or all of the site's",
      (command) =>
        command
          .positional('problems', { type: 'string', array: true })
          .options({
            wecode: SITE.wecode,
            config: SITE.config,
            time: LIMITS.time,
            memory: LIMITS.memory,
            'diff-cmd': LIMITS['diff-cmd'],
            'diff-arg': LIMITS['diff-arg'],
            languages: {
              type: 'string',
              describe: 'For a folder, the languages to try under those limits, like c,java',
            },
          })
          .example('$0 problem check problems/sum --time 500', ''),
      async ({ languages, ...flags }) => (await import('./problem-check.ts')).checkProblems(flags, languages),
    )
    .command(
      'list',
      'List problems',
      (command) => command.options(WINDOW),
      connected((session, flags) =>
        session.list<Keyed & { name: string }>('/problems', pick(flags, WINDOW), {
          Id: (row) => row.key,
          Name: (row) => row.name,
        }),
      ),
    )
    .command(
      'add <folder>',
      'Add a problem from a folder with in/ and out/',
      (command) =>
        command.positional('folder', { type: 'string', demandOption: true }).options({
          name: { type: 'string', defaultDescription: "the folder's name" },
          languages: { type: 'string', describe: 'Like c,cpp', defaultDescription: 'all' },
          ...LIMITS,
        }),
      connected(async ({ client }, flags) => {
        const created = await uploadProblem(client, flags.folder, {
          name: flags.name ?? basename(resolve(flags.folder)),
          languages: flags.languages?.toLowerCase().split(/[ ,]+/),
          ...{
            timeLimitMs: flags.time,
            memoryLimitKb: flags.memory,
            diffCommand: flags.diffCmd,
            diffArguments: flags.diffArg,
          },
        });

        print(flags, created, () => printable(created.message));
      }),
    )
    .demandCommand(1, 'Name a subcommand');
}

function addAssignmentCommands(cli: Cli): Cli {
  return cli
    .command(
      'list',
      'List assignments',
      (command) => command.options(WINDOW),
      connected((session, flags) =>
        session.list<AssignmentView>('/scoreboards', pick(flags, WINDOW), {
          Id: (row) => row.id,
          Name: (row) => row.name,
          Starts: (row) => formatTime(row.startsAt),
          Ends: (row) => formatTime(row.endsAt),
        }),
      ),
    )
    .command(
      'add <name> <problems..>',
      'Add an assignment of these problems, each as ID or ID:SCORE',
      (command) =>
        command
          .positional('name', { type: 'string', demandOption: true })
          .positional('problems', {
            type: 'string',
            array: true,
            demandOption: true,
            coerce: (texts: unknown[]) => texts.map(parseEntry),
          })
          .options({
            start: { type: 'string', coerce: timeOption('--start'), defaultDescription: 'now' },
            end: { type: 'string', coerce: timeOption('--end'), defaultDescription: 'a week later' },
          })
          .example('$0 assignment add "Week 1" 1 2:50 --end "2030-03-09 23:59"', ''),
      connected((session, { name, problems, start = Date.now(), end = start + 7 * 86_400_000 }) =>
        session.act('/assignments', { name, problems, startsAt: start, endsAt: end }),
      ),
    )
    .demandCommand(1, 'Name a subcommand');
}

function resultOf({ client }: Session, id: number): Promise<ResultView> {
  return new Promise((done, fail) =>
    client.subscribe<ResultView>(
      `/submissions/${id}/result`,
      (result) => result.status.toLowerCase() !== 'pending' && done(result),
      fail,
    ),
  );
}

export function addSiteCommands(cli: Cli): void {
  cli.command('problem', 'Check, watch, pause, mend and add problems', (group: Cli) =>
    addProblemCommands(addMendingCommands(group)),
  );
  cli.command('assignment', 'List and add assignments', addAssignmentCommands);
  cli.command(
    'submit <assignment> <problem> <source>',
    'Hand in a program and wait for its result',
    (command) =>
      command
        .positional('assignment', idArgument('assignment'))
        .positional('problem', idArgument('problem'))
        .positional('source', { type: 'string', demandOption: true })
        .options({
          ...LANGUAGE,
          user: { type: 'string', describe: 'Hand in for this user' },
          wait: { type: 'boolean', default: true, describe: 'Use --no-wait to return at once' },
        }),
    connected(async (session, flags) => {
      const stats = statSync(flags.source, { throwIfNoEntry: false });
      if (!stats?.isFile()) throw new UserError(`There is no file ${flags.source}`);
      if (stats.size > LARGEST_SUBMITTED_BYTES) throw new UserError(`${flags.source} is larger than 256 KiB`);
      const { assignment, problem, user } = flags;
      const body = {
        assignment,
        problem,
        user,
        language: languageOf(flags),
        source: readFileSync(flags.source, 'base64'),
      };
      if (!flags.wait) return session.act('/submissions', body);
      const result = await resultOf(session, (await session.client.request<Created>('POST', '/submissions', body)).id);
      print(flags, result, () => describeResult(result));
    }),
  );
}
