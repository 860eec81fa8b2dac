import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { sql } from '../../db/sql.ts';
import type { AnswerFile } from '../../problems/answers.ts';
import { replaceAnswer } from '../../problems/answers.ts';
import { nameOfProblem } from '../../problems/health.ts';
import { pausedProblems, setProblemPaused } from '../../problems/paused-problems.ts';
import { HttpError } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { hasForeignLines, toCleanBytes, toPlainBytes } from '../../support/text.ts';
import { callingReader, MANAGE, MANAGE_SITE, VIEW } from '../access.ts';
import { base64, idParam, inputOf, LIST, wholeNumber } from '../input.ts';
import { editLines } from '../mending-wording.ts';
import type { Done } from '../protocol/common.ts';
import { LARGEST_EDITED_BYTES } from '../protocol/common.ts';
import type { RestoreView } from '../protocol/problems.ts';
import { describeAnswer, findAnswer, recordedOutput } from '../queries/answer.ts';
import { describeHealth, listProblemHealth } from '../queries/health.ts';
import type { Services } from '../services.ts';

async function earlierOf({ kept: [path], test }: AnswerFile): Promise<Buffer> {
  if (!path) throw new HttpError(409, `No earlier answer of test ${test.number} is kept`);
  return readFile(path);
}

export function addMendingRoutes(router: Router, services: Services): void {
  const { db, site, queue } = services;
  const answerOf = (request: Request): Promise<AnswerFile> =>
    findAnswer(services, idParam(request, 'problem'), idParam(request, 'test'), callingReader(request));
  const replace = async (
    answer: AnswerFile,
    content: Buffer,
    replaces: string | undefined,
    did: string,
  ): Promise<Done> => {
    const kept = await replaceAnswer(db, (await site.read(db)).assignmentsRoot, answer, content, replaces);
    const { problemId, test } = answer;
    return {
      message: `${did} test ${test.number} of problem ${problemId}; grades change only after a rejudge. The file it replaced is kept as ${kept}`,
    };
  };
  const replaces = z.string().max(64).optional();

  router.group('/problems', VIEW, () => {
    router.get('/health', (request) => listProblemHealth(services, inputOf(request, LIST)));
    router.get('/{problem}/health', (request) => describeHealth(services, idParam(request, 'problem')));
    router.get('/{problem}/tests/{test}', async (request) =>
      describeAnswer(services, await answerOf(request), callingReader(request)),
    );
    router.get('/{problem}/tests/{test}/restore', async (request): Promise<RestoreView> => {
      const answer = await answerOf(request);
      const earlier = await earlierOf(answer);
      const isLong = Math.max(earlier.length, answer.content.length) > LARGEST_EDITED_BYTES;
      return {
        lines: isLong ? [`It is the file ${answer.kept[0]}.`] : editLines(answer.content, earlier),
        version: answer.version,
      };
    });
    router.get('/{problem}/tests/{test}/answer', async (request) => {
      const { content, version, path } = await answerOf(request);
      if (content.length > LARGEST_EDITED_BYTES)
        throw new HttpError(
          413,
          `The answer is larger than ${LARGEST_EDITED_BYTES} bytes; edit ${path} on the daemon's host`,
        );
      return { content: content.toString('base64'), version };
    });
  });

  for (const action of ['pause', 'resume']) {
    router.post(`/problems/{problem}/${action}`, MANAGE, async (request): Promise<Done> => {
      const id = idParam(request, 'problem');
      inputOf(request, {});
      const problem = await db.first<{ name: string }>(sql`SELECT name FROM problems WHERE id = ${id}`);
      // A problem that was deleted while it was paused must still be resumable.
      if (!problem && !(await pausedProblems(db)).some((each) => each.id === id))
        throw new HttpError(404, `There is no problem ${id}`);
      await setProblemPaused(db, id, action === 'pause');
      queue.work();
      const name = nameOfProblem(id, problem?.name);
      return {
        message: action === 'pause' ? `Paused ${name}; its items wait, and the others go on` : `Resumed ${name}`,
      };
    });
  }

  router.group('/problems/{problem}/tests/{test}', MANAGE_SITE, () => {
    router.put('/answer', async (request) => {
      const input = inputOf(request, {
        content: base64.optional(),
        fromSubmission: wholeNumber().optional(),
        replaces,
      });
      const { content, fromSubmission } = input;
      if ((content === undefined) === (fromSubmission === undefined))
        throw new HttpError(400, 'Send either content or fromSubmission');
      const answer = await answerOf(request);
      if (content && !isUtf8(toPlainBytes(content)) && isUtf8(toPlainBytes(answer.content)))
        throw new HttpError(400, 'The new answer is in a legacy code page; save it as UTF-8');
      // An editor's line ends would fail every program where the comparison is exact.
      if (content)
        return replace(
          answer,
          (hasForeignLines(answer.content) ? toPlainBytes : toCleanBytes)(content),
          input.replaces,
          'Edited the answer of',
        );
      const output = await recordedOutput(services, answer, fromSubmission ?? 0, callingReader(request));
      if (!output) throw new HttpError(404, `No output of submission ${fromSubmission} is recorded for this test`);
      return replace(
        answer,
        output,
        input.replaces,
        `Took the output of submission ${fromSubmission} as the answer of`,
      );
    });
    router.post('/restore', async (request) => {
      const [input, answer] = [inputOf(request, { replaces }), await answerOf(request)];
      return replace(answer, await earlierOf(answer), input.replaces, 'Put back the earlier answer of');
    });
  });
}
