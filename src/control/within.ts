/**
 * The operations that take `within`, an assignment's id, and then keep to that assignment. `operation()` adds the field,
 * routes.ts narrows the scope by it, and the console sends it while an assignment is chosen.
 */
const WITHIN_ROUTES = [
  'GET /site',
  'GET /status',
  'GET /alerts',
  'GET /queue',
  'GET /queue/waiting',
  'POST /queue/empty',
  'POST /queue/restore',
  'POST /queue/retry',
  'GET /history',
  'GET /submissions',
  'GET /submissions/outdated',
  'GET /submissions/stranded',
  'POST /submissions/requeue',
  'POST /submissions/rejudge',
  'GET /problems/health',
  'GET /problems/{problem}/health',
  'GET /rejudges',
  'POST /rejudges',
  'POST /rejudges/outdated',
  'GET /rejudges/{rejudge}',
  'GET /rejudges/{rejudge}/grades',
  'POST /rejudges/{rejudge}/apply',
  'POST /rejudges/{rejudge}/undo',
] as const;

export type WithinRoute = (typeof WITHIN_ROUTES)[number];

export const takesWithin = (route: string): route is WithinRoute => WITHIN_ROUTES.includes(route as WithinRoute);
