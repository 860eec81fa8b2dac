// The library. Whatever is exported here is kept working in every later release.

export type { Auth } from './auth/auth.ts';
export type { Caller, SignedIn } from './auth/caller.ts';
export { createAuth } from './auth/create-auth.ts';
export type { GuardName } from './auth/guard-names.ts';
export type { Roles } from './auth/roles.ts';
export type { AuthSettings } from './auth/settings.ts';
export type { AccountId, User } from './auth/user.ts';
export type { FieldErrors } from './auth/validation.ts';

export type { SiteOptions } from './config/site-options.ts';
export { type Config, defineConfig } from './control/config-file.ts';
export type { CurrentJob } from './jobs/defining/current-job.ts';
export { PermanentError, RetryLater } from './jobs/defining/errors.ts';
export type { GradeChanged, SubmissionJudged } from './jobs/defining/events.ts';
export { Job, type JobCall } from './jobs/defining/job.ts';
export { currentJob } from './jobs/defining/job-context.ts';
export type { JobMember } from './jobs/defining/member.ts';
// A program's own declarations need these names, when tsc infers a type from one of our generic functions.
export type { ResultOf, ThroughJson } from './jobs/defining/result-types.ts';
export type { SoundClass } from './jobs/defining/type-checks.ts';
export { type Dispatchable, dispatch, dispatchBatch, dispatchChain } from './jobs/dispatching/dispatch.ts';
export type { DispatchOptions } from './jobs/dispatching/dispatch-options.ts';
export { configureDispatch, type Dispatched } from './jobs/dispatching/dispatcher.ts';
export { type WaitOptions, waitForJob } from './jobs/dispatching/wait-for-job.ts';
export type { HookName } from './router/hooks.ts';
export { Middleware, type MiddlewareFunction } from './router/middleware.ts';
export { HttpError, type Reply, redirect, reply } from './router/reply.ts';
export type { Request, RequestInit } from './router/request.ts';
export { type Handler, type RouteOptions, Router } from './router/router.ts';
export type { Schedule } from './schedule/schedule.ts';
