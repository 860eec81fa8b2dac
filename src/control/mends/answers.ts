import { isUtf8 } from 'node:buffer';
import type { Scope } from '../../grades/scope.ts';
import { readIcpcSettings } from '../../judge/problem/icpc-settings.ts';
import { openProblem } from '../../judge/problem/problem.ts';
import { VERDICT } from '../../judge/types.ts';
import { judgeAgain, readSolutions } from '../../problems/solutions/solutions.ts';
import type { VersionTest } from '../../problems/versions/version.ts';
import { HttpError } from '../../router/reply.ts';
import { hasForeignLines, toCleanBytes, toPlainBytes } from '../../support/text.ts';
import type { CheckedMend } from '../api/mending.ts';
import { outputOfSubmission, type SolutionRun, solutionRuns } from '../queries/outputs.ts';
import { answerOf, findTest, type ProblemNow } from '../queries/problem-now.ts';
import type { Services } from '../services.ts';

// Where the content of a new answer comes from.

export type Asked = Extract<CheckedMend, { part: 'answers' }>['answers'];

/** What somebody saved in an editor, as it is stored in place of `old`. */
export function cleaned(what: string, content: Buffer, old: Buffer): Buffer {
  if (!isUtf8(toPlainBytes(content)) && isUtf8(toPlainBytes(old)))
    throw new HttpError(400, `The new ${what} is in a legacy code page; save it as UTF-8`);
  // An editor's line ends would fail every program where the comparison is exact.
  return hasForeignLines(toPlainBytes(old)) ? toPlainBytes(content) : toCleanBytes(content);
}

async function fromSubmission(
  services: Services,
  now: ProblemNow,
  test: VersionTest,
  asked: { submission: number; scope: Scope },
): Promise<Buffer> {
  const found = await outputOfSubmission(services, now, test, asked);
  if (!found) throw new HttpError(404, `No output of submission ${asked.submission} is recorded for this test`);
  if (found.isOfToday) return found.output;
  throw new HttpError(
    409,
    `The output of submission ${asked.submission} is not known to be for today's input, template and toolchain; rejudge it first`,
  );
}

async function fromSolution(
  { db, settings }: Services,
  { problemId, folder }: ProblemNow,
  runs: SolutionRun[],
  { name, test }: Pick<SolutionRun, 'name' | 'test'>,
): Promise<Buffer> {
  const refusal = (why: string): HttpError => new HttpError(409, `The solution ${name} ${why}`);
  if (readIcpcSettings(openProblem(folder))?.isInteractive)
    throw refusal('talks to a validator, so its output is no answer');
  const run = runs.find((each) => each.name === name && each.test === test);
  if (!run) {
    const solution = (await readSolutions(db, problemId)).find((each) => each.name === name);
    if (!solution)
      throw new HttpError(
        404,
        `Problem ${problemId} has no solution ${name}; "wecode problem solution ${problemId}" lists them`,
      );
    throw solution.isCurrent
      ? refusal(`did not run on test ${test}; "wecode problem solution ${problemId}" shows its result`)
      : refusal("has not been judged on today's version yet; try again shortly");
  }
  if (run.verdict !== VERDICT.wrong && run.verdict !== VERDICT.accepted)
    throw refusal(`got ${run.verdict} on test ${test}, so its output is no answer`);
  const output = run.output();
  if (output) return output;
  if (run.isTooLarge)
    throw refusal(`prints too much on test ${test} to be recorded; copy the answer on the daemon's host`);
  if (settings.recordsMegabytes === 0) throw refusal('has no recorded output; raise the setting recordsMegabytes');
  await judgeAgain(db, problemId, name);
  throw refusal('is judged again, since its output is no longer kept; try again shortly');
}

export async function newAnswers(
  services: Services,
  now: ProblemNow,
  asked: Asked,
  scope: Scope,
): Promise<{ test: VersionTest; content: Buffer }[]> {
  if (new Set(asked.map(({ test }) => test)).size < asked.length) throw new HttpError(400, 'Name each test only once');
  const runs = asked.some((each) => each.fromSolution !== undefined) ? await solutionRuns(services, now) : [];
  const answers = [];
  for (const { test: number, content, fromSubmission: submission, fromSolution: name } of asked) {
    if ([content, submission, name].filter((source) => source !== undefined).length !== 1)
      throw new HttpError(400, 'Send either content, fromSubmission or fromSolution');
    const test = findTest(now, number);
    if (content) answers.push({ test, content: cleaned('answer', content, await answerOf(now, test)) });
    if (submission !== undefined)
      answers.push({ test, content: await fromSubmission(services, now, test, { submission, scope }) });
    if (name !== undefined)
      answers.push({ test, content: await fromSolution(services, now, runs, { name, test: number }) });
  }
  return answers;
}
