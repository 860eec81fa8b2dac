import type { Queryable } from '../../db/database.ts';
import { allOf, list, type Sql, sql } from '../../db/sql.ts';
import { applyRejudge, isApplicable, type Switched } from '../../grades/rejudges/apply.ts';
import type { RejudgeOptions } from '../../grades/rejudges/entries.ts';
import { writeFilesOf } from '../../grades/rejudges/files-due.ts';
import { type Part, requireEntries } from '../../grades/rejudges/part.ts';
import { findRejudge } from '../../grades/rejudges/progress.ts';
import { MOST_STAGED, stageRejudge } from '../../grades/rejudges/stage.ts';
import { askedPartOf, type Scope, submissionsIn } from '../../grades/scope.ts';
import { WAS_JUDGED } from '../../grades/status.ts';
import { pausedProblems } from '../../problems/paused-problems.ts';
import { HttpError } from '../../router/reply.ts';
import { cancelRejudge, undoRejudge } from '../../submissions/end-rejudge.ts';
import { conditionsOf, type Filter } from '../../submissions/filter.ts';
import { matchingSubmissions, type Queued, rejudge } from '../../submissions/rejudge.ts';
import { pause } from '../../support/loop.ts';
import { countOf } from '../../support/text.ts';
import type { Done } from '../api/common.ts';
import type { Checked, Output } from '../api/index.ts';
import type * as api from '../api/rejudges.ts';
import { onlyOutdated, whyStale } from '../queries/outdated.ts';
import { describeRejudged } from '../queries/rejudged.ts';
import { describeRejudge, listRejudges, previewApply } from '../queries/rejudges.ts';
import type { Services } from '../services.ts';
import type { Call, Handlers } from './handlers.ts';

/** A reply waits for the result files of so many submissions, for so long. The rest are written in the background. */
const FILES_AWAITED = { most: 500, ms: 3000 };
const WHO_MAY = 'ask their head instructor or an admin';

interface Selection {
  ids: number[];
  options: RejudgeOptions;
  /** Added to the reply's message, so that nobody takes part of a problem for all of it. */
  leftOut: string;
}

/** The submissions that match, as far as the caller may change them. `condition` is on `submissions s`. */
export async function selectWithin(
  db: Queryable,
  scope: Scope,
  filter: Filter,
  condition: Sql,
): Promise<Pick<Selection, 'ids' | 'leftOut'>> {
  const ids = await matchingSubmissions(db, filter, allOf([condition, submissionsIn(scope)]));
  const asked = allOf([condition, submissionsIn(askedPartOf(scope))]);
  const all = scope.assignments === 'all' ? ids : await matchingSubmissions(db, filter, asked);
  const others = all.length - ids.length;
  if (others === 0) return { ids, leftOut: '' };
  return { ids, leftOut: `. Left out ${countOf(others, 'submission')} of other classes; ${WHO_MAY}` };
}

/** What a rejudge covers, in words. */
export function subjectOf(parts: string[], { within }: Scope): string {
  return [...new Set(within === undefined ? parts : [...parts, `assignment ${within}`])].join(', ');
}

async function select(
  services: Services,
  { submissions, fresh, outdated, ...filter }: Checked<'POST /rejudges'>,
  { me, scope }: Call,
  conditions: Sql[],
): Promise<Selection> {
  const { db } = services;
  const parts = Object.entries(filter).map((entry) => entry.join(' '));
  if (submissions) parts.push(`${submissions.length === 1 ? 'submission' : 'submissions'} ${submissions.join(', ')}`);
  if (outdated) parts.push('out of date');
  if (parts.length === 0) throw new HttpError(400, 'Name a submission, problem, user or assignment to rejudge');
  const named = allOf(submissions ? [...conditions, sql`s.id IN (${list(submissions)})`] : conditions);
  const condition = outdated
    ? await onlyOutdated(services, allOf([named, ...(await conditionsOf(db, filter))]))
    : named;
  const { ids, leftOut } = await selectWithin(db, scope, filter, condition);
  if (ids.length === 0 && outdated && !leftOut) throw new HttpError(404, 'No result that matches is out of date');
  if (ids.length === 0 && leftOut) throw new HttpError(403, `Only other classes' submissions match; ${WHO_MAY}`);
  return { ids, leftOut, options: { fresh, subject: subjectOf(parts, scope), actor: me.account.username } };
}

export async function stage(
  { db, site, queue }: Services,
  { ids, options, leftOut }: Selection,
): Promise<Output<'POST /rejudges'>> {
  const count = ids.length;
  if (count > MOST_STAGED)
    throw new HttpError(400, `A staged rejudge takes at most ${MOST_STAGED} submissions, not ${count}; narrow it`);
  const id = await stageRejudge(db, ids, options);
  queue.work();
  const waits = (await site.read(db)).isPaused ? '. It waits while all judging is paused' : '';
  const staged = `Staged rejudge ${id} of ${countOf(count, 'submission')}; nothing changes until it is applied`;
  return { message: `${staged}${leftOut}${waits}`, count, id };
}

export function describeQueued({ queued, alreadyQueued, id }: Queued): Done & { id?: number } {
  const named = id ? ` as rejudge ${id}` : '';
  const rest = alreadyQueued > 0 ? `; ${alreadyQueued} already in the queue` : '';
  return { message: `Queued ${countOf(queued, 'submission')}${named}${rest}`, count: queued, id };
}

export function rejudgeHandlers(services: Services): Handlers<typeof api> {
  const { db, site, queue } = services;
  const dataFolder = async (): Promise<string> => (await site.read(db)).assignmentsRoot;
  const conclude = async (
    did: string,
    { submissionIds, superseded, leftOut }: Switched,
    kept: 'old' | 'new',
  ): Promise<Done> => {
    const count = submissionIds.length;
    const writeFiles = async (): Promise<boolean> =>
      (await writeFilesOf(db, await dataFolder(), submissionIds)).length === 0;
    const areWritten =
      count <= FILES_AWAITED.most && (await Promise.race([writeFiles().catch(() => false), pause(FILES_AWAITED.ms)]));
    const files = areWritten ? '' : '. Their result pages and logs are still being written';
    const were = superseded === 1 ? 'was' : 'were';
    const rest = superseded > 0 ? `; ${superseded} rejudged since then ${were} left unchanged` : '';
    const keep = leftOut === 1 ? `keeps its ${kept} result` : `keep their ${kept} results`;
    const others = leftOut > 0 ? `; ${leftOut} left out ${keep}` : '';
    return { message: `${did} ${countOf(count, 'submission')}${others}${rest}${files}`, count };
  };
  // Whoever may change a rejudge may change all of it, so only an assignment that they have asked for narrows it.
  const partOf = async (id: number, named: Part, scope: Scope): Promise<Part> => {
    const part = { ...named, scope: askedPartOf(scope) };
    await requireEntries(db, id, part);
    return part;
  };

  return {
    'GET /rejudges': (query, { scope }) => listRejudges(services, query, scope),
    'GET /rejudges/{rejudge}': async ({ rejudge: id, ...query }, { scope }) =>
      describeRejudge(services, await findRejudge(db, id), query, scope),
    'GET /rejudges/{rejudge}/grades': async ({ rejudge: id, submissions, rising, ...query }, { scope }) =>
      previewApply(db, await site.read(db), await findRejudge(db, id), query, { scope, submissions, rising }),
    'GET /rejudges/{rejudge}/submissions/{submission}': (named, { scope }) => describeRejudged(db, named, scope),

    async 'POST /submissions/rejudge'(input, call) {
      const { ids, options, leftOut } = await select(services, input, call, []);
      if (ids.length === 0) throw new HttpError(404, 'No submission matches');
      const done = describeQueued(await rejudge(db, ids, options));
      queue.work();
      const paused = (await pausedProblems(db)).filter(({ waiting }) => waiting > 0).map(({ id }) => id);
      const waits =
        paused.length > 0 ? `. Items of the paused problem ${paused.join(', ')} wait until it is resumed` : '';
      return { ...done, message: `${done.message}${leftOut}${waits}` };
    },

    async 'POST /rejudges'(input, call) {
      const selection = await select(services, input, call, [WAS_JUDGED]);
      if (selection.ids.length === 0) throw new HttpError(404, 'No judged submission matches');
      return stage(services, selection);
    },

    async 'POST /rejudges/{rejudge}/apply'({ rejudge: id, ...named }, { scope }) {
      const rejudge = await findRejudge(db, id);
      const part = await partOf(id, named, scope);
      const stale = (await isApplicable(db, rejudge)) && (await whyStale(services, rejudge));
      if (stale)
        throw new HttpError(
          409,
          `Problem ${stale.problem} or its toolchain has changed since rejudge ${id} began: ${stale.why}; stage a new rejudge`,
        );
      return conclude(`Applied rejudge ${id} to`, await applyRejudge(db, await site.read(db), id, part), 'old');
    },

    async 'POST /rejudges/{rejudge}/undo'({ rejudge: id, ...named }, { scope }) {
      const rejudge = await findRejudge(db, id);
      const part = await partOf(id, named, scope);
      return conclude(`Undid rejudge ${id} for`, await undoRejudge(db, await site.read(db), rejudge, part), 'new');
    },

    async 'POST /rejudges/{rejudge}/cancel'({ rejudge: id }) {
      const stopped = await cancelRejudge(db, await findRejudge(db, id));
      await queue.renewLeases();
      if (stopped === undefined) return { message: `Cancelled rejudge ${id}; nothing was changed` };
      return {
        message: `Stopped rejudge ${id} with ${countOf(stopped, 'submission')} to go; the results so far stay until it is undone`,
        count: stopped,
      };
    },
  };
}
