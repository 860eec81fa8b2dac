import { Auth } from '../auth/auth.ts';
import { Directory } from '../auth/directory.ts';
import { ROLES } from '../auth/roles.ts';
import { secretOf } from '../auth/secrets.ts';
import { databaseMessage, isDatabaseError, isLostConnection } from '../db/errors.ts';
import { BrokenProblem } from '../judge/types.ts';
import { HttpError, Reply } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { Router } from '../router/router.ts';
import { Conflict, FolderStalled, messageOf, NotFound, UserError } from '../support/errors.ts';
import { type Admit, admitter, registerReleasedNames } from './access.ts';
import type { Me } from './api/common.ts';
import { OPERATIONS, type Route } from './api/index.ts';
import type { Operation } from './api/operation.ts';
import { auditOperations } from './audit.ts';
import type { Config } from './config-file.ts';
import { PERMISSION } from './constants.ts';
import { inputReader } from './input.ts';
import { Policy } from './policy.ts';
import { findAlert } from './queries/alerts.ts';
import { accountHandlers } from './routes/accounts.ts';
import { assignmentHandlers } from './routes/assignments.ts';
import { gradeHandlers } from './routes/grades.ts';
import type { Call, Handler, Read } from './routes/handlers.ts';
import { healthHandlers } from './routes/health.ts';
import { jobClassHandlers } from './routes/job-classes.ts';
import { jobHandlers } from './routes/jobs.ts';
import { mendingHandlers } from './routes/mending.ts';
import { monitoringHandlers, scraperAnswer } from './routes/monitoring.ts';
import { peopleHandlers } from './routes/people.ts';
import { problemHandlers } from './routes/problems.ts';
import { queueHandlers } from './routes/queue.ts';
import { rejudgeHandlers } from './routes/rejudges.ts';
import { removalHandlers } from './routes/removals.ts';
import { similarHandlers } from './routes/similar.ts';
import { siteHandlers } from './routes/site.ts';
import { solutionHandlers } from './routes/solutions.ts';
import { studentHandlers } from './routes/students.ts';
import { submissionHandlers } from './routes/submissions.ts';
import { versionHandlers } from './routes/versions.ts';
import { forReading, type Services } from './services.ts';
import { marksOf } from './views/marks.ts';
import type { Mark } from './views/view.ts';
import { Views, type Watcher } from './views/views.ts';

const NOBODY: Me = { username: '', roles: [], permissions: [] };
/** A change under these paths may read or write the data folder. */
const CHANGES_WITH_FILES = /^\/(problems|submissions|rejudges|backups)\b/;

/** These are about all job classes or connections, so they wait for job files that are still loading. */
const NEED_ALL_JOBS: string[] = [
  'GET /jobs',
  'GET /jobs/removable',
  'POST /jobs/empty',
  'GET /jobs/failed',
  'POST /jobs/retry-failed',
  'POST /jobs/remove-failed',
  'GET /job-classes',
  'GET /schedules',
] satisfies Route[];

function explain({ log, alerts }: Services, error: unknown, { method, path }: Request): Reply {
  if (error instanceof FolderStalled) return new Reply(503, { error: error.message });
  if (error instanceof NotFound) return new Reply(404, { error: error.message });
  if (error instanceof UserError) return new Reply(error instanceof Conflict ? 409 : 400, { error: error.message });
  if (error instanceof BrokenProblem) return new Reply(409, { error: `The problem is broken: ${error.message}` });
  if (isDatabaseError(error)) {
    const said = databaseMessage(error);
    return new Reply(503, {
      error:
        alerts.has('database') || isLostConnection(error)
          ? `The database does not answer (${said}); start it, and the daemon goes on by itself`
          : `The database failed: ${said}`,
    });
  }
  log.error(`${method} ${path} failed: ${error instanceof Error ? error.stack : messageOf(error)}`);
  return new Reply(500, { error: "Internal error; the daemon's log has the details" });
}

function handlersOf(services: Services, auth: Auth, directory: Directory): { [Of in Route]: Handler<Of> } {
  return {
    ...accountHandlers(services, auth, directory),
    ...assignmentHandlers(services),
    ...gradeHandlers(services),
    ...healthHandlers(services),
    ...jobClassHandlers(services),
    ...jobHandlers(services),
    ...mendingHandlers(services),
    ...monitoringHandlers(services),
    ...peopleHandlers(services, directory.accounts),
    ...problemHandlers(services),
    ...queueHandlers(services),
    ...rejudgeHandlers(services),
    ...removalHandlers(services),
    ...similarHandlers(services),
    ...siteHandlers(services),
    ...solutionHandlers(services),
    ...studentHandlers(services),
    ...submissionHandlers(services),
    ...versionHandlers(services),
  };
}

interface Parts {
  services: Services;
  router: Router;
  auth: Auth;
  admit: Admit;
  views: Views;
}

interface Handling {
  handle: (input: never, call: never) => unknown;
  markOf?: (input: never) => Mark;
}

/** A hook of the config file may edit an answer, which must not change the one that others get. */
function copyOf({ status, body, headers }: Reply): Reply {
  return new Reply(status, body === undefined ? undefined : JSON.parse(JSON.stringify(body)), { ...headers });
}

/** The role is checked first, then the input, and then whose rows the input names. */
function addRoute(
  { services, router, auth, admit, views }: Parts,
  operation: Operation,
  { handle, markOf }: Handling,
): void {
  const { db, settings, site, folder } = services;
  const { method, path, needs, webAppPage, statuses: [status = 200] = [] } = operation;
  const permissions = typeof needs === 'string' ? [] : needs;
  const isHidden = operation.isHidden ?? (method === 'GET' && permissions.includes(PERMISSION.view));
  const readInput = inputReader(operation);
  const guard = async (request: Request): Promise<void> => {
    if (needs !== 'nothing') await admit(request, permissions, isHidden);
    // Only the web app knows an assignment's late rule and classes, so where there is one, the site is changed there.
    if (webAppPage && settings.wecode)
      throw new HttpError(
        409,
        `This site has a Wecode web app; do that there, on the ${webAppPage} page of ${settings.appUrl}`,
      );
    if (method !== 'GET' && CHANGES_WITH_FILES.test(path)) await folder.require((await site.read(db)).assignmentsRoot);
  };
  const policyOf = (account: Me): Policy =>
    new Policy(account, {
      db,
      roles: auth.roles(),
      hasWebApp: settings.wecode !== undefined,
      findAlert: (key) => findAlert(services, key),
    });
  router.match(method, path, { middleware: guard }, async (request) => {
    const { within, ...input } = readInput(request);
    const me = policyOf(needs === 'nothing' ? NOBODY : (request.data.operator as Me));
    const allowed = await operation.allow(me, input);
    const scope = typeof within === 'number' ? await me.narrow(allowed, within) : allowed;
    const replyTo = async (call: Call | Read): Promise<Reply> => {
      const answer = await handle(input as never, call as never);
      return answer instanceof Reply ? answer : new Reply(status, answer);
    };
    const watcher = request.data.watcher as Watcher | undefined;
    // A subscription is sent the rest when it comes.
    if (!watcher && NEED_ALL_JOBS.includes(operation.route)) await services.jobs.loaded();
    // `/health` must not wait for anything.
    if (method !== 'GET' || needs === 'nothing') return replyTo({ me, scope, request });

    // The handler learns nothing of the caller that the key lacks, so it cannot give one caller's answer to another.
    const { permissions: held } = me.account;
    const key = JSON.stringify([operation.route, input, scope, held, await operation.differsBy?.(me, input, scope)]);
    const compute = ({ mayBeOld }: { mayBeOld: boolean }): Promise<Reply> =>
      replyTo({ me: operation.differsBy ? me : policyOf({ ...NOBODY, permissions: held }), scope, mayBeOld });
    const shared = await views.read(key, { compute, mark: markOf?.(input as never) }, watcher);
    return settings.routes ? copyOf(shared) : shared;
  });
}

/** The daemon's own routes, and those of the config file. */
export async function buildRouter(services: Services): Promise<Router> {
  const { db, settings } = services;
  const router = new Router({ onError: (error, request) => explain(services, error, request) });
  const directory = new Directory(db, secretOf(settings.state, 'signing.key'));
  const auth = new Auth(directory).createRoles(ROLES).guard(router);
  const admit = admitter(auth, secretOf(settings.state, 'operator.key'));
  registerReleasedNames(router, admit);
  auditOperations(router, db);
  const sideOf = (own: Services): { services: Services; handlers: ReturnType<typeof handlersOf> } => ({
    services: own,
    handlers: handlersOf(own, auth, directory),
  });
  const changing = sideOf(services);
  const reading = sideOf(forReading(services));
  const marks = marksOf(reading.services);
  const views = new Views();
  const add = (operation: Operation): void => {
    const route = operation.route as Route;
    const side = operation.method === 'GET' ? reading : changing;
    const handling = { handle: side.handlers[route], markOf: marks[route] };
    addRoute({ services: side.services, router, auth, admit, views }, operation, handling);
  };
  const isFree = ({ route }: Operation): boolean =>
    !router.routes().some(({ method, path }) => `${method} ${path}` === route);

  OPERATIONS.filter(({ yieldsToConfig }) => !yieldsToConfig).forEach(add);
  try {
    await (settings.routes as Config['routes'])?.({ router, auth });
    OPERATIONS.filter(isFree).forEach(add);
    const ownPaths = OPERATIONS.map(({ path }) => path);
    for (const { method, path } of OPERATIONS.filter(({ yieldsToConfig }) => yieldsToConfig))
      router.moveBefore(method, path, ownPaths);
    // After the config file's guards, which may close this route too.
    router.before('GET', '/metrics', scraperAnswer(reading.services));
    router.check();
  } catch (error) {
    throw new UserError(`The config file's routes: ${messageOf(error)}`);
  }
  return router;
}
