import type { Judging, MySubmission } from '../../control/api/students.ts';
import { formatScore } from '../../control/wording/figures.ts';
import { describePenalty, formatPoints } from '../../control/wording/results.ts';
import { describePoints } from '../../judge/result/group-wording.ts';
import { HttpError, type Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import { countOf } from '../../support/text.ts';
import { type Content, type Html, html } from '../html.ts';
import { page, preformatted } from '../layout.ts';
import { idIn, problemPath, submissionPath } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { moment, sentence, verdictBadge } from '../wording.ts';
import { compilerMessages, sampleRun } from './sample-run.ts';

type Test = MySubmission['tests'][number];

const MOST_SAMPLES_SHOWN = 20;
const SLOWEST_REFRESH_SECONDS = 10;

/** Those far back in the queue ask less often, so that a whole class can wait at little cost. */
function refreshSeconds({ state, ahead }: Judging): number {
  return state === 'delayed' ? SLOWEST_REFRESH_SECONDS : Math.min(1 + Math.ceil(ahead / 15), SLOWEST_REFRESH_SECONDS);
}

function describeJudging({ state, ahead, progress }: Judging): Html {
  if (state === 'running') return html`<b>Being judged</b>${progress && ` ${sentence(progress)}`}`;
  const safe = 'Your program is stored, with the time at which you sent it.';
  if (state === 'delayed') return html`<b>Judging is delayed</b> ${safe}`;
  return html`<b>Waiting${ahead > 0 && `, behind about ${ahead}`}</b> ${safe}`;
}

function summaryOf({ judging, status, score, points, tests, isFinal }: MySubmission): Html {
  if (judging) return html`<p class="notice note large">${describeJudging(judging)}</p>`;
  const passed = tests.filter(({ verdict }) => verdict === 'ACCEPT').length;
  const earned = points ? `${formatPoints(points)} points` : formatScore(score);
  const remarks = [
    tests.length > 0 && `Tests passed: ${passed} of ${tests.length}`,
    points && describePenalty(points),
    points?.byHand && `For this problem, your instructor set ${countOf(points.byHand.points, 'point')} instead`,
    isFinal && Boolean(score) && !points?.byHand && 'Of your attempts, this one counts',
  ];
  return html`<p class="notice ${score === 10_000 ? 'good' : 'warn'} large"><b>${status === 'SCORE' ? earned : status}</b>
${remarks.map((remark) => remark && `${sentence(remark)} `)}</p>`;
}

function verdictRow({ name, verdict, isSample, feedback }: Test): Html {
  return html`<div class="run"><span>Test ${name}${isSample && ' (sample)'}</span> <small>${feedback}</small> ${verdictBadge(verdict)}</div>`;
}

async function sampleRow(visit: Visit, submission: number, test: Test): Promise<Html> {
  try {
    const run = await visit.call('GET /submissions/{submission}/tests/{test}', { submission, test: Number(test.name) });
    const sample = run.sample === test.name ? 'sample' : `sample ${run.sample}`;
    return sampleRun(`Test ${test.name} (${sample})`, run);
  } catch (error) {
    // Its record may have been cleared away.
    if (error instanceof HttpError) return verdictRow(test);
    throw error;
  }
}

async function testsSection(visit: Visit, { submission, tests }: MySubmission): Promise<Content> {
  const samples = tests.filter(({ isSample }) => isSample).slice(0, MOST_SAMPLES_SHOWN);
  const rows = await Promise.all(
    tests.map((test) => (samples.includes(test) ? sampleRow(visit, submission, test) : verdictRow(test))),
  );
  return rows.length > 0 && html`<section class="card"><h2>Tests</h2><div class="runs">${rows}</div></section>`;
}

function groupsSection({ groups }: MySubmission): Content {
  const rows = groups?.map(
    (group) =>
      html`<li><span>${group.name}</span> <span>${describePoints(group)}</span>
<small>Tests ${group.tests}${group.note && `; ${group.note}`}</small></li>`,
  );
  return rows && html`<section class="card"><h2>Points by group</h2><ul class="rows">${rows}</ul></section>`;
}

export async function submissionPage(visit: Visit, params: Request['params']): Promise<Reply> {
  const id = idIn(params.submission);
  const result = await visit.call('GET /my/submissions/{submission}', { submission: id });
  const { judging, source, submittedAt, compilerOutput } = result;
  const path = submissionPath(id);
  const problem = problemPath(result.assignmentId ?? 0, result.problemId ?? 0);
  const refresh = judging && !('still' in visit.request.query) ? { seconds: refreshSeconds(judging), path } : undefined;
  const control = refresh
    ? html`<noscript><p class="quiet">This page reloads by itself. <a href="${path}?still">Stop reloading</a></p></noscript>`
    : judging && html`<p><a href="${path}">Look again</a></p>`;
  // follow.js replaces what is inside each element with data-live.
  const main = html`<p class="above"><a href="${problem}">${result.problem}</a></p>
<h1>Submission ${id}</h1>
<p class="quiet"><bdi>${result.assignment}</bdi>${submittedAt !== null && html` · sent ${moment(submittedAt, visit.site.timeZone)}`}</p>
<div id="summary" role="status" data-live>${summaryOf(result)}</div>
${control}
<div id="tests" data-live>${compilerOutput && html`<div class="card">${compilerMessages(compilerOutput)}</div>`}${groupsSection(result)}${await testsSection(visit, result)}</div>
<section class="card"><div class="spread"><h2>Your program</h2><a href="${problem}?from=${id}#solution">Edit and send again</a></div>
${source === null ? html`<p class="quiet">Its file can no longer be read.</p>` : preformatted(source.replace(/\n$/, ''))}</section>`;
  return page(visit, { title: `${judging ? 'Waiting for' : 'Result of'} submission ${id}`, main, refresh });
}
