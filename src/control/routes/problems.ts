import { z } from 'zod';
import { addProblem } from '../../course/add.ts';
import { beginUpload, findUpload, removeUpload, syncUpload, writeProblemFiles } from '../../course/problem-files.ts';
import { LARGEST_TEST_BYTES } from '../../judge/limits.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { countOf } from '../../support/text.ts';
import { MANAGE_SITE, VIEW, withoutWebApp } from '../access.ts';
import { base64, idParam, inputOf, title, WINDOW, wholeNumber } from '../input.ts';
import type { Services } from '../services.ts';
import { listProblems } from '../views/scoreboards.ts';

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

/** Says how many it wrote. */
function writeParts(request: Request, folder: string): string {
  const { files } = inputOf(request, { files: z.array(part).max(1000) });
  writeProblemFiles(folder, files);
  return `Wrote ${countOf(files.length, 'file')}`;
}

export function addProblemRoutes(router: Router, { db, site, settings }: Services): void {
  const dataFolder = async (): Promise<string> => (await site.read(db)).assignmentsRoot;
  const uploadOf = async (id = ''): Promise<string> => {
    const folder = findUpload(await dataFolder(), id);
    if (!folder) throw new HttpError(404, 'There is no such upload; begin again');
    return folder;
  };

  router.get('/problems', VIEW, (request) => listProblems(db, inputOf(request, WINDOW)));

  router.group('/problems', { middleware: [...MANAGE_SITE.middleware, withoutWebApp(settings)] }, () => {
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
      const input = inputOf(request, {
        name: title,
        timeLimitMs: wholeNumber(1, 3600_000).default(1000),
        memoryLimitKb: wholeNumber(1, 2 ** 28).default(256_000),
        languages: z.array(z.string()).min(1).max(100).optional(),
        diffCommand: z.string().max(20).optional(),
        diffArguments: z.string().max(20).optional(),
        upload: z.string().optional(),
      });
      const [root, upload] = [
        await dataFolder(),
        input.upload === undefined ? undefined : await uploadOf(input.upload),
      ];
      if (upload) await syncUpload(upload);
      const id = await db.transaction((sql) => addProblem(sql, root, { ...input, files: [], upload }));
      // It is still there if it had to be copied to another disk.
      if (upload) await removeUpload(upload);
      return new Reply(201, { message: `Added problem ${id}, ${input.name}`, id });
    });

    router.put('/{problem}/files', async (request) => {
      const id = idParam(request, 'problem');
      if (!(await db.first('SELECT 1 FROM problems WHERE id = $id', { id })))
        throw new HttpError(404, `There is no problem ${id}`);
      return { message: `${writeParts(request, problemFolderOf(await dataFolder(), id))} of problem ${id}` };
    });
  });
}
