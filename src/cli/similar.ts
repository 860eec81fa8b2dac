import { existsSync, writeFileSync } from 'node:fs';
import type { ComparedProblem, PairView, SimilarView } from '../control/api/similar.ts';
import type { Client } from '../control/client.ts';
import { LARGEST_WINDOW } from '../control/constants.ts';
import {
  authorName,
  CAUTION,
  groupLine,
  inOrderOfTime,
  percentOf,
  problemNotes,
  stateLines,
  timeBetween,
} from '../control/wording/similar.ts';
import { messageOf, UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { countOf, printable } from '../support/text.ts';
import { idArgument, numberOption, wholeNumber } from './options.ts';
import { ProgressBar } from './progress.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';

interface SimilarFlags extends GlobalFlags {
  assignment: number;
  with?: number[];
  problem?: number;
  limit?: number;
  last?: boolean;
  html?: string;
  pair?: string;
  mark?: string;
  unmark?: string;
}
type Which = Pick<SimilarFlags, 'assignment' | 'with' | 'problem'>;

const LIST = 'GET /assignments/{assignment}/similar';
const PAIRS_A_PROBLEM = 10;

async function compare(client: Client, { assignment, with: added }: Which): Promise<void> {
  const { note } = await client.call('POST /assignments/{assignment}/similar', { assignment, with: added });
  if (note) console.error(note);
  const bar = new ProgressBar(100, 'waiting for its turn');
  const ended = new Promise<SimilarView>((done, fail) => {
    const follow = (view: SimilarView): void => {
      if (view.state !== 'running') done(view);
      else bar.reach(Math.round(100 * (view.progress ?? 0)), 'comparing');
    };
    client.subscribe(LIST, { assignment, with: added, limit: 1 }, follow, fail);
  });
  const { state, error } = await ended.finally(() => bar.end());
  if (state === 'failed') throw new UserError(`The comparison failed: ${printable(error ?? '')}`);
}

function problemText(problem: ComparedProblem, pairs: PairView[], assignment: number): string {
  const { id, name, programs, strongPairs, groups } = problem;
  const lines = [
    `Problem ${id}, ${name}: ${countOf(programs, 'program')}, ${countOf(strongPairs, 'strong pair')}`,
    ...problemNotes(problem),
    ...groups.map((group) => groupLine(group, assignment)),
  ].map(printable);
  const rows = pairs.map((pair) => [
    pair.key,
    `${percentOf(pair.similarity)}${pair.doubt ? '?' : ''}${pair.isStrong ? ' strong' : ''}`,
    ...inOrderOfTime(pair).map((author) => authorName(author, assignment)),
    timeBetween(pair),
    pair.lookedAt?.by ?? '-',
  ]);
  if (rows.length > 0)
    lines.push(formatTable([['Pair', 'Similar', 'First', 'Second', 'Later by', 'Looked at'], ...rows]));
  if (strongPairs > rows.length) lines.push(`${countOf(strongPairs - rows.length, 'more strong pair')}; see --limit`);
  return lines.join('\n');
}

async function list(client: Client, which: Which, flags: SimilarFlags): Promise<void> {
  const view = await client.call(LIST, { ...which, limit: flags.json ? (flags.limit ?? LARGEST_WINDOW) : 1 });
  const paragraphs = [[view.name, ...stateLines(view)].map(printable).join('\n')];
  for (const problem of flags.json ? [] : view.problems) {
    const { items } = await client.call(LIST, { ...which, problem: problem.id, limit: flags.limit ?? PAIRS_A_PROBLEM });
    paragraphs.push(problemText(problem, items, which.assignment));
  }
  const [top] = view.items;
  if (top)
    paragraphs.push(
      `${CAUTION}\nTo read a pair: wecode similar ${which.assignment} --pair ${top.key} --html pair-${top.key}.html`,
    );
  else if (view.problems.length > 0) paragraphs.push('No similar programs were found.');
  else if (view.madeAt !== null) paragraphs.push("There was no student's submission to compare.");
  print(flags, view, () => paragraphs.join('\n\n'));
}

async function save(session: Session, which: Which, file: string, { pair, limit }: SimilarFlags): Promise<void> {
  const { html, pairs } = await session.client.call(`${LIST}/page`, { ...which, pair, limit });
  try {
    writeFileSync(file, html, { mode: 0o600 });
  } catch (error) {
    throw new UserError(`Cannot write ${file}: ${messageOf(error)}`);
  }
  session.printDone({ message: `Saved ${countOf(pairs, 'pair')} in ${file}`, count: pairs });
}

/** Otherwise a wrong choice would read as "nothing is similar". */
async function requireResult(client: Client, which: Which): Promise<void> {
  const { assignment, problem, with: added = [] } = which;
  const { state, madeAt, problems } = await client.call(LIST, { ...which, limit: 1 });
  if (state === 'none' && added.length > 0)
    throw new UserError(
      `There is no result with exactly those assignments; run "wecode similar ${assignment} --with ${added}"`,
    );
  if (madeAt !== null && problem !== undefined && problems.length === 0)
    throw new UserError(`Assignment ${assignment} has no compared program for problem ${problem}; leave --problem out`);
}

async function handle(session: Session, flags: SimilarFlags): Promise<void> {
  const { assignment, problem, mark, unmark, html } = flags;
  if (mark !== undefined)
    return session.act('PUT /assignments/{assignment}/similar/{pair}/mark', { assignment, pair: mark });
  if (unmark !== undefined)
    return session.act('DELETE /assignments/{assignment}/similar/{pair}/mark', { assignment, pair: unmark });
  if (flags.pair !== undefined && html === undefined) throw new UserError('--pair needs --html FILE');
  if (html !== undefined && !/\.html?$/i.test(html) && existsSync(html))
    throw new UserError(`${html} exists, and is no HTML file; give a name like exam.html`);
  const isNew = !flags.last && flags.pair === undefined;
  // After a run we name its own assignments, since somebody else may have asked for others meanwhile.
  const which = { assignment, problem, with: isNew ? (flags.with ?? []) : flags.with };
  if (isNew) await compare(session.client, which);
  await requireResult(session.client, which);
  await (html === undefined ? list(session.client, which, flags) : save(session, which, html, flags));
}

export function addSimilarCommand(cli: Cli): void {
  const text = { type: 'string', requiresArg: true } as const;
  const others = ['with', 'problem', 'limit', 'last', 'html', 'pair'];
  cli.command(
    'similar <assignment>',
    "Compare the students' programs, and list the most similar pairs and groups",
    (command) =>
      command.positional('assignment', idArgument('assignment')).options({
        with: {
          ...text,
          describe: 'Also compare with these assignments, like 2 or 2,5',
          coerce: (given: string | string[]) => String(given).split(',').map(wholeNumber('--with')),
        },
        last: { type: 'boolean', describe: 'Show the last result, and do not compare again' },
        problem: numberOption('--problem', 'Show only this problem, by id'),
        limit: {
          ...numberOption('--limit', 'Pairs to show', 1, LARGEST_WINDOW),
          defaultDescription: `${PAIRS_A_PROBLEM} a problem, or 20 in a file`,
        },
        html: { ...text, describe: 'Save the strong pairs, with their sources, in this file' },
        pair: { ...text, describe: 'With --html, save only this pair of the last result, like 12-15' },
        mark: { ...text, conflicts: [...others, 'unmark'], describe: 'Mark this pair as looked at' },
        unmark: { ...text, conflicts: others, describe: "Take this pair's mark off" },
      }),
    connected(handle),
  );
}
