import { Auth } from '../auth/auth.ts';
import { Directory } from '../auth/directory.ts';
import { secretOf } from '../auth/secrets.ts';
import { Conflict, NotFound } from '../course/errors.ts';
import { databaseMessage, isDatabaseError } from '../db/errors.ts';
import { RejudgeRefused } from '../grades/rejudges/apply.ts';
import { KeyInUse } from '../jobs/stores/store.ts';
import { BrokenProblem } from '../judge/types.ts';
import { AnswerRefused } from '../problems/answers.ts';
import { Reply } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { Router } from '../router/router.ts';
import { messageOf, UserError } from '../support/errors.ts';
import { guardOperators, ROLES } from './access.ts';
import { auditOperations } from './audit.ts';
import type { Config } from './config-file.ts';
import { addAccountRoutes } from './routes/accounts.ts';
import { addAlertRoutes } from './routes/alerts.ts';
import { addAssignmentRoutes } from './routes/assignments.ts';
import { addJobClassRoutes } from './routes/job-classes.ts';
import { addJobRoutes } from './routes/jobs.ts';
import { addMendingRoutes } from './routes/mending.ts';
import { addMonitoringRoutes } from './routes/monitoring.ts';
import { addPeopleRoutes } from './routes/people.ts';
import { addProblemRoutes } from './routes/problems.ts';
import { addQueueRoutes } from './routes/queue.ts';
import { addRejudgeRoutes } from './routes/rejudges.ts';
import { addReportRoutes } from './routes/reports.ts';
import { addSiteRoutes } from './routes/site.ts';
import { addStudentRoutes } from './routes/students.ts';
import { addSubmissionRoutes } from './routes/submissions.ts';
import { addWatchRoutes } from './routes/watch.ts';
import type { Services } from './services.ts';

function explain({ log, alerts }: Services, error: unknown, { method, path }: Request): Reply {
  if (error instanceof UserError)
    return new Reply(
      error instanceof NotFound
        ? 404
        : [Conflict, KeyInUse, RejudgeRefused, AnswerRefused].some((Refusal) => error instanceof Refusal)
          ? 409
          : 400,
      { error: error.message },
    );
  if (error instanceof BrokenProblem) return new Reply(409, { error: `The problem is broken: ${error.message}` });
  if (isDatabaseError(error)) {
    const said = databaseMessage(error);
    return new Reply(503, {
      error: alerts.has('database')
        ? `The database does not answer (${said}); start it, and the daemon goes on by itself`
        : `The database failed: ${said}`,
    });
  }
  log.error(`${method} ${path} failed: ${error instanceof Error ? error.stack : messageOf(error)}`);
  return new Reply(500, { error: "Internal error; the daemon's log has the details" });
}

/** The daemon's own routes, and then those of the config file. */
export async function buildRouter(services: Services): Promise<Router> {
  const { db, settings } = services;
  const router = new Router({ onError: (error, request) => explain(services, error, request) });
  const directory = new Directory(db, secretOf(settings.state, 'signing.key'));
  const auth = new Auth(directory).createRoles(ROLES).guard(router);
  guardOperators(router, auth, secretOf(settings.state, 'operator.key'));
  auditOperations(router, db);
  addAccountRoutes(router, services, auth, directory);
  addPeopleRoutes(router, services, directory.accounts);
  for (const add of [
    addMonitoringRoutes,
    addWatchRoutes,
    addQueueRoutes,
    addSubmissionRoutes,
    addProblemRoutes,
    addMendingRoutes,
    addRejudgeRoutes,
    addAlertRoutes,
    addSiteRoutes,
    addAssignmentRoutes,
    addStudentRoutes,
    addJobRoutes,
    addJobClassRoutes,
    addReportRoutes,
  ])
    add(router, services);
  try {
    await (settings.routes as Config['routes'])?.({ router, auth });
    router.check();
  } catch (error) {
    throw new UserError(`The config file's routes: ${messageOf(error)}`);
  }
  return router;
}
