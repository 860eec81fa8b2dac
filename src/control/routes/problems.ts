import { join } from 'node:path';
import { changeCourse } from '../../course/models.ts';
import { beginUpload, findUpload, removeUpload, syncUpload, writeProblemFiles } from '../../course/problem-files.ts';
import { addProblem, removeProblem, updateProblem, whyNotRemovable } from '../../course/problems.ts';
import type { Queryable } from '../../db/database.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { SAMPLES } from '../../judge/problem/public-names.ts';
import { HttpError } from '../../router/reply.ts';
import { existsSync } from '../../support/files/guarded.ts';
import { countOf } from '../../support/text.ts';
import type * as api from '../api/problems.ts';
import type { Policy } from '../policy.ts';
import { effectOfEdit } from '../queries/outdated.ts';
import { findProblem, listProblems } from '../queries/problems.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const keptIn = (folder: string | undefined): string => (folder ? `. Its old files are kept in ${folder}` : '');
const hasSamples = (folder: string): boolean => existsSync(join(folder, SAMPLES));

export function problemHandlers(services: Services): Handlers<typeof api> {
  const { db, site, versions } = services;
  const dataFolder = async (): Promise<string> => (await site.read(db)).assignmentsRoot;
  const uploadOf = async (id: string, me: Policy): Promise<string> => {
    const folder = findUpload(await dataFolder(), id, me.account.id);
    if (!folder) throw new HttpError(404, 'There is no such upload; start a new one');
    return folder;
  };

  /** Runs a change to a problem. If `id` names an upload, `work` may move that folder into place as the problem's. */
  const change = async <Result>(
    id: string | undefined,
    me: Policy,
    work: (tx: Queryable, root: string, upload: string | undefined) => Promise<Result>,
  ): Promise<Result> => {
    const root = await dataFolder();
    const upload = id === undefined ? undefined : await uploadOf(id, me);
    if (upload) await syncUpload(upload);
    const result = await changeCourse(db, (tx) => work(tx, root, upload));
    // The upload is still there if it had to be copied to another disk.
    if (upload) await removeUpload(upload);
    return result;
  };

  return {
    'GET /problems': (window, { scope }) => listProblems(db, window, scope),

    async 'POST /problems/uploads'(_, { me }) {
      return { message: 'Began an upload', id: await beginUpload(await dataFolder(), me.account.id) };
    },

    async 'PUT /problems/uploads/{upload}/files'({ upload, files }, { me }) {
      writeProblemFiles(await uploadOf(upload, me), files);
      return { message: `Wrote ${countOf(files.length, 'file')}` };
    },

    async 'DELETE /problems/uploads/{upload}'({ upload }, { me }) {
      await removeUpload(await uploadOf(upload, me));
      return { message: 'Removed the upload' };
    },

    async 'POST /problems'({ timeLimitMs = 1000, memoryLimitKb = 256_000, ...input }, { me }) {
      const id = await change(input.upload, me, (tx, root, upload) =>
        addProblem(tx, root, { ...input, timeLimitMs, memoryLimitKb, files: [], upload, makerId: me.account.id }),
      );
      const limits = `${timeLimitMs} ms and ${memoryLimitKb} KiB`;
      return { message: `Added problem ${id}, ${input.name}`, note: `Its limits are ${limits}`, id };
    },

    async 'PATCH /problems/{problem}'({ problem: id, ...input }, { me }) {
      await findProblem(db, id);
      if (Object.keys(input).length === 0) throw new HttpError(400, 'Name something to change');
      // For the history, and for the message. A folder that cannot be read must not stop the update that mends it.
      const takeVersion = async (): Promise<string | undefined> =>
        (await versions.take(await dataFolder(), id).catch(() => undefined))?.id;
      const before = await takeVersion();
      const kept = await change(input.upload, me, (tx, root, upload) =>
        updateProblem(tx, root, id, { ...input, upload }),
      );
      const hasLostSamples = kept && hasSamples(kept) && !hasSamples(problemFolderOf(await dataFolder(), id));
      const samples = hasLostSamples ? '. It has no samples now; update it again with --samples' : '';
      const after = await takeVersion();
      const effect =
        after !== undefined && after !== before
          ? `. ${(await effectOfEdit(services, id, await me.readable())).advice}`
          : '';
      return { message: `Updated problem ${id}${effect}${samples}${keptIn(kept)}` };
    },

    async 'PUT /problems/{problem}/files'({ problem: id, files }) {
      await findProblem(db, id);
      writeProblemFiles(problemFolderOf(await dataFolder(), id), files);
      return { message: `Wrote ${countOf(files.length, 'file')} of problem ${id}` };
    },

    async 'GET /problems/{problem}/removal'({ problem: id }) {
      await findProblem(db, id);
      return { obstacle: (await whyNotRemovable(db, id)) ?? null };
    },

    async 'DELETE /problems/{problem}'({ problem: id }, { me }) {
      await findProblem(db, id);
      const kept = await change(undefined, me, (tx, root) => removeProblem(tx, root, id));
      return { message: `Removed problem ${id}${keptIn(kept)}` };
    },
  };
}
