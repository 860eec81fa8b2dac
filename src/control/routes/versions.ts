import { allOf, anyOf, sql } from '../../db/sql.ts';
import { findRejudge } from '../../grades/rejudges/progress.ts';
import { askedPartOf, includes, submissionsIn } from '../../grades/scope.ts';
import { WAS_JUDGED } from '../../grades/status.ts';
import { unknownThisTerm } from '../../problems/this-term.ts';
import { changesBetween } from '../../problems/versions/changes.ts';
import { readHistory } from '../../problems/versions/history.ts';
import { sentencesOf } from '../../problems/versions/sentences.ts';
import { filesGained, readVersion } from '../../problems/versions/version.ts';
import { HttpError } from '../../router/reply.ts';
import { cancelRejudge } from '../../submissions/end-rejudge.ts';
import { matchingSubmissions } from '../../submissions/rejudge.ts';
import type * as api from '../api/versions.ts';
import { applyMend } from '../mends/apply.ts';
import { listOutdated, onlyOutdated, whyStale } from '../queries/outdated.ts';
import { pageOf } from '../queries/page.ts';
import { problemNow } from '../queries/problem-now.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';
import { selectWithin, stage, subjectOf } from './rejudges.ts';

export function versionHandlers(services: Services): Handlers<typeof api> {
  const { db, queue } = services;

  return {
    'GET /submissions/outdated': (query, { scope }) => listOutdated(services, query, submissionsIn(scope)),

    async 'POST /rejudges/outdated'({ problem, toolchain }, call) {
      if ((problem === undefined) === (toolchain === undefined))
        throw new HttpError(400, 'Send either problem or toolchain');
      const asked = [WAS_JUDGED, submissionsIn(askedPartOf(call.scope))];
      const own = allOf(problem === undefined ? asked : [...asked, sql`s.problem_id = ${problem}`]);
      const outdated = await onlyOutdated(services, own, { term: 'current', toolchain });
      if (!(await db.first(sql`SELECT 1 FROM submissions s WHERE ${outdated} LIMIT 1`)))
        throw new HttpError(404, 'No result of this term that matches is out of date');
      const wanted = problem === undefined ? outdated : anyOf([outdated, unknownThisTerm()]);
      const { ids, leftOut } = await selectWithin(db, call.scope, { problem }, wanted);
      if (ids.length === 0)
        throw new HttpError(403, "Only other classes' results are out of date; ask their head instructor or an admin");
      const subject = problem === undefined ? `toolchain ${toolchain}` : `problem ${problem}`;
      const options = { subject: subjectOf([subject, 'out of date'], call.scope), actor: call.me.account.username };
      return stage(services, { ids, options, leftOut });
    },

    async 'GET /rejudges/{rejudge}/restage'({ rejudge: id }, { scope }) {
      const rejudge = await findRejudge(db, id);
      const stale = rejudge.state === 'staged' ? await whyStale(services, rejudge) : undefined;
      if (!stale) return { why: null };
      return { why: includes(scope.problems, stale.problem) ? stale.why : "another class's problem has changed" };
    },

    async 'POST /rejudges/{rejudge}/restage'({ rejudge: id }, call) {
      const rejudge = await findRejudge(db, id);
      if (rejudge.state !== 'staged')
        throw new HttpError(409, `Rejudge ${id} is already ${rejudge.state}; stage a new one with "wecode rejudge"`);
      const isOwn = sql`s.id IN (SELECT submission_id FROM wq_rejudge_entries WHERE rejudge_id = ${id})`;
      const ids = await matchingSubmissions(db, {}, allOf([WAS_JUDGED, isOwn]));
      if (ids.length === 0) throw new HttpError(404, `The submissions of rejudge ${id} have been deleted`);
      await cancelRejudge(db, rejudge);
      await queue.renewLeases();
      const options = { subject: rejudge.subject, actor: call.me.account.username };
      return stage(services, { ids, options, leftOut: '' });
    },

    async 'GET /problems/{problem}/versions'({ problem, ...query }, { me }) {
      const now = await problemNow(services, problem);
      const { version: today, contents } = now;
      const current = now.today.id;
      const history = await readHistory(db, problem);
      const editions = history.map(({ id, version, changedAt, changes }) => ({
        key: String(id),
        version,
        at: changedAt,
        changes: sentencesOf(changes),
      }));
      const page = pageOf(editions, query, ({ version, at, changes }) => ({ version, at, changes: changes.join(' ') }));
      const items: api.VersionView[] = [];
      for (const edition of page.items) {
        const { version } = edition;
        const isCurrent = version === current;
        const own = isCurrent ? undefined : await readVersion(db, version);
        items.push({
          ...edition,
          isCurrent,
          canRestore: own ? filesGained(today, own).every((file) => contents.has(file)) : false,
          restoring: own ? sentencesOf(changesBetween(today, own)) : [],
        });
      }
      return { ...page, items, current, whyReadOnly: await me.whyReadOnly(problem) };
    },

    'POST /problems/{problem}/versions/{version}/restore': ({ problem, version, replaces }, { me }) =>
      applyMend(services, { problem, mend: { part: 'version', version }, replaces }, me),
  };
}
