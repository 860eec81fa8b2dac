import type { Reply } from '../../router/reply.ts';
import { keptDraft } from '../draft.ts';
import { html } from '../html.ts';
import { formToken, notice, page } from '../layout.ts';
import { HOME, LOGIN } from '../paths.ts';
import { reasonOf, type Visit } from '../visit.ts';
import { sentence } from '../wording.ts';
import { destinationOf, loginPage } from './login.ts';

function titleOf(status: number): string {
  if (status === 404) return 'Not found';
  return status >= 500 ? 'The judge cannot answer now' : 'That did not work';
}

/** For a refusal that no page has dealt with. It keeps the program that came with the request. */
export function refusalPage(visit: Visit, refusal: Reply): Reply {
  const { status } = refusal;
  const { path } = visit.request;
  if (path === LOGIN && !visit.user) return loginPage(visit, status, reasonOf(refusal));
  if (status === 401) return loginPage(visit, path === HOME ? 200 : status);
  const draft = keptDraft(visit);
  const title = draft ? 'Your program was not sent' : titleOf(status);
  const reason = reasonOf(refusal) === 'Not found' ? 'There is no such page' : reasonOf(refusal);
  const form = html`<form class="card" method="post" action="${destinationOf(visit)}" enctype="multipart/form-data">
${formToken(visit)}${draft}<p class="actions"><button>Send it again</button></p></form>`;
  const main = html`<h1>${title}</h1>
${notice('bad', sentence(reason))}
${draft && form}
<p><a href="${HOME}">Go to your assignments</a></p>`;
  return page(visit, { title, main, status });
}
