import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

import type { Page } from '../control/api/common.ts';
import type { MyAssignment, MyProblem } from '../control/api/students.ts';
import type { ResultView } from '../control/api/submissions.ts';
import { LARGEST_SUBMITTED_BYTES, LARGEST_WINDOW } from '../control/constants.ts';
import { formatScore } from '../control/wording.ts';
import type { PublicFile } from '../course/statement.ts';
import { showMoment } from '../schedule/dates.ts';
import { UserError } from '../support/errors.ts';
import { groupBy } from '../support/group-by.ts';
import { formatTable } from '../support/table.ts';
import { countOf, printable, printableLines, toCleanBytes } from '../support/text.ts';
import { idArgument, LANGUAGE, languageOf, numberOption, pick, WINDOW } from './options.ts';
import type { Cli } from './session.ts';
import { connected, print, type Session } from './session.ts';
import { describeResult } from './watch.ts';

function describeAssignments({ items, timeZone }: Page<MyAssignment> & { timeZone: string }): string {
  const blocks = items.map(({ id, name, endsAt, late, takesWork, problems }) => {
    const rows = problems.map((each) => [`${each.id}`, each.name, `${each.points ?? '-'} of ${each.score}`]);
    const heading = `Assignment ${id}: ${name}\n${takesWork ? 'Due' : 'Ended'} ${showMoment(endsAt, timeZone)} (${timeZone})${takesWork ? `; ${late}` : ''}`;
    return `${printableLines(heading).join('\n')}\n${formatTable([['Problem', 'Name', 'Your points'], ...rows])}`;
  });
  return blocks.join('\n\n') || 'You have no open assignment.';
}

async function textOf({ name, content }: PublicFile): Promise<string> {
  if (content === null) return '(too large to send; ask your instructor for it)';
  if (/\.pdf$/i.test(name)) return '(a PDF; add --save FOLDER to get it)';
  const text = toCleanBytes(Buffer.from(content, 'base64')).toString();
  if (!/\.html$/i.test(name)) return text.trimEnd();
  return (await import('html-to-text')).htmlToText(text, { wordwrap: 100 }).trimEnd();
}

async function describeProblem({
  id,
  name,
  score,
  limits,
  statements,
  samples,
  images = [],
}: MyProblem): Promise<string> {
  const byLimits = groupBy(limits, ({ timeLimitMs, memoryLimitKb }) => `${timeLimitMs} ms and ${memoryLimitKb} KiB`);
  const parts = [
    [
      `Problem ${id}: ${printable(name)}, ${score} points`,
      ...byLimits.map(([limit, own]) => `${limit} for ${own.map(({ language }) => language).join(', ')}`),
    ].join('\n'),
    ...(statements.length > 0 ? statements.map(textOf) : ['It has no statement here.']),
    ...images.map((image) => `(The image ${image.name}; add --save FOLDER to get it)`),
    // Each input before its answer.
    ...groupBy(samples, (file) => file.name.replace(/\.[^.]*(\.statement|\.download)?$/, '')).flatMap(([, own]) =>
      own
        .sort((a, b) => Number(/\.in\b/.test(b.name)) - Number(/\.in\b/.test(a.name)))
        .map(async (file) => `--- Sample ${file.name}\n${await textOf(file)}`),
    ),
  ];
  return printableLines((await Promise.all(parts)).join('\n\n')).join('\n');
}

function saveFiles({ statements, samples, images = [] }: MyProblem, folder: string): string {
  const files = [...statements, ...samples, ...images].filter(({ content }) => content !== null);
  mkdirSync(folder, { recursive: true });
  for (const { name, content } of files) writeFileSync(join(folder, basename(name)), content ?? '', 'base64');
  return `Saved ${countOf(files.length, 'file')} in ${folder}`;
}

function addMyCommands(cli: Cli): Cli {
  return cli
    .command(
      ['assignments', '$0'],
      'Your open assignments, with your deadlines and points',
      (command) => command,
      connected(async (session, flags) => {
        const page = await session.client.call('GET /my/assignments', {
          limit: LARGEST_WINDOW,
        });
        print(flags, page, () => describeAssignments(page));
      }),
    )
    .command(
      'problem <assignment> <problem>',
      "A problem's statement and sample tests",
      (command) =>
        command
          .positional('assignment', idArgument('assignment'))
          .positional('problem', idArgument('problem'))
          .option('save', { type: 'string', requiresArg: true, describe: 'Write them into this folder' }),
      connected(async (session, flags) => {
        const problem = await session.client.call('GET /my/assignments/{assignment}/problems/{problem}', {
          assignment: flags.assignment,
          problem: flags.problem,
        });
        const text = flags.save ? saveFiles(problem, flags.save) : await describeProblem(problem);
        print(flags, problem, () => text);
      }),
    )
    .command(
      'results [submission]',
      'Your submissions, or the tests of one',
      (command) =>
        command.positional('submission', numberOption('The submission', "The submission's id")).options(WINDOW),
      connected(async (session, flags) => {
        if (flags.submission !== undefined) {
          const result = await session.client.call('GET /submissions/{submission}/result', {
            submission: flags.submission,
          });
          return print(flags, result, () => describeResult(result));
        }
        const { timeZone } = await session.client.call('GET /my/submissions', { limit: 1 });
        await session.list('GET /my/submissions', pick(flags, WINDOW), {
          Submission: (row) => row.submission,
          Sent: (row) => row.submittedAt && showMoment(row.submittedAt, timeZone),
          Assignment: (row) => row.assignment,
          Problem: (row) => row.problem,
          Verdict: (row) => (row.status.toLowerCase() === 'pending' ? 'Not judged yet' : (row.verdict ?? row.status)),
          Score: (row) => formatScore(row.score),
          Counts: (row) => (row.isFinal ? 'yes' : ''),
        });
      }),
    );
}

function resultOf({ client }: Session, id: number): Promise<ResultView> {
  return new Promise((done, fail) =>
    client.subscribe(
      'GET /submissions/{submission}/result',
      { submission: id },
      (result) => result.status.toLowerCase() !== 'pending' && done(result),
      fail,
    ),
  );
}

export function addStudentCommands(cli: Cli): void {
  cli.command('my', 'Your assignments, problems and results', addMyCommands);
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
      if (!flags.wait) return session.act('POST /submissions', body);
      const { id, message, isLate } = await session.client.call('POST /submissions', body);
      if (isLate) console.error(message);
      const result = await resultOf(session, id);
      print(flags, result, () => describeResult(result));
    }),
  );
}
