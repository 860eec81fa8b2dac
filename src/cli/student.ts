import { readFileSync, statSync } from 'node:fs';
import type { Argv } from 'yargs';
import type { Page } from '../control/api/common.ts';
import type { MyAssignment, MyProblem, Tried } from '../control/api/students.ts';
import type { Evidence, ResultView } from '../control/api/submissions.ts';
import { Refused } from '../control/client.ts';
import { LARGEST_SUBMITTED_BYTES, LARGEST_WINDOW } from '../control/constants.ts';
import { formatScore } from '../control/wording/figures.ts';
import { describeGrade, formatPoints } from '../control/wording/results.ts';
import { VERDICT } from '../judge/types.ts';
import { showMoment } from '../schedule/dates.ts';
import { UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { printableLines } from '../support/text.ts';
import { describeProblem, fetchLargeFiles, saveProblem } from './my-problem.ts';
import { idArgument, LANGUAGE, languageOf, numberOption, pick, TEXT_ARGUMENT, WINDOW } from './options.ts';
import { describeEvidence, describeResult } from './output.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';

function describeAssignments({ items, timeZone }: Page<MyAssignment> & { timeZone: string }): string {
  const blocks = items.map(({ id, name, endsAt, late, takesWork, lateEndsAt, percentKeptNow, problems }) => {
    const rows = problems.map((each) => [
      `${each.id}`,
      each.name,
      `${each.points ?? '-'} of ${each.score}`,
      describeGrade(each),
    ]);
    const deadline = `${showMoment(endsAt, timeZone)} (${timeZone})`;
    const due = takesWork ? `Due ${deadline}; ${late}` : `Ended ${deadline}`;
    const lines = printableLines(`Assignment ${id}: ${name}\n${due}`);
    if (takesWork && lateEndsAt) lines.push(`Late work ends ${showMoment(lateEndsAt, timeZone)}`);
    if (takesWork && percentKeptNow !== 100) lines.push(`A submission now keeps ${percentKeptNow}% of its points`);
    return [...lines, formatTable([['Problem', 'Name', 'Your points', ''], ...rows])].join('\n');
  });
  return blocks.join('\n\n') || 'You have no open assignment.';
}

interface ProgramFlags {
  assignment: number;
  problem: number;
  source: string;
  language: string | undefined;
}

function programArguments(command: Cli): Argv<GlobalFlags & ProgramFlags> {
  return command
    .positional('assignment', idArgument('assignment'))
    .positional('problem', idArgument('problem'))
    .positional('source', TEXT_ARGUMENT)
    .options(LANGUAGE);
}

function programOf(flags: ProgramFlags): ProgramFlags & { language: string } {
  const { assignment, problem, source } = flags;
  const stats = statSync(source, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UserError(`There is no file ${source}`);
  if (stats.size > LARGEST_SUBMITTED_BYTES) throw new UserError(`${source} is larger than 256 KiB`);
  return { assignment, problem, language: languageOf(flags), source: readFileSync(source, 'base64') };
}

function describeTry({ status, compilerOutput, tests }: Tried): string {
  if (tests.length === 0) return printableLines(`${status}\n${compilerOutput}`).join('\n');
  return tests
    .map((run) => describeEvidence(`Sample ${run.sample}`, run, { isBrief: run.verdict === VERDICT.accepted }))
    .join('\n\n');
}

/** Undefined if no sample has failed, or if the submission is not the caller's own. */
async function firstFailedSample(
  { client }: Session,
  { submission, username }: ResultView,
): Promise<Evidence | undefined> {
  if (username !== client.me.username) return undefined;
  const own = await client.call('GET /my/submissions/{submission}', { submission }).catch((error: unknown) => {
    // A site with the web app has no such route.
    if (!(error instanceof Refused)) throw error;
  });
  const failed = own?.tests.find(({ isSample, verdict }) => isSample && verdict !== VERDICT.accepted);
  return failed && client.call('GET /submissions/{submission}/tests/{test}', { submission, test: Number(failed.name) });
}

async function printResult(session: Session, flags: GlobalFlags, result: ResultView): Promise<void> {
  print(flags, result, () => describeResult(result));
  const sample = flags.json ? undefined : await firstFailedSample(session, result);
  if (sample) console.log(`\n${describeEvidence(`Test ${sample.number} is a sample`, sample)}`);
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
          .option('save', {
            type: 'string',
            requiresArg: true,
            describe: 'Write them into this folder, for "wecode judge"',
          }),
      connected(async (session, flags) => {
        const read = (file?: string): Promise<MyProblem> =>
          session.client.call('GET /my/assignments/{assignment}/problems/{problem}', {
            assignment: flags.assignment,
            problem: flags.problem,
            file,
          });
        const problem = await read();
        if (flags.save) await fetchLargeFiles(problem, read);
        const text = flags.save ? saveProblem(problem, flags.save) : await describeProblem(problem);
        print(flags, problem, () => text);
      }),
    )
    .command(
      'try <assignment> <problem> <source>',
      'Run a program on the samples; it costs no attempt',
      programArguments,
      connected(async (session, flags) => {
        const tried = await session.client.call(
          'POST /my/assignments/{assignment}/problems/{problem}/try',
          programOf(flags),
        );
        print(flags, tried, () => describeTry(tried));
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
          return printResult(session, flags, result);
        }
        const { timeZone } = await session.client.call('GET /my/submissions', { limit: 1 });
        await session.list('GET /my/submissions', pick(flags, WINDOW), {
          Submission: (row) => row.submission,
          Sent: (row) => row.submittedAt && showMoment(row.submittedAt, timeZone),
          Assignment: (row) => row.assignment,
          Problem: (row) => row.problem,
          Verdict: (row) => (row.status.toLowerCase() === 'pending' ? 'Not judged yet' : (row.verdict ?? row.status)),
          Score: (row) => formatScore(row.score),
          Penalty: ({ points }) => (points?.percentKept === 100 ? '' : points && `${100 - (points.percentKept ?? 0)}%`),
          Points: ({ points }) => points && formatPoints(points),
          Counts: ({ isFinal, points }) => {
            if (!isFinal) return '';
            return points?.byHand ? 'no: graded by hand' : 'yes';
          },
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
      programArguments(command).options({
        user: { type: 'string', describe: 'Hand in for this user' },
        wait: { type: 'boolean', default: true, describe: 'Use --no-wait to return at once' },
      }),
    connected(async (session, flags) => {
      const body = { ...programOf(flags), user: flags.user };
      if (!flags.wait) return session.act('POST /submissions', body);
      const { id, message, isLate } = await session.client.call('POST /submissions', body);
      if (isLate) console.error(message);
      const result = await resultOf(session, id);
      await printResult(session, flags, result);
    }),
  );
}
