import { z } from 'zod';
import type { Accounts } from '../../auth/accounts.ts';
import { enrol, ensureClass, findClass, listClasses, removeClass, unenrol } from '../../course/classes.ts';
import { changeCourse } from '../../course/models.ts';
import { newPassword } from '../../course/new-password.ts';
import { findUser, isDisabled, setDisabled, setRole } from '../../course/people.ts';
import { MOST_ROSTER_ROWS } from '../../course/roster/columns.ts';
import type { ImportedRoster } from '../../course/roster/import.ts';
import { BadRoster, DryRun, importRoster } from '../../course/roster/import.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { RouteOptions, Router } from '../../router/router.ts';
import { countOf } from '../../support/text.ts';
import { MANAGE_USERS, withoutWebApp } from '../access.ts';
import { inputOf, LIST, title, wholeNumber } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { keyedById, pageOf } from '../queries/page.ts';
import type { Services } from '../services.ts';

const cell = z.string().max(1000);
const STUDENT = z.strictObject({
  line: wholeNumber(),
  username: cell,
  name: cell.optional(),
  email: cell.optional(),
  class: cell.optional(),
  passwordHash: z
    .string()
    .regex(/^\$2[aby]\$\d\d\$[./\w]{53}$/, 'must be a bcrypt hash')
    .optional(),
});
const flag = z.boolean().optional();

function describeImport(
  { added, updated, unchanged, enrolled, newClasses }: ImportedRoster,
  isDryRun: boolean,
): string {
  const classes = newClasses.length > 0 ? `; new classes: ${newClasses.join(', ')}` : '';
  const counts = `${added.length} new, ${updated} updated, ${unchanged} unchanged; ${countOf(enrolled, 'place')} in classes added${classes}`;
  return isDryRun ? `Nothing was changed. The roster would give: ${counts}` : `Imported the roster: ${counts}`;
}

export function addPeopleRoutes(router: Router, { db, settings }: Services, accounts: Accounts): void {
  const ownSiteOnly = (page: string): RouteOptions => ({
    middleware: [...MANAGE_USERS.middleware, withoutWebApp(settings, page)],
  });

  router.group('/users', ownSiteOnly('Users'), () => {
    router.post('/import', async (request) => {
      const { students, dryRun: isDryRun = false } = inputOf(request, {
        students: z.array(STUDENT).min(1).max(MOST_ROSTER_ROWS),
        dryRun: flag,
      });
      try {
        const done = await changeCourse(db, (tx) => importRoster(tx, students, { isDryRun }));
        return { message: describeImport(done, false), ...done };
      } catch (error) {
        if (error instanceof DryRun) return { message: describeImport(error.done, true), ...error.done };
        if (error instanceof BadRoster) return new Reply(400, { error: error.message, faults: error.faults });
        throw error;
      }
    });
    router.put('/{username}/role', async (request): Promise<Done> => {
      const [{ username = '' }, input] = [request.params, inputOf(request, { role: z.string().max(50), force: flag })];
      await changeCourse(db, (tx) => setRole(tx, username, input.role, input.force));
      return { message: `${username} is now ${input.role.toLowerCase()}` };
    });
    router.post('/{username}/reset-password', async (request) => {
      const [user, password] = [await findUser(db, request.params.username ?? ''), newPassword()];
      inputOf(request, {});
      if (isDisabled(user.password)) throw new HttpError(409, `${user.username} is disabled; enable the account first`);
      await accounts.update(user.id, { password }, []);
      return { message: `Reset the password of ${user.username}`, password };
    });
    for (const action of ['disable', 'enable']) {
      router.post(`/{username}/${action}`, async (request): Promise<Done> => {
        const [{ username = '' }, input] = [request.params, inputOf(request, { force: flag })];
        await changeCourse(db, (tx) => setDisabled(tx, username, action === 'disable', input.force));
        return {
          message:
            action === 'disable'
              ? `Disabled ${username}, who is logged out; their submissions stay`
              : `Enabled ${username}`,
        };
      });
    }
  });

  router.get('/classes', MANAGE_USERS, async (request) =>
    pageOf(keyedById(await listClasses(db)), inputOf(request, LIST)),
  );

  router.group('/classes', ownSiteOnly('Classes'), () => {
    router.post('/', async (request) => {
      const { name } = inputOf(request, { name: title });
      const { id, isNew } = await changeCourse(db, (tx) => ensureClass(tx, name));
      return new Reply(isNew ? 201 : 200, {
        message: isNew ? `Added the class ${name}` : `There is a class ${name} already`,
        id,
      });
    });
    router.post('/remove', async (request): Promise<Done> => {
      const { name } = inputOf(request, { name: title });
      await changeCourse(db, (tx) => removeClass(tx, name));
      return { message: `Removed the class ${name}; its students keep their accounts` };
    });
    for (const [action, change, did] of [
      ['enrol', enrol, 'joined'],
      ['unenrol', unenrol, 'left'],
    ] as const) {
      router.post(`/${action}`, async (request): Promise<Done> => {
        const { name, users } = inputOf(request, { name: title, users: z.array(title).min(1).max(MOST_ROSTER_ROWS) });
        const count = await changeCourse(db, async (tx) => {
          const userIds: number[] = [];
          for (const username of users) userIds.push((await findUser(tx, username)).id);
          return change(tx, (await findClass(tx, name)).id, userIds);
        });
        return { message: `${countOf(count, 'user')} ${did} ${name}`, count };
      });
    }
  });
}
