import type { MyProblem } from '../../control/api/students.ts';
import { formatMemory } from '../../control/wording/figures.ts';
import { HttpError, type Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import { groupBy } from '../../support/group-by.ts';
import { type Draft, sourceBox } from '../draft.ts';
import { type Content, type Html, html } from '../html.ts';
import { formToken, page } from '../layout.ts';
import { HOME, idIn, idsIn, problemPath, SUBMISSIONS } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { deadline } from '../wording.ts';
import { gradeNote } from './assignments.ts';
import { samplesSection } from './samples.ts';
import { statementOf } from './statement.ts';
import { submissionRows } from './submissions.ts';

const MOST_ATTEMPTS_SHOWN = 10;

/** What came of a form that did not end in a submission. */
export interface Outcome {
  draft: Draft;
  shown: Content;
  status?: number;
}

function limitsList({ limits }: MyProblem): Content {
  const groups = groupBy(limits, (each) => `${each.timeLimitMs / 1000} s and ${formatMemory(each.memoryLimitKb)}`);
  const named = (own: MyProblem['limits']): string =>
    groups.length > 1 ? ` in ${own.map(({ name }) => name).join(', ')}` : '';
  return (
    limits.length > 0 &&
    html`<div><dt>Limits for each test</dt>${groups.map(([limit, own]) => html`<dd>${limit}${named(own)}</dd>`)}</div>`
  );
}

function programForm(
  visit: Visit,
  { limits, samples }: MyProblem,
  action: string,
  draft: Draft,
  takesWork: boolean,
): Html {
  if (limits.length === 0 && draft.source.length === 0)
    return html`<p>The judge has none of this problem's languages. Please tell your instructor.</p>`;
  const options = limits.map(
    ({ language, name }) =>
      html`<option value="${language}"${language === draft.language && html` selected`}>${name}</option>`,
  );
  // Enter in a field presses the first button, which must not cost an attempt.
  return html`<form method="post" action="${action}" enctype="multipart/form-data">
${formToken(visit)}
<label for="language">Language</label>
<select id="language" name="language">${limits.length > 1 && html`<option value="">Choose, or let the file's name tell</option>`}${options}</select>
${sourceBox(draft)}
<label for="file">Or choose a file <span class="quiet">(it takes the place of the text above)</span></label>
<input id="file" name="file" type="file">
<p class="actions">${samples.length > 0 && html`<button name="intent" value="try" class="second">Try on the samples</button>`}
<button name="intent" value="submit">Submit</button></p>
${samples.length > 0 && html`<p class="quiet">Trying costs no attempt.</p>`}
${!takesWork && html`<p class="quiet">This assignment is closed, and takes no more work.</p>`}
</form>`;
}

/** An empty form in the language that the student last used, or one with the source of the submission `from`. */
async function firstDraft(visit: Visit): Promise<Draft> {
  const { from } = visit.request.query;
  if (from) {
    const { language, source } = await visit.call('GET /my/submissions/{submission}', { submission: idIn(from) });
    return { language: language ?? '', source: Buffer.from(source ?? '') };
  }
  const { items } = await visit.call('GET /my/submissions', { limit: 1 });
  return { language: items[0]?.language ?? '', source: Buffer.alloc(0) };
}

export async function problemPage(visit: Visit, params: Request['params'], outcome?: Outcome): Promise<Reply> {
  const ids = idsIn(params);
  const path = problemPath(ids.assignment, ids.problem);
  const problem = await visit.call('GET /my/assignments/{assignment}/problems/{problem}', ids);
  const [assignments, attempts, draft, statement] = await Promise.all([
    visit.call('GET /my/assignments', { assignment: ids.assignment }),
    visit.call('GET /my/submissions', { ...ids, limit: MOST_ATTEMPTS_SHOWN }),
    outcome?.draft ?? firstDraft(visit),
    statementOf(visit, problem, path),
  ]);
  const [assignment] = assignments.items;
  const grade = assignment?.problems.find(({ id }) => id === ids.problem);
  if (!assignment || !grade) throw new HttpError(404, 'This assignment has just been closed');
  const { statement: edition } = visit.request.query;
  const action = edition ? `${path}?${new URLSearchParams({ statement: edition })}` : path;
  const points = grade.points === null ? `Worth ${grade.score}` : `You have ${grade.points} of ${grade.score}`;
  const note = gradeNote(grade);
  const allAttempts = `${SUBMISSIONS}?assignment=${ids.assignment}&problem=${ids.problem}`;
  const main = html`<p class="above"><a href="${HOME}#assignment-${assignment.id}">${assignment.name}</a></p>
<div class="spread"><h1 dir="auto">${problem.name}</h1><a class="jump" href="#solution">Go to your solution</a></div>
<dl class="facts"><div><dt>Points</dt><dd>${points}</dd>${note && html`<dd class="quiet">${note}</dd>`}</div>${limitsList(problem)}
<div><dt>Deadline</dt><dd>${deadline(assignment, visit.site.timeZone)}</dd></div></dl>
<div class="columns">
<section class="card" aria-label="Statement">${statement.section}${samplesSection(problem, path)}</section>
<div>
<section class="card" id="solution"><h2>Your solution</h2>${outcome?.shown}${programForm(visit, problem, action, draft, assignment.takesWork)}</section>
${
  attempts.total > 0 &&
  html`<section class="card"><h2>Your attempts</h2>${submissionRows(visit, attempts.items, false)}
${attempts.total > attempts.items.length && html`<p><a href="${allAttempts}">All ${attempts.total} attempts</a></p>`}</section>`
}
</div>
</div>`;
  return page(visit, { title: problem.name, main, status: outcome?.status, width: 'wide', css: statement.css });
}
