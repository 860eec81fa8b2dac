import { sql } from '../../db/sql.ts';
import { submissionsIn } from '../../grades/scope.ts';
import { changesBetween, describeChange } from '../../problems/versions/changes.ts';
import { readHistory } from '../../problems/versions/history.ts';
import { filesGained } from '../../problems/versions/restore.ts';
import { readVersion } from '../../problems/versions/version.ts';
import { storeOf } from '../../problems/versions/versions.ts';
import { HttpError } from '../../router/reply.ts';
import { countOf } from '../../support/text.ts';
import type * as api from '../api/versions.ts';
import { countOutdated, listOutdated } from '../queries/outdated.ts';
import { findProblem } from '../queries/problems.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const MOST_LISTED_CHANGES = 20;

function sentencesOf(changes: Parameters<typeof describeChange>[0][]): string[] {
  const more = changes.length - MOST_LISTED_CHANGES;
  const listed = changes.slice(0, MOST_LISTED_CHANGES).map(describeChange);
  return more > 0 ? [...listed, `and ${countOf(more, 'more change')}`] : listed;
}

export function versionHandlers(services: Services): Handlers<typeof api> {
  const { db, site, versions } = services;
  /** With today's version taken first. */
  const historyOf = async (problem: number): ReturnType<typeof readHistory> => {
    await findProblem(db, problem);
    await versions.take((await site.read(db)).assignmentsRoot, problem);
    return readHistory(db, problem);
  };

  return {
    'GET /submissions/outdated': (query, { scope }) => listOutdated(services, query, submissionsIn(scope)),

    async 'GET /problems/{problem}/versions'({ problem, offset, limit }) {
      const history = await historyOf(problem);
      const today = await readVersion(db, history[0]?.version ?? '');
      const store = storeOf((await site.read(db)).assignmentsRoot);
      const items: api.VersionView[] = [];
      for (const { id, version, changedAt, changes } of history.slice(offset, offset + limit)) {
        const isCurrent = version === history[0]?.version;
        const own = isCurrent ? undefined : await readVersion(db, version);
        items.push({
          key: String(id),
          version,
          at: changedAt,
          changes: sentencesOf(changes),
          isCurrent,
          canRestore: today && own ? filesGained(today, own).every((file) => store.has(file.id)) : false,
          restoring: today && own ? sentencesOf(changesBetween(today, own)) : [],
        });
      }
      return { total: history.length, offset, items };
    },

    async 'POST /problems/{problem}/versions/{version}/restore'({ problem, version: start }, { scope }) {
      const ids = new Set((await historyOf(problem)).map(({ version }) => version));
      const [id, ...others] = [...ids].filter((each) => each.startsWith(start.toLowerCase()));
      if (others.length > 0) throw new HttpError(400, `Several versions begin with ${start}; give more of it`);
      const wanted = id === undefined ? undefined : await readVersion(db, id);
      if (!wanted)
        throw new HttpError(
          404,
          `Problem ${problem} has no version ${start}; "wecode problem history ${problem}" lists them`,
        );
      await versions.restore((await site.read(db)).assignmentsRoot, problem, wanted);
      const count = await countOutdated(services, sql`s.problem_id = ${problem} AND ${submissionsIn(scope)}`);
      const effect =
        count === 0 ? 'no result is out of date' : `${countOf(count, 'result')} out of date until a rejudge`;
      return { message: `Put back version ${start} of problem ${problem}; ${effect}`, count };
    },
  };
}
