import type { Answer } from '../control/http.ts';
import { Pattern } from '../router/pattern.ts';
import { type Reply, redirect } from '../router/reply.ts';
import { createRequest, type Request } from '../router/request.ts';
import type { Router } from '../router/router.ts';
import { isPage } from './layout.ts';
import { assignmentsPage } from './pages/assignments.ts';
import { problemFile } from './pages/files.ts';
import { logIn, logOut } from './pages/login.ts';
import { changePassword, passwordPage } from './pages/password.ts';
import { problemPage } from './pages/problem.ts';
import { refusalPage } from './pages/refusal.ts';
import { submissionPage } from './pages/submission.ts';
import { submissionsPage } from './pages/submissions.ts';
import { sendProgram } from './pages/submit.ts';
import { HOME, isPagePath, LOGIN, LOGOUT, PASSWORD, problemPath, SUBMISSIONS, submissionPath } from './paths.ts';
import { type Site, UNREAD_SITE, Visit } from './visit.ts';

type Page = (visit: Visit, params: Request['params']) => Reply | Promise<Reply>;

const PROBLEM = problemPath('{assignment}', '{problem}');

const PAGES: [method: string, path: string, page: Page][] = [
  ['GET', HOME, assignmentsPage],
  ['GET', LOGIN, () => redirect(HOME)],
  ['POST', LOGIN, logIn],
  ['POST', LOGOUT, logOut],
  ['GET', PASSWORD, (visit) => passwordPage(visit)],
  ['POST', PASSWORD, changePassword],
  ['GET', PROBLEM, (visit, params) => problemPage(visit, params)],
  ['POST', PROBLEM, sendProgram],
  ['GET', `${PROBLEM}/files/{name}`, problemFile],
  ['GET', SUBMISSIONS, submissionsPage],
  ['GET', submissionPath('{submission}'), submissionPage],
];

interface Options {
  isOverTls: boolean;
  /** No operation tells this to a visitor who has not logged in. */
  readSite: () => Promise<Site>;
}

/** Turns each refusal under /student into a page, whoever refused. `others` are the routes that are not ours. */
export function withPages(
  answer: Answer,
  { isOverTls, readSite = async () => UNREAD_SITE }: Pick<Options, 'isOverTls'> & Partial<Options>,
  others: Pattern[] = [],
): Answer {
  return async (init) => {
    const request = createRequest(init);
    if (!isPagePath(request.path) || others.some((route) => route.matches(request))) {
      const reply = await answer(init);
      const isBrowserAtRoot =
        reply.status === 404 && request.path === '/' && request.headers.accept?.includes('text/html');
      return isBrowserAtRoot ? redirect(HOME) : reply;
    }
    const visit = new Visit(request, answer, isOverTls);
    const reply = await visit.open(init.path);
    if (reply.status < 400 || isPage(reply)) return visit.withCookie(reply);
    // After a fault of ours the database may be down, and asking it would only delay the page.
    if (visit.site === UNREAD_SITE && reply.status < 500) visit.site = await readSite().catch(() => UNREAD_SITE);
    return visit.withCookie(refusalPage(visit, reply));
  };
}

/** The pages come after the router's other routes, so a route of the config file wins. */
export function addStudentPages(router: Router, { isOverTls, readSite }: Options): Answer {
  const others = router.routes().map(({ method, path }) => new Pattern(method, path));
  for (const [method, path, page] of PAGES) {
    if (others.some((route) => route.matches({ method, path }))) continue;
    router.match(method, path, async ({ data, params }) => {
      const visit = data.visit as Visit;
      visit.site = await readSite();
      if (method === 'POST') visit.requireOwnForm();
      if (path !== LOGIN) await visit.requireUser();
      return page(visit, params);
    });
  }
  return withPages((request) => router.run(request), { isOverTls, readSite }, others);
}
