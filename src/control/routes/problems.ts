import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { changeCourse } from '../../course/models.ts';
import { beginUpload, findUpload, removeUpload, syncUpload, writeProblemFiles } from '../../course/problem-files.ts';
import { addProblem, removeProblem, updateProblem } from '../../course/problems.ts';
import { SAMPLES } from '../../course/statement.ts';
import type { Queryable } from '../../db/database.ts';
import { LARGEST_TEST_BYTES } from '../../judge/limits.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { countOf } from '../../support/text.ts';
import { callingReader, MANAGE_SITE, VIEW, withoutWebApp } from '../access.ts';
import { requireOwnProblem } from '../class-scope.ts';
import { base64, idParam, inputOf, title, WINDOW, wholeNumber } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { listProblems } from '../queries/scoreboards.ts';
import type { Services } from '../services.ts';

const part = z.strictObject({
  name: z
    .string()
    .max(255)
    .refine(
      (path) => !path.includes('\0') && path.split('/').every((each) => !/^\.{0,2}$/.test(each)),
      'must be a path inside the problem',
    ),
  content: base64,
  offset: wholeNumber(0, LARGEST_TEST_BYTES).optional(),
  executable: z.boolean().optional(),
});

const FIELDS = {
  name: title.optional(),
  timeLimitMs: wholeNumber(1, 3600_000).optional(),
  memoryLimitKb: wholeNumber(1, 2 ** 28).optional(),
  languages: z.array(z.string()).min(1).max(100).optional(),
  diffCommand: z.string().max(20).optional(),
  diffArguments: z.string().max(20).optional(),
  upload: z.string().optional(),
};

/** Writes the request's files into `folder`, and returns a message with their number. */
function writeParts(request: Request, folder: string): string {
  const { files } = inputOf(request, { files: z.array(part).max(1000) });
  writeProblemFiles(folder, files);
  return `Wrote ${countOf(files.length, 'file')}`;
}

export function addProblemRoutes(router: Router, { db, site, settings }: Services): void {
  const dataFolder = async (): Promise<string> => (await site.read(db)).assignmentsRoot;
  const uploadOf = async (id = ''): Promise<string> => {
    const folder = findUpload(await dataFolder(), id);
    if (!folder) throw new HttpError(404, 'There is no such upload; start a new one');
    return folder;
  };

  /** Runs a change to a problem. If `id` names an upload, `work` may move that folder into place as the problem's. */
  const change = async <Result>(
    id: string | undefined,
    work: (tx: Queryable, root: string, upload: string | undefined) => Promise<Result>,
  ): Promise<Result> => {
    const [root, upload] = [await dataFolder(), id === undefined ? undefined : await uploadOf(id)];
    if (upload) await syncUpload(upload);
    const result = await changeCourse(db, (tx) => work(tx, root, upload));
    // The upload is still there if it had to be copied to another disk.
    if (upload) await removeUpload(upload);
    return result;
  };
  const keptIn = (folder: string | undefined): string => (folder ? `. Its old files are kept in ${folder}` : '');

  router.get('/problems', VIEW, (request) => listProblems(db, inputOf(request, WINDOW)));

  router.group('/problems', { middleware: [...MANAGE_SITE.middleware, withoutWebApp(settings, 'Problems')] }, () => {
    router.post('/uploads', async (request) => {
      inputOf(request, {});
      return new Reply(201, { message: 'Began an upload', id: await beginUpload(await dataFolder()) });
    });
    router.put('/uploads/{upload}/files', async (request) => ({
      message: writeParts(request, await uploadOf(request.params.upload)),
    }));
    router.delete('/uploads/{upload}', async (request) => {
      await removeUpload(await uploadOf(request.params.upload));
      return { message: 'Removed the upload' };
    });

    router.post('/', async (request) => {
      const { timeLimitMs = 1000, memoryLimitKb = 256_000, ...input } = inputOf(request, { ...FIELDS, name: title });
      const id = await change(input.upload, (tx, root, upload) =>
        addProblem(tx, root, { ...input, timeLimitMs, memoryLimitKb, files: [], upload }),
      );
      const limits = `${timeLimitMs} ms and ${memoryLimitKb} KiB`;
      return new Reply(201, { message: `Added problem ${id}, ${input.name}`, note: `Its limits are ${limits}`, id });
    });
    router.patch('/{problem}', async (request): Promise<Done> => {
      const [id, input] = [idParam(request, 'problem'), inputOf(request, FIELDS)];
      await requireOwnProblem(db, id, callingReader(request));
      if (Object.keys(input).length === 0) throw new HttpError(400, 'Name something to change');
      const kept = await change(input.upload, (tx, root, upload) => updateProblem(tx, root, id, { ...input, upload }));
      const hasSamples = (folder: string): boolean => existsSync(join(folder, SAMPLES));
      const isBare = kept && hasSamples(kept) && !hasSamples(problemFolderOf(await dataFolder(), id));
      const samples = isBare ? '. It has no samples now; update it again with --samples' : '';
      return {
        message: `Updated problem ${id}; grades change only after "wecode rejudge --problem ${id}"${samples}${keptIn(kept)}`,
      };
    });
    router.delete('/{problem}', async (request): Promise<Done> => {
      const id = idParam(request, 'problem');
      await requireOwnProblem(db, id, callingReader(request));
      return {
        message: `Removed problem ${id}${keptIn(await change(undefined, (tx, root) => removeProblem(tx, root, id)))}`,
      };
    });

    router.put('/{problem}/files', async (request) => {
      const id = idParam(request, 'problem');
      await requireOwnProblem(db, id, callingReader(request));
      return { message: `${writeParts(request, problemFolderOf(await dataFolder(), id))} of problem ${id}` };
    });
  });
}
