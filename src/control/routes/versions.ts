import { allOf, anyOf, sql } from '../../db/sql.ts';
import { findRejudge } from '../../grades/rejudges/progress.ts';
import { askedPartOf, includes, submissionsIn } from '../../grades/scope.ts';
import { WAS_JUDGED } from '../../grades/status.ts';
import { unknownThisTerm } from '../../problems/this-term.ts';
import { type Change, changesBetween, describeChange } from '../../problems/versions/changes.ts';
import { readHistory } from '../../problems/versions/history.ts';
import { filesGained } from '../../problems/versions/restore.ts';
import { readVersion } from '../../problems/versions/version.ts';
import { storeOf } from '../../problems/versions/versions.ts';
import { HttpError } from '../../router/reply.ts';
import { cancelRejudge } from '../../submissions/end-rejudge.ts';
import { matchingSubmissions } from '../../submissions/rejudge.ts';
import { groupBy } from '../../support/group-by.ts';
import { countOf } from '../../support/text.ts';
import type * as api from '../api/versions.ts';
import { shortVersion } from '../outdated-wording.ts';
import { effectOfEdit, listOutdated, onlyOutdated, whyStale } from '../queries/outdated.ts';
import { pageOf } from '../queries/page.ts';
import { findProblem } from '../queries/problems.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';
import { selectWithin, stage, subjectOf } from './rejudges.ts';

const MOST_LISTED_CHANGES = 20;

/** One edit of a limit usually changes it for every language. */
function joinLanguages(changes: Change[]): Change[] {
  const apartFromLanguage = (change: Change): string => JSON.stringify({ ...change, languageId: 0, extension: '' });
  return groupBy(changes, apartFromLanguage).flatMap(([, same]): Change[] => {
    const [first] = same;
    if (first?.part !== 'time limit' && first?.part !== 'memory limit') return same;
    return [{ ...first, extension: same.flatMap((each) => ('extension' in each ? each.extension : [])).join(', ') }];
  });
}

function sentencesOf(all: Change[]): string[] {
  const changes = joinLanguages(all);
  const more = changes.length - MOST_LISTED_CHANGES;
  const listed = changes.slice(0, MOST_LISTED_CHANGES).map(describeChange);
  return more > 0 ? [...listed, `and ${countOf(more, 'more change')}`] : listed;
}

export function versionHandlers(services: Services): Handlers<typeof api> {
  const { db, site, queue, versions } = services;
  /** With today's version taken first. */
  const historyOf = async (problem: number): ReturnType<typeof readHistory> => {
    await findProblem(db, problem);
    await versions.take((await site.read(db)).assignmentsRoot, problem);
    return readHistory(db, problem);
  };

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
      const history = await historyOf(problem);
      const current = history[0]?.version ?? '';
      const today = await readVersion(db, current);
      const store = storeOf((await site.read(db)).assignmentsRoot);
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
          canRestore: today && own ? filesGained(today, own).every((file) => store.has(file.id)) : false,
          restoring: today && own ? sentencesOf(changesBetween(today, own)) : [],
        });
      }
      return { ...page, items, current, whyReadOnly: await me.whyReadOnly(problem) };
    },

    async 'POST /problems/{problem}/versions/{version}/restore'({ problem, version: start, replaces }, { me }) {
      const history = await historyOf(problem);
      if (replaces !== undefined && replaces !== history[0]?.version)
        throw new HttpError(409, `Problem ${problem} has changed meanwhile; look at its history again`);
      const ids = new Set(history.map(({ version }) => version));
      const [id, ...others] = [...ids].filter((each) => each.startsWith(start.toLowerCase()));
      if (others.length > 0) throw new HttpError(400, `Several versions begin with ${start}; give more of it`);
      const wanted = id === undefined ? undefined : await readVersion(db, id);
      if (!wanted)
        throw new HttpError(
          404,
          `Problem ${problem} has no version ${start}; "wecode problem history ${problem}" lists them`,
        );
      await versions.restore((await site.read(db)).assignmentsRoot, problem, wanted);
      // A checker that comes back may read files that were put in the folder while there was none.
      const [newest] = await historyOf(problem);
      const extra = newest && newest.version !== id ? `, but ${sentencesOf(newest.changes).join(', ')} since` : '';
      const { count, advice } = await effectOfEdit(services, problem, await me.readable());
      return {
        message: `Put back version ${shortVersion({ version: start })} of problem ${problem}${extra}. ${advice}`,
        count,
      };
    },
  };
}
