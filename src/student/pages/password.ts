import { HttpError, type Reply, redirect } from '../../router/reply.ts';
import { html } from '../html.ts';
import { formToken, notice, page } from '../layout.ts';
import { PASSWORD } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { sentence } from '../wording.ts';

export function passwordPage(visit: Visit, refusal?: HttpError): Reply {
  const isChanged = 'changed' in visit.request.query;
  const main = html`<h1>Change your password</h1>
<form class="card" method="post" action="${PASSWORD}">
${refusal && notice('bad', sentence(refusal.message))}
${isChanged && notice('good', 'Your password is changed. Your other devices are logged out.')}
${formToken(visit)}<input hidden name="username" autocomplete="username" value="${visit.user?.username}">
<label for="current">Current password</label>
<input id="current" name="current_password" type="password" required autocomplete="current-password">
<label for="new">New password <span class="quiet">(at least 8 characters)</span></label>
<input id="new" name="password" type="password" required minlength="8" autocomplete="new-password">
<label for="again">New password again</label>
<input id="again" name="password_again" type="password" required autocomplete="new-password">
<p class="actions"><button>Change password</button></p>
</form>`;
  return page(visit, { title: 'Change your password', main, status: refusal?.status, width: 'narrow' });
}

export async function changePassword(visit: Visit): Promise<Reply> {
  const password = visit.field('password');
  try {
    if (password !== visit.field('password_again')) throw new HttpError(400, 'The two new passwords differ');
    const { token } = await visit.call('PATCH /auth/user', {
      password,
      current_password: visit.field('current_password'),
    });
    visit.useToken(token);
    return redirect(`${PASSWORD}?changed`);
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    const message = error.message.replace('Wrong username or password', 'The current password is wrong');
    return passwordPage(visit, new HttpError(error.status, message));
  }
}
