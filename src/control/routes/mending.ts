import { nameOfProblem } from '../../problems/health.ts';
import { placeOfChecker } from '../../problems/mending/checker.ts';
import { earlierAnswer } from '../../problems/mending/earlier-answer.ts';
import { pausedProblems, setProblemPaused } from '../../problems/paused-problems.ts';
import type { VersionTest } from '../../problems/versions/version.ts';
import { HttpError } from '../../router/reply.ts';
import type * as api from '../api/mending.ts';
import { applyMend, previewMend } from '../mends/apply.ts';
import { editLines } from '../mends/preview.ts';
import { describeTest, listOffers } from '../queries/answer.ts';
import { listLimits } from '../queries/limits.ts';
import {
  answerOf,
  digestOfAnswer,
  findTest,
  healthOf,
  type ProblemNow,
  problemNow,
  toEdit,
} from '../queries/problem-now.ts';
import { findProblem } from '../queries/problems.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

export function mendingHandlers(services: Services): Handlers<typeof api> {
  const { db, queue } = services;
  const testNow = async (named: { problem: number; test: number }): Promise<{ now: ProblemNow; own: VersionTest }> => {
    const now = await problemNow(services, named.problem);
    return { now, own: findTest(now, named.test) };
  };
  const earlierOf = async (now: ProblemNow, test: VersionTest): Promise<Buffer> => {
    const earlier = await earlierAnswer(db, now, test);
    if (earlier === 'for another input')
      throw new HttpError(
        409,
        `The earlier answer of test ${test.number} was for another input; "wecode problem history ${now.problemId}" shows how to put back both`,
      );
    if (!earlier) throw new HttpError(409, `No earlier answer of test ${test.number} is kept`);
    return earlier;
  };
  /** Returns the problem's name. */
  const setPaused = async (id: number, isPaused: boolean): Promise<string> => {
    // A problem that was deleted while it was paused must still be resumable.
    const { name } = (await pausedProblems(db)).find((each) => each.id === id) ?? (await findProblem(db, id));
    await setProblemPaused(db, id, isPaused);
    queue.work();
    return nameOfProblem(id, name);
  };

  return {
    async 'GET /problems/{problem}/tests/{test}'(named, { me, scope }) {
      const { now, own } = await testNow(named);
      return { ...(await describeTest(services, now, own, scope)), whyReadOnly: await me.whyReadOnly(named.problem) };
    },

    async 'GET /problems/{problem}/tests/{test}/restore'(named) {
      const { now, own } = await testNow(named);
      return { lines: editLines(await answerOf(now, own), await earlierOf(now, own)), version: digestOfAnswer(own) };
    },

    async 'GET /problems/{problem}/tests/{test}/answer'(named) {
      const { now, own } = await testNow(named);
      return { content: (await toEdit(now, own.answer)) ?? '', version: digestOfAnswer(own), current: now.today.id };
    },

    async 'GET /problems/{problem}/tests/{test}/input'(named) {
      const { now, own } = await testNow(named);
      return { content: (await toEdit(now, own.input)) ?? '', current: now.today.id };
    },

    'GET /problems/{problem}/answers': async ({ problem }, { scope }) =>
      listOffers(services, await problemNow(services, problem), scope),

    async 'GET /problems/{problem}/checker'({ problem }, { me }) {
      const now = await problemNow(services, problem);
      const { name } = placeOfChecker(now.folder, now.version);
      const source = now.version.files.find((file) => file.name === name);
      return {
        name,
        content: await toEdit(now, source),
        diagnoses: (await healthOf(services, now)).diagnoses.filter(({ cause }) => cause === 'checker'),
        current: now.today.id,
        whyReadOnly: await me.whyReadOnly(problem),
      };
    },

    async 'GET /problems/{problem}/limits'({ problem }, { me }) {
      const now = await problemNow(services, problem);
      const limits = await listLimits(services, now);
      return { limits, current: now.today.id, whyReadOnly: await me.whyReadOnly(problem) };
    },

    'POST /problems/{problem}/preview': (asked, { me }) => previewMend(services, asked, me),

    'PUT /problems/{problem}/tests/{test}/answer': ({ problem, replaces, ...answer }, { me }) =>
      applyMend(services, { problem, mend: { part: 'answers', answers: [answer] }, replaces }, me),

    async 'POST /problems/{problem}/tests/{test}/restore'({ problem, test, replaces }, { me }) {
      const { now, own } = await testNow({ problem, test });
      const mend = { part: 'earlier answer', test, content: await earlierOf(now, own) } as const;
      return applyMend(services, { problem, mend, replaces: replaces ?? digestOfAnswer(own) }, me);
    },

    'PUT /problems/{problem}/answers': ({ problem, answers, replaces }, { me }) =>
      applyMend(services, { problem, mend: { part: 'answers', answers }, replaces }, me),

    'PUT /problems/{problem}/tests/{test}/input': ({ problem, test, content, replaces }, { me }) =>
      applyMend(services, { problem, mend: { part: 'input', test, content }, replaces }, me),

    'DELETE /problems/{problem}/tests/{test}': ({ problem, test, replaces }, { me }) =>
      applyMend(services, { problem, mend: { part: 'drop', test }, replaces }, me),

    'PUT /problems/{problem}/checker': ({ problem, content, replaces }, { me }) =>
      applyMend(services, { problem, mend: { part: 'checker', content }, replaces }, me),

    'PUT /problems/{problem}/limits/{language}': ({ problem, replaces, ...limits }, { me }) =>
      applyMend(services, { problem, mend: { part: 'limit', ...limits }, replaces }, me),

    async 'POST /problems/{problem}/pause'({ problem }) {
      return { message: `Paused ${await setPaused(problem, true)}; its items wait, and the others go on` };
    },

    'POST /problems/{problem}/resume': async ({ problem }) => ({
      message: `Resumed ${await setPaused(problem, false)}`,
    }),
  };
}
