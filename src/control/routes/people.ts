import type { Accounts } from '../../auth/accounts.ts';
import { describeRegraded } from '../../course/assignments.ts';
import { changingMembers } from '../../course/class-deadlines.ts';
import { enrol, ensureClass, findClass, listClasses, removeClass, unenrol } from '../../course/classes.ts';
import { changeCourse } from '../../course/models.ts';
import { newPassword } from '../../course/new-password.ts';
import { findUser, isDisabled, setDisabled, setRole } from '../../course/people.ts';
import { BadRoster, DryRun, type ImportedRoster, importRoster } from '../../course/roster/import.ts';
import type { Queryable } from '../../db/database.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import { countOf } from '../../support/text.ts';
import type { Done } from '../api/common.ts';
import type * as api from '../api/people.ts';
import { keyedById, pageOf } from '../queries/page.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

function describeImport(
  { added, updated, unchanged, enrolled, newClasses, regraded }: ImportedRoster,
  isDryRun: boolean,
): string {
  const classes = newClasses.length > 0 ? `; new classes: ${newClasses.join(', ')}` : '';
  const penalties = regraded > 0 ? `; a new late penalty for ${countOf(regraded, 'submission')}` : '';
  const counts = `${added.length} new, ${updated} updated, ${unchanged} unchanged; ${countOf(enrolled, 'place')} in classes added${classes}${penalties}`;
  return isDryRun ? `Nothing was changed. The roster would give: ${counts}` : `Imported the roster: ${counts}`;
}

export function peopleHandlers({ db, site }: Services, accounts: Accounts): Handlers<typeof api> {
  /** Returns the number of submissions whose late penalty has changed. */
  const changeClass = async (name: string, change: (tx: Queryable, id: number) => Promise<void>): Promise<number> => {
    const { timeZone } = await site.read(db);
    return changeCourse(db, async (tx) => {
      const { id } = await findClass(tx, name);
      return changingMembers(tx, [id], timeZone, () => change(tx, id));
    });
  };
  const changeMembers = async (name: string, users: string[], change: typeof enrol, did: string): Promise<Done> => {
    let count = 0;
    const regraded = await changeClass(name, async (tx, id) => {
      const userIds: number[] = [];
      for (const username of users) userIds.push((await findUser(tx, username)).id);
      count = await change(tx, id, userIds);
    });
    return { message: `${countOf(count, 'user')} ${did} ${name}${describeRegraded(regraded)}`, count };
  };

  return {
    async 'POST /users/import'({ students, dryRun: isDryRun = false }) {
      const { timeZone } = await site.read(db);
      try {
        const done = await changeCourse(db, (tx) => importRoster(tx, students, { isDryRun, timeZone }));
        return { message: describeImport(done, false), ...done };
      } catch (error) {
        if (error instanceof DryRun) return { message: describeImport(error.done, true), ...error.done };
        if (error instanceof BadRoster) return new Reply(400, { error: error.message, faults: error.faults });
        throw error;
      }
    },

    async 'PUT /users/{username}/role'({ username, role, force }) {
      await changeCourse(db, (tx) => setRole(tx, username, role, force));
      return { message: `${username} is now ${role.toLowerCase()}` };
    },

    async 'POST /users/{username}/reset-password'({ username }) {
      const user = await findUser(db, username);
      if (isDisabled(user.password)) throw new HttpError(409, `${user.username} is disabled; enable the account first`);
      const password = newPassword();
      await accounts.update(user.id, { password }, []);
      return { message: `Reset the password of ${user.username}`, password };
    },

    async 'POST /users/{username}/disable'({ username, force }) {
      await changeCourse(db, (tx) => setDisabled(tx, username, true, force));
      return { message: `Disabled ${username}, who is logged out; their submissions stay` };
    },

    async 'POST /users/{username}/enable'({ username, force }) {
      await changeCourse(db, (tx) => setDisabled(tx, username, false, force));
      return { message: `Enabled ${username}` };
    },

    'GET /classes': async (query) => pageOf(keyedById(await listClasses(db)), query),

    async 'POST /classes'({ name }) {
      const { id, isNew } = await changeCourse(db, (tx) => ensureClass(tx, name));
      if (isNew) return { message: `Added the class ${name}`, id };
      return new Reply(200, { message: `There is a class ${name} already`, id });
    },

    async 'POST /classes/remove'({ name }) {
      const regraded = await changeClass(name, (tx) => removeClass(tx, name));
      return { message: `Removed the class ${name}; its students keep their accounts${describeRegraded(regraded)}` };
    },

    'POST /classes/enrol': ({ name, users }) => changeMembers(name, users, enrol, 'joined'),
    'POST /classes/unenrol': ({ name, users }) => changeMembers(name, users, unenrol, 'left'),
  };
}
