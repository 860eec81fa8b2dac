import { type Reply, redirect } from '../../router/reply.ts';
import { draftOf, hasSource, keptDraft } from '../draft.ts';
import { html } from '../html.ts';
import { formToken, hidden, notice, page } from '../layout.ts';
import { HOME, isProblemPath, LOGIN, ownPath } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { sentence } from '../wording.ts';

/** The page that the student wanted. */
export function destinationOf(visit: Visit): string {
  const { path, query } = visit.request;
  if (path === LOGIN) return ownPath(visit.field('next'));
  return ownPath(Object.keys(query).length > 0 ? `${path}?${new URLSearchParams(query)}` : path);
}

/** Stands in for any page that needs a login. */
export function loginPage(visit: Visit, status: number, error?: string): Reply {
  const draft = keptDraft(visit);
  const nextStep = visit.field('intent') === 'try' ? 'try it on the samples' : 'submit';
  const ended = draft && notice('note', 'Your login has ended, so your program was not sent yet. It is kept below.');
  const main = html`<h1>Log in</h1>
<form class="card" method="post" action="${LOGIN}"${draft && html` enctype="multipart/form-data"`}>
${error ? notice('bad', sentence(error)) : ended}
${formToken(visit)}${hidden('next', destinationOf(visit))}
<label for="username">Username</label>
<input id="username" name="username" value="${visit.field('username')}" required autocomplete="username" autocapitalize="none" spellcheck="false"${!error && !draft && html` autofocus`}>
<label for="password">Password</label>
<input id="password" name="password" type="password" required autocomplete="current-password">
<p class="actions"><button>Log in${draft && ` and ${nextStep}`}</button></p>
${draft}
</form>
<p class="quiet">Forgot your password? Ask your instructor.</p>`;
  return page(visit, { title: 'Log in', main, status, width: 'narrow' });
}

export async function logIn(visit: Visit): Promise<Reply> {
  // A phone's keyboard adds a space after a word.
  const credentials = { username: visit.field('username').trim(), password: visit.field('password') };
  const { token } = await visit.call('POST /auth/login', credentials);
  visit.useToken(token);
  const destination = destinationOf(visit);
  return hasSource(draftOf(visit)) && isProblemPath(destination) ? visit.open(destination) : redirect(destination);
}

export async function logOut(visit: Visit): Promise<Reply> {
  await visit.call('POST /auth/logout', {});
  visit.useToken(undefined);
  return redirect(HOME);
}
