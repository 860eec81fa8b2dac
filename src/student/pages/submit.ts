import { createHash } from 'node:crypto';
import type { Input } from '../../control/api/index.ts';
import type { Tried } from '../../control/api/students.ts';
import { HttpError, type Reply, redirect } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import { languageNamedBy } from '../../support/language-names.ts';
import { type Draft, draftOf } from '../draft.ts';
import { type Content, html } from '../html.ts';
import { notice } from '../layout.ts';
import { idsIn, submissionPath } from '../paths.ts';
import type { Visit } from '../visit.ts';
import { sentence } from '../wording.ts';
import { problemPage } from './problem.ts';
import { compilerMessages, sampleRun } from './sample-run.ts';

type Program = Input<'POST /submissions'>;

const TRY = 'POST /my/assignments/{assignment}/problems/{problem}/try';
const MOST_REMEMBERED = 5000;
/** Their files all end in .py. */
const PYTHONS = ['py2', 'py3', 'numpy'];

/** By the form that caused it. */
const submitted = new Map<string, Promise<{ id: number }>>();
const beingTried = new Map<string, Promise<Tried>>();

function keyOf(visit: Visit, program: Program): string {
  return createHash('sha256')
    .update(JSON.stringify([visit.user?.id, visit.field('once'), program]))
    .digest('base64');
}

/** A double click, or a reload after a lost answer, sends the same form again. It gets the first one's submission. */
function submitOnce(visit: Visit, program: Program): Promise<{ id: number }> {
  const key = keyOf(visit, program);
  const submitting = submitted.get(key) ?? visit.call('POST /submissions', program);
  submitted.set(key, submitting);
  submitting.catch(() => submitted.delete(key));
  if (submitted.size > MOST_REMEMBERED) submitted.delete(submitted.keys().next().value ?? '');
  return submitting;
}

/** After a second click the browser shows only the second answer, which must not be "wait for your last try". */
function tryOnce(visit: Visit, program: Program): Promise<Tried> {
  const key = keyOf(visit, program);
  const trying = beingTried.get(key) ?? visit.call(TRY, program).finally(() => beingTried.delete(key));
  beingTried.set(key, trying);
  return trying;
}

/** Sets the language that a file's name tells. Throws if the form said another, since a slip would cost an attempt. */
async function settleLanguage(visit: Visit, params: Request['params'], draft: Draft): Promise<void> {
  const chosen = draft.language;
  const named = draft.fileName ? languageNamedBy(draft.fileName) : chosen;
  if (named !== chosen && !(PYTHONS.includes(named) && PYTHONS.includes(chosen))) {
    const { limits } = await visit.call('GET /my/assignments/{assignment}/problems/{problem}', idsIn(params));
    const offered = limits.find(({ language }) => language === named);
    draft.language = offered?.language ?? chosen;
    if (offered && chosen)
      throw new HttpError(
        400,
        `The file ${draft.fileName} looks like ${offered.name}, and you chose another language. It is now set to ${offered.name}; check that, and send it again`,
      );
  }
  if (!draft.language) throw new HttpError(400, "Choose your program's language");
}

function triedSection({ status, compilerOutput, tests }: Tried): Content {
  const passed = tests.filter(({ verdict }) => verdict === 'ACCEPT').length;
  const summary = tests.length > 0 ? `Samples passed: ${passed} of ${tests.length}` : status;
  const tone = tests.length > 0 && passed === tests.length ? 'good' : 'warn';
  return html`${notice(tone, html`<b>${summary}.</b> This was only a try, and nothing was submitted.`)}
${compilerMessages(compilerOutput)}<div class="runs">${tests.map((run) => sampleRun(`Sample ${run.sample}`, run))}</div>`;
}

export async function sendProgram(visit: Visit, params: Request['params']): Promise<Reply> {
  const draft = draftOf(visit);
  const isTry = visit.field('intent') === 'try';
  try {
    if (draft.fault) throw new HttpError(400, draft.fault);
    await settleLanguage(visit, params, draft);
    const program = { ...idsIn(params), language: draft.language, source: draft.source.toString('base64') };
    if (isTry) {
      const tried = await tryOnce(visit, program);
      return await problemPage(visit, params, { draft, shown: triedSection(tried) });
    }
    const { id } = await submitOnce(visit, program);
    return redirect(submissionPath(id));
  } catch (error) {
    if (!(error instanceof HttpError) || error.status === 401) throw error;
    const shown = notice('bad', html`<b>${isTry ? 'Not tried.' : 'Not submitted.'}</b> ${sentence(error.message)}`);
    return problemPage(visit, params, { draft, shown, status: error.status });
  }
}
