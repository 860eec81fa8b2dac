import { isUtf8 } from 'node:buffer';
import { type AnswerFile, earlierAnswer, replaceAnswer } from '../../problems/answers.ts';
import { nameOfProblem } from '../../problems/health.ts';
import { pausedProblems, setProblemPaused } from '../../problems/paused-problems.ts';
import { HttpError } from '../../router/reply.ts';
import { hasForeignLines, toCleanBytes, toPlainBytes } from '../../support/text.ts';
import type { Done } from '../api/common.ts';
import type * as api from '../api/mending.ts';
import { LARGEST_EDITED_BYTES } from '../constants.ts';
import { editLines } from '../mending-wording.ts';
import type { Policy } from '../policy.ts';
import { describeAnswer, findAnswer, recordedOutput, withOldOutput } from '../queries/answer.ts';
import { effectOfEdit } from '../queries/outdated.ts';
import { findProblem } from '../queries/problems.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

export function mendingHandlers(services: Services): Handlers<typeof api> {
  const { db, site, queue, versions } = services;
  const earlierOf = async (answer: AnswerFile): Promise<Buffer> => {
    const { assignmentsRoot } = await site.read(db);
    await versions.take(assignmentsRoot, answer.problemId);
    const earlier = await earlierAnswer(db, assignmentsRoot, answer);
    if (earlier === 'for another input')
      throw new HttpError(
        409,
        `The earlier answer of test ${answer.test.number} was for another input; "wecode problem history ${answer.problemId}" shows how to put back both`,
      );
    if (!earlier) throw new HttpError(409, `No earlier answer of test ${answer.test.number} is kept`);
    return earlier;
  };
  const replace = async (
    answer: AnswerFile,
    content: Buffer,
    replaces: string | undefined,
    did: string,
    me: Policy,
  ): Promise<Done> => {
    const { problemId, test } = answer;
    const { assignmentsRoot } = await site.read(db);
    const before = await versions.take(assignmentsRoot, problemId);
    if (before) await versions.keep(assignmentsRoot, problemId, before);
    const kept = await replaceAnswer(db, assignmentsRoot, answer, content, replaces);
    await versions.take(assignmentsRoot, problemId);
    const { advice } = await effectOfEdit(services, problemId, await me.readable());
    return {
      message: `${did} test ${test.number} of problem ${problemId}. ${advice}. The file it replaced is kept as ${kept}`,
    };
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
    async 'GET /problems/{problem}/tests/{test}'(test, { me, scope }) {
      const view = await describeAnswer(services, await findAnswer(services, test), scope);
      return { ...view, whyReadOnly: await me.whyReadOnly(test.problem) };
    },

    async 'GET /problems/{problem}/tests/{test}/restore'(test) {
      const answer = await findAnswer(services, test);
      const earlier = await earlierOf(answer);
      const isLong = Math.max(earlier.length, answer.content.length) > LARGEST_EDITED_BYTES;
      return {
        lines: isLong ? [`It has ${earlier.length} bytes, too many to show.`] : editLines(answer.content, earlier),
        version: answer.version,
      };
    },

    async 'GET /problems/{problem}/tests/{test}/answer'(test) {
      const { content, version, path } = await findAnswer(services, test);
      if (content.length > LARGEST_EDITED_BYTES)
        throw new HttpError(
          413,
          `The answer is larger than ${LARGEST_EDITED_BYTES} bytes; edit ${path} on the daemon's host`,
        );
      return { content: content.toString('base64'), version };
    },

    async 'PUT /problems/{problem}/tests/{test}/answer'({ content, fromSubmission, replaces, ...test }, { me }) {
      if ((content === undefined) === (fromSubmission === undefined))
        throw new HttpError(400, 'Send either content or fromSubmission');
      const answer = await findAnswer(services, test);
      if (content) {
        if (!isUtf8(toPlainBytes(content)) && isUtf8(toPlainBytes(answer.content)))
          throw new HttpError(400, 'The new answer is in a legacy code page; save it as UTF-8');
        // An editor's line ends would fail every program where the comparison is exact.
        const clean = hasForeignLines(answer.content) ? toPlainBytes(content) : toCleanBytes(content);
        return replace(answer, clean, replaces, 'Edited the answer of', me);
      }
      const { output, isOfTodaysInput } =
        (await recordedOutput(services, answer, fromSubmission ?? 0, await me.readable())) ?? {};
      if (!output) throw new HttpError(404, `No output of submission ${fromSubmission} is recorded for this test`);
      if (!isOfTodaysInput || (await withOldOutput(services, answer, [fromSubmission ?? 0])).length > 0)
        throw new HttpError(
          409,
          `The output of submission ${fromSubmission} is not known to be for today's input, template and toolchain; rejudge it first`,
        );
      return replace(answer, output, replaces, `Took the output of submission ${fromSubmission} as the answer of`, me);
    },

    async 'POST /problems/{problem}/tests/{test}/restore'({ replaces, ...test }, { me }) {
      const answer = await findAnswer(services, test);
      return replace(answer, await earlierOf(answer), replaces, 'Put back the earlier answer of', me);
    },

    async 'POST /problems/{problem}/pause'({ problem }) {
      return { message: `Paused ${await setPaused(problem, true)}; its items wait, and the others go on` };
    },

    'POST /problems/{problem}/resume': async ({ problem }) => ({
      message: `Resumed ${await setPaused(problem, false)}`,
    }),
  };
}
