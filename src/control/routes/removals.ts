import { changeCourse } from '../../course/models.ts';
import { clearLeftoverFiles } from '../../course/removal/leftover-files.ts';
import { previewRemoval } from '../../course/removal/preview.ts';
import { remove } from '../../course/removal/remove.ts';
import { findSubject, type Named } from '../../course/removal/subject.ts';
import { planRenaming, renameUser } from '../../course/rename-user.ts';
import { Conflict, messageOf } from '../../support/errors.ts';
import { countOf } from '../../support/text.ts';
import type { Output } from '../api/index.ts';
import type * as api from '../api/removals.ts';
import type { Services } from '../services.ts';
import type { Call, Handlers } from './handlers.ts';

export function removalHandlers({ db, site, folder, queue, log }: Services): Handlers<typeof api> {
  const preview = (named: Named): Promise<api.RemovalPreview> =>
    db.snapshot(async (tx) => previewRemoval(tx, await findSubject(tx, named)));

  async function change<Result>(work: (root: string) => Promise<Result>): Promise<Result> {
    const { assignmentsRoot } = await site.read(db);
    await folder.require(assignmentsRoot);
    const result = await work(assignmentsRoot);
    // The change is made, and chores try both of these again.
    await Promise.all([queue.renewLeases(), clearLeftoverFiles(db, assignmentsRoot)]).catch((error: unknown) =>
      log.warn(`Cannot tidy up after a removal or a renaming yet: ${messageOf(error)}`),
    );
    queue.work();
    return result;
  }

  const removeNamed = (
    input: Named & { submissions?: number },
    { me }: Call,
  ): Promise<Output<'DELETE /users/{username}'>> =>
    change((root) =>
      changeCourse(db, async (tx) => {
        const subject = await findSubject(tx, input);
        if (subject.kind === 'user' && subject.id === me.account.id)
          throw new Conflict('You cannot remove your own account; ask another admin');
        const { goes } = await previewRemoval(tx, subject);
        const keptIn = await remove(tx, root, subject, input.submissions);
        return {
          message: `Removed ${subject.title}${goes.length > 0 ? `. With it went: ${goes.join('; ')}` : ''}`,
          note: keptIn && `The sources are kept in ${keptIn}, until you delete that folder`,
          keptIn: keptIn ?? null,
        };
      }),
    );

  return {
    'GET /assignments/{assignment}/removal': preview,
    'GET /submissions/{submission}/removal': preview,
    'GET /users/{username}/removal': preview,
    'DELETE /assignments/{assignment}': removeNamed,
    'DELETE /submissions/{submission}': removeNamed,
    'DELETE /users/{username}': removeNamed,

    async 'GET /users/{username}/rename'({ username, to }) {
      const name = to.normalize();
      const { user, submissions } = await db.snapshot((tx) => planRenaming(tx, username, name));
      const count = submissions.length;
      const who = user.displayName ? `${user.username} (${user.displayName})` : user.username;
      return {
        message: `${who} would become ${name}, and keep their password, their grades and ${countOf(count, 'submission')}`,
        count,
      };
    },

    async 'POST /users/{username}/rename'({ username, to }) {
      const name = to.normalize();
      const count = await change((root) => renameUser(db, root, username, name));
      return {
        message: `${username} is now ${name}, with the same password and ${countOf(count, 'submission')}`,
        count,
      };
    },
  };
}
