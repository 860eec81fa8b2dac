import type { Scope } from '../../grades/scope.ts';
import { placeOfChecker, tryChecker, withChecker } from '../../problems/mending/checker.ts';
import { dropTest } from '../../problems/mending/drop.ts';
import { placeOfAnswer, withContents } from '../../problems/mending/files.ts';
import { nameTests } from '../../problems/solutions/wording.ts';
import { readHistory } from '../../problems/versions/history.ts';
import type { Rewrite } from '../../problems/versions/rewrite.ts';
import { readVersion, type VersionTest } from '../../problems/versions/version.ts';
import { HttpError } from '../../router/reply.ts';
import { printable, toCleanBytes, truncate } from '../../support/text.ts';
import type { CheckedMend } from '../api/mending.ts';
import { ALL_LANGUAGES } from '../constants.ts';
import { answerOf, findTest, type ProblemNow } from '../queries/problem-now.ts';
import type { Services } from '../services.ts';
import { shortVersion } from '../wording/outdated.ts';
import { type Asked, cleaned, newAnswers } from './answers.ts';

/** An earlier answer comes back byte for byte. */
export type AnyMend = CheckedMend | { part: 'earlier answer'; test: number; content: Buffer };
type Of<Part> = Extract<AnyMend, { part: Part }>;

/** The version that a mend wants, and the words for it. */
export interface Draft extends Rewrite {
  question: string;
  /** It is followed by `of problem 2`. */
  did: string;
  /** The refusal if it would change nothing. */
  ifSame: string;
  /** What else the operator should know, in sentences. */
  notes?: string[];
}

const LONGEST_LIST = 30;

function withAnswers(
  { version, folder }: ProblemNow,
  answers: { test: VersionTest; content: Buffer }[],
): Rewrite & { ifSame: string; subject: string } {
  const changes = answers.map(({ test, content }) => ({ place: placeOfAnswer(folder, test), content }));
  const numbers = answers.map(({ test }) => test.number).sort((a, b) => a - b);
  const subject = `answer${numbers.length > 1 ? 's' : ''} of ${truncate(nameTests(numbers), LONGEST_LIST)}`;
  return { ...withContents(version, changes), subject, ifSame: `That is already the ${subject}` };
}

async function draftAnswers(services: Services, now: ProblemNow, asked: Asked, scope: Scope): Promise<Draft> {
  const { subject, ...draft } = withAnswers(now, await newAnswers(services, now, asked, scope));
  const only = <Value>(values: Value[]): Value | undefined => (new Set(values).size === 1 ? values[0] : undefined);
  const take = (asking: string, taken: string): Draft => ({
    ...draft,
    question: `Take ${asking} as the ${subject}?`,
    did: `Took ${taken} as the ${subject}`,
  });
  if (asked.every(({ fromSubmission }) => fromSubmission !== undefined)) {
    const submission = only(asked.map(({ fromSubmission }) => fromSubmission));
    return take("the students' output", submission ? `the output of submission ${submission}` : "the students' output");
  }
  if (asked.every(({ fromSolution }) => fromSolution !== undefined))
    return take(
      "your solution's output",
      `the output of ${only(asked.map((each) => each.fromSolution)) ?? 'solutions'}`,
    );
  return { ...draft, question: `Replace the ${subject}?`, did: `Edited the ${subject}` };
}

async function draftInput(now: ProblemNow, { test: number, content }: Of<'input'>): Promise<Draft> {
  const test = findTest(now, number);
  const { input } = test;
  const startOfAnswer = (await answerOf(now, test)).subarray(0, 1000);
  const answer = toCleanBytes(startOfAnswer).toString().trim().replace(/\s+/g, ' ');
  const clean = cleaned('input', content, await now.contents.read(input));
  return {
    ...withContents(now.version, [{ place: input, content: clean }]),
    question: `Replace the input of test ${number}?`,
    did: `Edited the input of test ${number}`,
    ifSame: `That is already the input of test ${number}`,
    notes: [`Its answer stays, so check that it still fits: "${printable(truncate(answer, 24))}".`],
  };
}

async function draftChecker({ builtin }: Services, { folder, version }: ProblemNow, given: Buffer): Promise<Draft> {
  const content = toCleanBytes(given);
  const place = placeOfChecker(folder, version);
  if (content.toString().trim() === '') throw new HttpError(400, 'The new checker is empty');
  const isNew = !version.files.some(({ name }) => name === place.name);
  return {
    ...withChecker(folder, version, content),
    question: isNew ? `Let this ${place.name} decide on all outputs?` : `Replace the checker, ${place.name}?`,
    did: `${isNew ? 'Added' : 'Edited'} the checker`,
    ifSame: 'That is already the checker',
    notes: await tryChecker(builtin, folder, place, content),
  };
}

function draftLimit({ problemId, version }: ProblemNow, { language, timeLimitMs, memoryLimitKb }: Of<'limit'>): Draft {
  if (timeLimitMs === undefined && memoryLimitKb === undefined)
    throw new HttpError(400, 'Send timeLimitMs, memoryLimitKb or both');
  const extension = language.toLowerCase();
  const isAll = extension === ALL_LANGUAGES;
  if (!isAll && !version.limits.some((each) => each.extension === extension)) {
    const taken = version.limits.map((each) => each.extension).join(', ') || 'no language';
    throw new HttpError(404, `Problem ${problemId} does not take ${language}; it takes ${taken}`);
  }
  const chosen = (old: number, given = old): number => (isAll ? Math.max(old, given) : given);
  const limits = version.limits.map((own) =>
    isAll || own.extension === extension
      ? {
          ...own,
          timeLimitMs: chosen(own.timeLimitMs, timeLimitMs),
          memoryLimitKb: chosen(own.memoryLimitKb, memoryLimitKb),
        }
      : own,
  );
  const amounts = [timeLimitMs && `${timeLimitMs} ms`, memoryLimitKb && `${memoryLimitKb} KiB`];
  const amount = (isAll ? 'at least ' : '') + amounts.filter(Boolean).join(' and ');
  return {
    wanted: { ...version, limits },
    question: `Give ${extension} programs ${amount}?`,
    did: `Gave ${extension} programs ${amount} on each test`,
    ifSame: `Nothing was changed: ${extension} programs already have ${amount}`,
  };
}

async function draftDrop(now: ProblemNow, number: number): Promise<Draft> {
  findTest(now, number);
  return {
    ...(await dropTest(now.folder, now.version, number)),
    question: `Drop test ${number}?`,
    did: `Dropped test ${number}`,
    ifSame: `Test ${number} is already dropped`,
  };
}

async function draftRestore({ db }: Services, { problemId }: ProblemNow, start: string): Promise<Draft> {
  const ids = new Set((await readHistory(db, problemId)).map(({ version }) => version));
  const [id, ...others] = [...ids].filter((each) => each.startsWith(start.toLowerCase()));
  if (others.length > 0) throw new HttpError(400, `Several versions begin with ${start}; give more of it`);
  const wanted = id === undefined ? undefined : await readVersion(db, id);
  if (!wanted)
    throw new HttpError(
      404,
      `Problem ${problemId} has no version ${start}; "wecode problem history ${problemId}" lists them`,
    );
  const name = shortVersion({ version: start });
  return {
    wanted,
    question: `Put back version ${name} of problem ${problemId}?`,
    did: `Put back version ${name}`,
    ifSame: `Problem ${problemId} is already at that version`,
  };
}

/** Changes no file of the problem. */
export async function draftMend(services: Services, now: ProblemNow, mend: AnyMend, scope: Scope): Promise<Draft> {
  switch (mend.part) {
    case 'answers':
      return draftAnswers(services, now, mend.answers, scope);
    case 'earlier answer': {
      const { subject, ...draft } = withAnswers(now, [{ test: findTest(now, mend.test), content: mend.content }]);
      return { ...draft, question: `Put back the earlier ${subject}?`, did: `Put back the earlier ${subject}` };
    }
    case 'input':
      return draftInput(now, mend);
    case 'checker':
      return draftChecker(services, now, mend.content);
    case 'limit':
      return draftLimit(now, mend);
    case 'drop':
      return draftDrop(now, mend.test);
    case 'version':
      return draftRestore(services, now, mend.version);
  }
}
