import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { SolutionView } from '../control/api/solutions.ts';
import type { Client } from '../control/client.ts';
import { solutionLines, solutionResult } from '../control/wording/solutions.ts';
import { formatMs } from '../support/durations.ts';
import { UserError } from '../support/errors.ts';
import { fold, printable, printableLines, toCleanBytes } from '../support/text.ts';
import { idArgument, LANGUAGE, languageOf, numberOption, YES } from './options.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';
import { type SolutionFile, storeSolutionFile } from './upload.ts';

interface SolutionFlags extends GlobalFlags {
  problem: number;
  source?: string;
  language?: string;
  name?: string;
  submission?: number;
  show?: string;
  remove?: string;
  wait: boolean;
  yes: boolean;
}

/** A daemon with no slots judges nothing. */
const LONGEST_WAIT_MS = 30_000;

const nameOfFile = (path: string): string =>
  fold(basename(path))
    .replace(/[^a-z\d_.+-]+/g, '-')
    .slice(-100)
    .replace(/^\W+/, '') || 'solution';

async function filesOf(source: string, { language, name }: SolutionFlags): Promise<SolutionFile[]> {
  const stats = statSync(source, { throwIfNoEntry: false });
  if (!stats) throw new UserError(`There is no file ${source}`);
  if (stats.isDirectory() || /\.(zip|kpp)$/i.test(source))
    return (await import('./prepare-problem.ts')).solutionsOfPackage(source);
  return [{ path: source, language: languageOf({ language, source }), name: name ?? nameOfFile(source) }];
}

/** As they are once all are judged, or after the longest wait. */
function onceJudged(client: Client, problem: number, names: string[]): Promise<SolutionView[]> {
  return new Promise((done, fail) => {
    let own: SolutionView[] = [];
    setTimeout(() => done(own), LONGEST_WAIT_MS).unref();
    const follow = ({ items }: { items: SolutionView[] }): void => {
      own = items.filter(({ name }) => names.includes(name));
      if (own.every(({ state }) => state !== 'waiting')) done(own);
    };
    client.subscribe('GET /problems/{problem}/solutions', { problem }, follow, fail);
  });
}

async function store({ client }: Session, flags: SolutionFlags): Promise<void> {
  const { problem, source, submission: fromSubmission, name } = flags;
  const stored: { name: string; message: string }[] = [];
  if (source === undefined)
    stored.push(await client.call('PUT /problems/{problem}/solution', { problem, fromSubmission, name }));
  else for (const file of await filesOf(source, flags)) stored.push(await storeSolutionFile(client, problem, file));
  const message = stored.map((each) => each.message).join('\n');
  if (!flags.json) console.log(message);
  const names = stored.map((each) => each.name);
  const solutions = flags.wait ? await onceJudged(client, problem, names) : [];
  if (flags.json || flags.wait)
    print(flags, { message, solutions }, () =>
      solutions.flatMap((each) => solutionLines(problem, each).map(printable)).join('\n'),
    );
}

async function handle(session: Session, flags: SolutionFlags): Promise<void> {
  const { problem, show, remove } = flags;
  if (show !== undefined) {
    const solution = await session.client.call('GET /problems/{problem}/solutions/{name}', { problem, name: show });
    const source = Buffer.from(solution.source, 'base64');
    if (!flags.json && !process.stdout.isTTY) return void process.stdout.write(source);
    return print(flags, solution, () => printableLines(toCleanBytes(source).toString().trimEnd()).join('\n'));
  }
  if (remove !== undefined) {
    await confirm(flags, `Remove the solution ${printable(remove)} of problem ${problem}? No copy is kept.`);
    return session.act('DELETE /problems/{problem}/solutions/{name}', { problem, name: remove });
  }
  if (flags.source !== undefined || flags.submission !== undefined) return store(session, flags);
  await session.list(
    'GET /problems/{problem}/solutions',
    { problem },
    {
      Name: (row) => row.name,
      Language: (row) => row.language,
      Slowest: (row) => formatMs(row.neededMs),
      Limit: (row) => formatMs(row.timeLimitMs),
      Suggested: (row) => formatMs(row.suggestedLimitMs),
      Result: solutionResult,
    },
  );
}

export function addSolutionCommand(cli: Cli): Cli {
  const name = { type: 'string', requiresArg: true } as const;
  return cli.command(
    'solution <problem> [source]',
    "Store your own solution, from a file or an ICPC package. With neither, list the problem's solutions",
    (command) =>
      command
        .positional('problem', idArgument('problem'))
        .positional('source', { type: 'string' })
        .options({
          ...LANGUAGE,
          submission: { ...numberOption('--submission', 'Take this submission as a solution'), conflicts: 'source' },
          name: { ...name, describe: "Its name, in place of the file's. It replaces a solution of that name" },
          show: { ...name, conflicts: ['source', 'submission', 'remove'], describe: 'Print the solution of this name' },
          remove: { ...name, conflicts: ['source', 'submission'], describe: 'Remove the solution of this name' },
          wait: { type: 'boolean', default: true, describe: 'Use --no-wait to return before it is judged' },
          ...YES,
        }),
    connected(handle),
  );
}
