import type { Grade } from '../../control/api/assignments.ts';
import type { MyAssignment } from '../../control/api/students.ts';
import { LARGEST_WINDOW } from '../../control/constants.ts';
import type { Reply } from '../../router/reply.ts';
import { countOf } from '../../support/text.ts';
import { type Content, type Html, html } from '../html.ts';
import { page } from '../layout.ts';
import { problemPath } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { deadline, isOverdue } from '../wording.ts';

/** Why the points are not simply those of the tests. */
export function gradeNote({ byHand, final }: Grade): Content {
  if (byHand) return html`Set by your instructor${byHand.comment && html`: <q dir="auto">${byHand.comment}</q>`}`;
  if (!final || final.percentKept === 100) return undefined;
  return `Late, so it keeps ${final.percentKept}% of its ${countOf(final.beforePenalty, 'point')}`;
}

function problemRow(assignment: number, grade: Grade): Html {
  const { id, name, score, points } = grade;
  const note = gradeNote(grade);
  const shown =
    points === null
      ? html`<span class="quiet">worth ${score}</span>`
      : html`<span class="badge ${points >= score ? 'good' : 'note'}">${points} of ${score}</span>`;
  return html`<li><a href="${problemPath(assignment, id)}">${name}</a> ${shown} ${note && html`<small>${note}</small>`}</li>`;
}

const sumOf = (numbers: number[]): number => Number(numbers.reduce((sum, each) => sum + each, 0).toFixed(2));

function assignmentCard(assignment: MyAssignment, timeZone: string): Html {
  const { id, name, takesWork, problems } = assignment;
  const earned = sumOf(problems.map(({ points }) => points ?? 0));
  const most = sumOf(problems.map(({ score }) => score));
  const late = takesWork && isOverdue(assignment) && html` <span class="badge warn">Late</span>`;
  return html`<section class="card" id="assignment-${id}">
<div class="spread"><h2><bdi>${name}</bdi>${late}</h2><p class="total"><b>${earned}</b> of ${countOf(most, 'point')}</p></div>
<p class="quiet">${deadline(assignment, timeZone)}</p>
<ul class="rows">${problems.map((grade) => problemRow(id, grade))}</ul>
</section>`;
}

export async function assignmentsPage(visit: Visit): Promise<Reply> {
  const { items, timeZone } = await visit.call('GET /my/assignments', { limit: LARGEST_WINDOW });
  const open = items.filter(({ takesWork }) => takesWork).sort((a, b) => a.endsAt - b.endsAt);
  const closed = items.filter(({ takesWork }) => !takesWork);
  const main = html`<h1>Your assignments</h1>
${open.length === 0 && html`<p class="card quiet">No assignment is open now.</p>`}
${[...open, ...closed].map((each) => assignmentCard(each, timeZone))}
${items.length > 0 && html`<p class="quiet">Times are in the zone ${timeZone}.</p>`}`;
  return page(visit, { title: 'Your assignments', main });
}
