import { join } from 'node:path';
import type { Scope } from '../../grades/scope.ts';
import { VERDICT } from '../../judge/types.ts';
import { agreementOn, type Health, isSuspect } from '../../problems/health.ts';
import { earlierAnswer } from '../../problems/mending/earlier-answer.ts';
import type { VersionTest } from '../../problems/versions/version.ts';
import { toPlainBytes } from '../../support/text.ts';
import type { Output } from '../api/index.ts';
import type { AnswerView } from '../api/mending.ts';
import type { Services } from '../services.ts';
import { viewDifference } from './difference.ts';
import { excerptOf, excerptOfFile } from './evidence.ts';
import { outputOfSubmission, type SolutionRun, solutionRuns } from './outputs.ts';
import { answerOf, digestOfAnswer, healthOf, type ProblemNow } from './problem-now.ts';

const MOST_TRIED = 20;

/** What is known of a problem's tests, within the caller's scope. */
interface Known {
  now: ProblemNow;
  health: Health;
  runs: SolutionRun[];
  scope: Scope;
}

async function knownOf(services: Services, now: ProblemNow, scope: Scope): Promise<Known> {
  return { now, scope, health: await healthOf(services, now), runs: await solutionRuns(services, now) };
}

const blames = ({ diagnoses }: Health, cause: string, test: number): boolean =>
  diagnoses.some((each) => each.cause === cause && each.tests.includes(test));

async function commonOutput(
  services: Services,
  { now, health, scope }: Known,
  test: VersionTest,
): Promise<{ students: number; submission: number; output: Buffer } | undefined> {
  const { students = 0, submissions = [] } = agreementOn(health, test.number) ?? {};
  for (const submission of submissions.slice(0, MOST_TRIED)) {
    const found = await outputOfSubmission(services, now, test, { submission, scope });
    if (found?.isOfToday) return { students, submission, output: found.output };
  }
  return undefined;
}

/** Undefined if nothing speaks against the output on which students agree. */
function whyNotOffered({ health, runs }: Known, test: number): string | undefined {
  if (!agreementOn(health, test)) return `No wrong output on test ${test} is shared by several students`;
  if (blames(health, 'input', test)) return 'The input is suspect: their output would reward only some programs';
  if (blames(health, 'answer', test)) return undefined;
  const passing = runs.find((run) => run.test === test && run.verdict === VERDICT.accepted);
  if (passing) return `Test ${test} is not suspect: your solution ${passing.name} passes it`;
  const hasPasses = health.groupsOn(test).some(({ outcome }) => outcome === 'passed');
  return hasPasses ? `Test ${test} is not suspect: other students pass it` : undefined;
}

/** A test as it is now, beside what students and a solution print on it. */
export async function describeTest(
  services: Services,
  now: ProblemNow,
  test: VersionTest,
  scope: Scope,
): Promise<Omit<AnswerView, 'whyReadOnly'>> {
  const { number } = test;
  const known = await knownOf(services, now, scope);
  const { health } = known;
  const expected = toPlainBytes(await answerOf(now, test));
  const beside = async (
    output: Buffer | undefined,
  ): Promise<Pick<AnswerView['common'] & {}, 'output' | 'difference'>> => ({
    output: excerptOf(output, output?.length ?? 0),
    difference: output ? await viewDifference(expected, output, undefined) : null,
  });
  const common = await commonOutput(services, known, test);
  const run = known.runs.find((each) => each.test === number);
  const notAtHand = "The outputs that agree are another class's, older than an edit, or no longer kept";
  return {
    problem: now.problemId,
    number,
    version: digestOfAnswer(test),
    canRestore: Buffer.isBuffer(await earlierAnswer(services.db, now, test)),
    input: await excerptOfFile(join(now.folder, test.input.name)),
    expected: excerptOf(expected, expected.length),
    isSuspect: isSuspect(health, number),
    groups: health.groupsOn(number).map(({ outcome, students, languages }) => ({
      outcome,
      students,
      languages,
    })),
    diagnoses: health.diagnoses.filter(({ tests }) => tests.includes(number)),
    common: common ? { ...common, ...(await beside(common.output)) } : null,
    whyNotTaken: whyNotOffered(known, number) ?? (common ? null : notAtHand),
    solution: run
      ? {
          name: run.name,
          verdict: run.verdict,
          mayBeTaken: run.verdict === VERDICT.wrong,
          ...(await beside(run.output())),
        }
      : null,
  };
}

type Offers = Output<'GET /problems/{problem}/answers'>;

export async function listOffers(services: Services, now: ProblemNow, scope: Scope): Promise<Offers> {
  const known = await knownOf(services, now, scope);
  const offers: Offers = { students: [], solution: [] };
  for (const test of now.tests) {
    const { number } = test;
    const run = known.runs.find((each) => each.test === number);
    if (run?.verdict === VERDICT.wrong) offers.solution.push({ test: number, fromSolution: run.name });
    if (!blames(known.health, 'answer', number) || whyNotOffered(known, number)) continue;
    const common = await commonOutput(services, known, test);
    if (common) offers.students.push({ test: number, fromSubmission: common.submission });
  }
  return offers;
}
