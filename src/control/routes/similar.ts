import { HttpError, Reply } from '../../router/reply.ts';
import { markPair, unmarkPair } from '../../similarity/pairs.ts';
import { requestComparison } from '../../similarity/store.ts';
import type * as api from '../api/similar.ts';
import CompareAssignment from '../compare-job.ts';
import { pageOf } from '../queries/page.ts';
import { findPair, namedAssignment, unrelatedTo, viewPair, viewSimilar } from '../queries/similar.ts';
import type { Services } from '../services.ts';
import { similarPage } from '../similar-page.ts';
import type { Handlers } from './handlers.ts';

function searchedFields({ key, similarity, problem, problemId, authors, lookedAt }: api.PairView): object {
  return {
    key,
    similarity,
    name: problem,
    id: problemId,
    username: authors.map(({ username }) => username).join(' '),
    student: authors.map(({ student }) => student).join(' '),
    lookedAt: lookedAt?.by ?? null,
  };
}

export function similarHandlers(services: Services): Handlers<typeof api> {
  const { db, jobs } = services;
  return {
    async 'POST /assignments/{assignment}/similar'({ assignment, with: added = [] }) {
      for (const id of [assignment, ...added]) await namedAssignment(db, id);
      const dispatch = async (id: number): Promise<string> =>
        (await jobs.dispatch(CompareAssignment.name, [id], {})).id;
      await requestComparison(db, assignment, added, dispatch);
      const notes = (await unrelatedTo(db, assignment, added)).map(
        (id) => `Assignment ${id} adds nothing, since it has no submission to the same problems`,
      );
      return { message: `Comparing the programs of assignment ${assignment}`, note: notes.join('. ') || undefined };
    },

    async 'GET /assignments/{assignment}/similar'(input, { scope }) {
      const view = await viewSimilar(services, input, scope);
      return { ...view, ...pageOf(view.items, input, searchedFields) };
    },

    'GET /assignments/{assignment}/similar/{pair}': (input, { scope }) => viewPair(services, input, scope),

    async 'GET /assignments/{assignment}/similar/page'({ pair, limit, format, ...which }, { scope }) {
      const { assignment } = which;
      const one = pair === undefined ? undefined : await viewPair(services, { ...which, pair }, scope);
      const view = await viewSimilar(services, { ...which, problem: one?.problemId ?? which.problem }, scope);
      if (view.madeAt === null)
        throw new HttpError(409, `The programs have not been compared yet; run "wecode similar ${assignment}"`);
      const pairs = one ? [one] : [];
      for (const { key } of one ? [] : view.items.filter(({ isStrong }) => isStrong).slice(0, limit))
        pairs.push(await viewPair(services, { ...which, pair: key }, scope));
      const html = similarPage(view, pairs, { isOverview: !one });
      if (format === 'html') return new Reply(200, html, { 'Content-Type': 'text/html; charset=utf-8' });
      return { name: `similar-${assignment}${one ? `-pair-${one.key}` : ''}.html`, html, pairs: pairs.length };
    },

    async 'PUT /assignments/{assignment}/similar/{pair}/mark'(input, { me, scope }) {
      const { key, submissions } = await findPair(services, input, scope);
      await markPair(db, input.assignment, submissions, me.account.username);
      return { message: `Marked the pair ${key} as looked at` };
    },

    async 'DELETE /assignments/{assignment}/similar/{pair}/mark'(input, { scope }) {
      const { key, submissions } = await findPair(services, input, scope);
      await unmarkPair(db, input.assignment, submissions);
      return { message: `The pair ${key} is no longer marked as looked at` };
    },
  };
}
