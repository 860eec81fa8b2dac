import type { SubmissionView } from '../../control/api/submissions.ts';
import { formatPoints } from '../../control/wording/results.ts';
import type { Reply } from '../../router/reply.ts';
import { type Html, html } from '../html.ts';
import { page } from '../layout.ts';
import { idIn, SUBMISSIONS, submissionPath } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { isPending, moment, verdictBadge } from '../wording.ts';

const ON_A_PAGE = 50;

function submissionRow({ site }: Visit, row: SubmissionView, namesProblem: boolean): Html {
  const { submission, problem, assignment, submittedAt, points, isFinal } = row;
  const details = [
    namesProblem && html`Submission ${submission} to <bdi>${assignment}</bdi>`,
    submittedAt !== null && moment(submittedAt, site.timeZone),
    points && `${formatPoints(points)} points${points.lateMs > 0 ? ', late' : ''}`,
    isFinal &&
      (points?.byHand ? html`<b>your instructor set ${points.byHand.points} instead</b>` : html`<b>counts</b>`),
  ].filter(Boolean);
  const label = (namesProblem && problem) || `Submission ${submission}`;
  const verdict = isPending(row)
    ? html`<span class="badge note">Not judged yet</span>`
    : verdictBadge(row.verdict ?? row.status);
  return html`<li><a href="${submissionPath(submission)}">${label}</a> ${verdict}
<small>${details.map((each, at) => [at > 0 && ' · ', each])}</small></li>`;
}

export const submissionRows = (visit: Visit, rows: SubmissionView[], namesProblem: boolean): Html =>
  html`<ul class="rows">${rows.map((row) => submissionRow(visit, row, namesProblem))}</ul>`;

export async function submissionsPage(visit: Visit): Promise<Reply> {
  const { query } = visit.request;
  const number = idIn(query.page ?? '1');
  const filter = query.problem ? { assignment: idIn(query.assignment), problem: idIn(query.problem) } : {};
  const offset = (number - 1) * ON_A_PAGE;
  const { items, total } = await visit.call('GET /my/submissions', { ...filter, offset, limit: ON_A_PAGE });
  const link = (to: number, label: string): Html =>
    html`<a href="${SUBMISSIONS}?${String(new URLSearchParams({ ...query, page: String(to) }))}">${label}</a>`;
  const main = html`<h1>Your submissions</h1>
<div class="card">${items.length > 0 ? submissionRows(visit, items, true) : html`<p class="quiet">There is none here yet.</p>`}</div>
<p class="spread"><span>${number > 1 && link(number - 1, 'Newer')}</span>${total > offset + ON_A_PAGE && link(number + 1, 'Older')}</p>`;
  return page(visit, { title: 'Your submissions', main });
}
