import { dirname } from 'node:path';
import { ProblemChanged } from '../../problems/versions/contents.ts';
import { readHistory } from '../../problems/versions/history.ts';
import { planRewrite } from '../../problems/versions/rewrite.ts';
import { sentencesOf } from '../../problems/versions/sentences.ts';
import { idOfVersion } from '../../problems/versions/version.ts';
import type { Rewritten } from '../../problems/versions/versions.ts';
import { HttpError } from '../../router/reply.ts';
import type { Done } from '../api/common.ts';
import type { Output } from '../api/index.ts';
import type { Policy } from '../policy.ts';
import { effectOfEdit } from '../queries/outdated.ts';
import { digestOfAnswer, findTest, type ProblemNow, problemNow } from '../queries/problem-now.ts';
import type { Services } from '../services.ts';
import { type AnyMend, type Draft, draftMend } from './draft.ts';
import { changeLines } from './preview.ts';

// Every mend, and every restore, is previewed and applied here.

interface Asked {
  problem: number;
  mend: AnyMend;
  /** The version that the operator has seen. */
  replaces?: string;
}

/** Mends of different tests may arrive together, and each then starts again from the other's version. */
const MOST_TRIES = 20;

function answersIn(mend: AnyMend): { test: number }[] {
  if (mend.part === 'answers') return mend.answers;
  return mend.part === 'earlier answer' ? [mend] : [];
}

function requireSeen(now: ProblemNow, { problem, mend, replaces }: Asked): void {
  if (replaces === undefined || replaces === now.today.id) return;
  // Release 0.2.0 names one answer in place of the problem's version.
  const [only, ...others] = answersIn(mend);
  if (only && others.length === 0 && replaces === digestOfAnswer(findTest(now, only.test))) return;
  throw new HttpError(409, `Problem ${problem} has changed meanwhile; look at it again`);
}

async function draftOf(services: Services, asked: Asked, me: Policy): Promise<{ now: ProblemNow; draft: Draft }> {
  const now = await problemNow(services, asked.problem);
  requireSeen(now, asked);
  const draft = await draftMend(services, now, asked.mend, await me.readable());
  if (idOfVersion(draft.wanted) === now.today.id) throw new HttpError(409, draft.ifSame);
  return { now, draft };
}

export async function previewMend(
  services: Services,
  asked: Asked,
  me: Policy,
): Promise<Output<'POST /problems/{problem}/preview'>> {
  const { now, draft } = await draftOf(services, asked, me);
  const plan = await planRewrite(now.root, now.problemId, now.version, draft);
  const changes = await changeLines(plan.contents, now.version, draft.wanted);
  const effect = 'Nothing is lost, and no grade changes until a rejudge.';
  const lines = [...changes, ...(draft.notes ?? []), ...plan.notes, effect];
  return { question: draft.question, lines, current: now.today.id };
}

function whereKept([first, ...others]: string[]): string {
  if (first === undefined) return '';
  return others.length === 0
    ? `. The file it replaced is kept as ${first}`
    : `. The files it replaced are kept in ${dirname(first)}`;
}

async function rewrite(services: Services, asked: Asked, me: Policy): Promise<Rewritten & { draft: Draft }> {
  for (let tries = 1; ; tries++) {
    try {
      const { now, draft } = await draftOf(services, asked, me);
      return { draft, ...(await services.versions.rewrite(now.root, now.problemId, now.today, draft)) };
    } catch (error) {
      // A drop that was sent twice would drop two tests.
      if (!(error instanceof ProblemChanged) || asked.mend.part === 'drop' || tries === MOST_TRIES) throw error;
    }
  }
}

export async function applyMend(services: Services, asked: Asked, me: Policy): Promise<Done> {
  const { problem } = asked;
  const { draft, copies, notes } = await rewrite(services, asked, me);
  // A checker that comes back may read files that were put in the folder while there was none.
  const [newest] = asked.mend.part === 'version' ? await readHistory(services.db, problem) : [];
  const isWanted = !newest || newest.version === idOfVersion(draft.wanted);
  const extra = isWanted ? '' : `, but ${sentencesOf(newest.changes).join(', ')} since`;
  const { count, advice } = await effectOfEdit(services, problem, await me.readable());
  const sentences = [`${draft.did} of problem ${problem}${extra}.`, ...(draft.notes ?? []), ...notes, advice];
  return { message: sentences.join(' ') + whereKept(copies), count };
}
